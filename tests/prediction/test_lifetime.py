import numpy as np
import pytest
from scipy import integrate, special, stats

from lifemix.errors import InputError
from lifemix.prediction import band, predict
from tests.known_fits import EXPOSURE, SHAPE, exponential_fit, known_fit

RATE = stats.gamma(SHAPE, scale=1 / EXPOSURE)
TWO = {"shape1": 0.7, "scale1": 50.0, "shape2": 6.0, "scale2": 900.0}


def values(answer):
    return [answer["estimate"], *answer["eti"]]


def test_answers_match_the_conjugate_posterior():
    found = predict(
        exponential_fit(),
        reliability=200,
        hazard=5,
        b_life=10,
        return_level=100,
        mean_residual_life=70,
        level=0.9,
    )
    median, low, high = RATE.ppf([0.5, 0.05, 0.95])
    scales = 1 / np.array([median, high, low])
    mean = (EXPOSURE / (EXPOSURE + 200)) ** SHAPE
    expected = {
        ("reliability", "200"): [mean, *np.exp(-200 / scales[1:])],
        ("hazard", "5"): [median, low, high],
        ("b_life", "10"): -np.log(0.9) * scales,
        ("return_level", "100"): np.log(100) * scales,
        ("mean_residual_life", "70"): scales,
    }
    for (name, key), numbers in expected.items():
        np.testing.assert_allclose(values(found[name][key]), numbers, rtol=1e-4, err_msg=name)


def test_weighted_draws_count_by_their_weight():
    rates = np.linspace(1e-4, 0.02, 20_001)
    fit = known_fit("exponential", weights=RATE.pdf(rates), scale=1 / rates)
    found = predict(fit, reliability=200, hazard=1)
    mean = (EXPOSURE / (EXPOSURE + 200)) ** SHAPE
    assert found["reliability"]["200"]["estimate"] == pytest.approx(mean, rel=1e-8)
    expected = RATE.ppf([0.5, 0.025, 0.975])
    np.testing.assert_allclose(values(found["hazard"]["1"]), expected, rtol=1e-5)
    np.testing.assert_allclose(band(fit, "reliability", [200]).estimate, mean, rtol=1e-3)


@pytest.mark.parametrize(
    ("formula", "parameters", "age", "expected"),
    [
        ("weibull", {"shape": 60, "scale": 1e-6}, 0, 1e-6 * special.gamma(1 + 1 / 60)),
        ("weibull", {"shape": 0.1, "scale": 1e9}, 0, 1e9 * special.gamma(11)),
        ("lognormal", {"mu": 1, "sigma": 4}, 0, np.exp(9)),
        ("lomax", {"alpha": 1.5, "theta": 0.1}, 30, 80.0),
        ("lomax", {"alpha": 1.001, "theta": 0.1}, 0, 10_000.0),
        ("gamma", {"shape": 2, "scale": 3}, 6, 4.0),
        ("lomax*lomax", {"alpha1": 0.7, "theta1": 2, "alpha2": 0.8, "theta2": 2}, 1, 3.0),
    ],
)
def test_mean_residual_life_has_its_closed_form(formula, parameters, age, expected):
    found = predict(known_fit(formula, **parameters), mean_residual_life=age)
    assert found["mean_residual_life"][str(age)]["estimate"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("sign", "+*")
def test_mean_residual_life_of_two_weibulls_matches_quadrature(sign):
    early, late = stats.weibull_min(0.7, scale=50), stats.weibull_min(6, scale=900)

    def survival(x):
        return 0.3 * early.sf(x) + 0.7 * late.sf(x) if sign == "+" else early.sf(x) * late.sf(x)

    expected = integrate.quad(survival, 100, 20_000, points=[500, 1000, 2000])[0] / survival(100)
    found = predict(known_fit(f"weibull{sign}weibull", p1=0.3, **TWO), mean_residual_life=100)
    assert found["mean_residual_life"]["100"]["estimate"] == pytest.approx(expected, rel=1e-4)


def test_an_infinite_mean_is_null_and_explained():
    fit = known_fit("lomax", alpha=np.linspace(0.8, 2.8, 1000), theta=1.0)
    answer = predict(fit, mean_residual_life=0)["mean_residual_life"]["0"]
    assert answer["estimate"] == pytest.approx(1 / 0.8, rel=1e-3)
    assert answer["eti"][1] is None
    assert "10%" in answer["note"]


def test_lives_beyond_the_share_that_ever_fails_are_null_and_explained():
    fit = known_fit("exponential+immortal", p1=np.linspace(0.08, 0.18, 1000), scale1=100.0)
    found = predict(fit, b_life="1,10,50", mean_residual_life=0)
    assert "note" not in found["b_life"]["1"]
    b10, b50 = found["b_life"]["10"], found["b_life"]["50"]
    assert b10["estimate"] == pytest.approx(-100 * np.log(1 - 0.1 / 0.13), rel=1e-4)
    assert b10["eti"][1] is None
    assert b10["chance_never"] == pytest.approx(0.2, abs=1e-3)
    assert values(b50) == [None] * 3
    assert "never" in b50["note"]
    assert found["mean_residual_life"]["0"]["estimate"] is None


def test_a_band_of_one_component_is_that_component_alone():
    fit = known_fit("weibull+weibull", p1=np.linspace(0.2, 0.4, 50), **TWO)
    times, late = np.array([10.0, 500.0, 1000.0]), stats.weibull_min(6, scale=900)
    expected = {"reliability": late.sf, "cdf": late.cdf, "density": late.pdf}
    for what, function in (expected | {"hazard": lambda x: late.pdf(x) / late.sf(x)}).items():
        np.testing.assert_allclose(band(fit, what, times, 2).estimate, function(times))
    whole = band(fit, "reliability", times)
    assert (whole.low < whole.estimate).all()
    assert (whole.estimate < whole.high).all()
    with pytest.raises(InputError, match="component"):
        band(fit, "cdf", times, 3)
