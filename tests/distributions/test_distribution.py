import json
import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from lifemix.api.distributions import distribution
from lifemix.errors import InputError
from lifemix.model.spec import Model

SCIPY = [
    ("weibull", {"shape": 1.7, "scale": 2.5}, stats.weibull_min(1.7, scale=2.5)),
    ("weibull", {"shape": 0.1, "scale": 1e-6}, stats.weibull_min(0.1, scale=1e-6)),
    ("weibull", {"shape": 12, "scale": 1e9}, stats.weibull_min(12, scale=1e9)),
    ("lognormal", {"mu": -3, "sigma": 3}, stats.lognorm(3, scale=math.exp(-3))),
    ("gamma", {"shape": 0.002, "scale": 7}, stats.gamma(0.002, scale=7)),
    ("gamma", {"shape": 40, "scale": 1e4}, stats.gamma(40, scale=1e4)),
    ("lomax", {"alpha": 4.001, "theta": 0.5}, stats.lomax(4.001, scale=2)),
    ("loglogistic", {"shape": 5, "scale": 3}, stats.fisk(5, scale=3)),
]


def two_weibulls(join="+", scale=1.0, **changes):
    values = {"shape1": 0.5, "scale1": 40 * scale, "shape2": 5, "scale2": 10 * scale}
    weight = {"p1": 0.3} if join == "+" else {}
    return distribution(f"weibull{join}weibull", **values | weight | changes)


@pytest.mark.parametrize(("family", "values", "theirs"), SCIPY)
def test_moments_and_entropy_match_scipy(family, values, theirs):
    ours = distribution(family, **values)
    assert ours.stats("mvsk") == pytest.approx(theirs.stats("mvsk"), rel=1e-8)
    assert ours.entropy() == pytest.approx(theirs.entropy(), rel=1e-8)
    assert ours.interval(0.5) == pytest.approx(theirs.interval(0.5), rel=1e-8, abs=1e-300)


def test_fractional_moments():
    life = distribution("weibull", shape=1.7, scale=2.5)
    assert life.moment(0.3) == pytest.approx(2.5**0.3 * special.gamma(1 + 0.3 / 1.7), rel=1e-12)
    assert life.moment(0) == 1


@pytest.mark.parametrize("alpha", [1.0001, 1.01, 1.5])
def test_a_mean_that_barely_exists(alpha):
    """Most of it comes from lives too long for a float."""
    life = distribution("lomax", alpha=alpha, theta=2)
    assert life.mean() == pytest.approx(0.5 / (alpha - 1), rel=1e-7)
    assert life.mean_residual_life(9.0) == pytest.approx(9.5 / (alpha - 1), rel=1e-7)
    assert life.var() == math.inf


@pytest.mark.parametrize(
    ("formula", "values", "limit"),
    [
        ("inverse_compound_rayleigh", {"lam": 3, "beta": 2}, 2),
        ("inverse_chen", {"lam": 3, "beta": 1}, 1),
        ("transmuted_lomax", {"alpha": 1.5, "beta": 1, "lam": 1}, 3),
        ("lomax+lomax", {"p1": 0.999, "alpha1": 9, "theta1": 1, "alpha2": 2, "theta2": 1}, 2),
        ("lomax*lomax", {"alpha1": 0.5, "theta1": 1, "alpha2": 1.5, "theta2": 3}, 2),
    ],
)
def test_moments_are_infinite_from_the_limit_on(formula, values, limit):
    life = distribution(formula, **values)
    assert life.moment(limit) == math.inf
    assert 0 < life.moment(limit - 0.05) < math.inf


@pytest.mark.parametrize("join", "+*")
def test_several_components_against_quadrature(join):
    first, second = stats.weibull_min(0.5, scale=40), stats.weibull_min(5, scale=10)

    def sf(x):
        return 0.3 * first.sf(x) + 0.7 * second.sf(x) if join == "+" else first.sf(x) * second.sf(x)

    def pdf(x):
        weights = (0.3, 0.7) if join == "+" else (second.sf(x), first.sf(x))
        return weights[0] * first.pdf(x) + weights[1] * second.pdf(x)

    def area(function, start=1e-30):
        def by_log(t):
            return function(math.exp(t)) * math.exp(t)

        return integrate.quad(by_log, math.log(start), 13, points=[2.2, 2.5, 3], limit=200)[0]

    life, ages = two_weibulls(join), np.array([0.01, 3, 8])
    assert life.mean() == pytest.approx(area(sf), rel=1e-8)
    assert life.entropy() == pytest.approx(area(lambda x: special.entr(pdf(x))), rel=1e-8)
    assert life.hazard(ages) == pytest.approx(pdf(ages) / sf(ages), rel=1e-10)
    residual = [area(sf, age) / sf(age) for age in ages]
    assert life.mean_residual_life(ages) == pytest.approx(residual, rel=1e-8)
    assert sf(life.ppf([0.01, 0.5, 0.999])) == pytest.approx([0.99, 0.5, 0.001], rel=1e-10)


def test_residual_life_where_survival_has_underflowed():
    life = distribution("weibull", shape=2, scale=1)
    assert life.sf(40) == 0
    truth = math.sqrt(math.pi) / 2 * special.erfcx(40)
    assert life.mean_residual_life(40) == pytest.approx(truth, rel=1e-9)


def test_units_that_never_fail():
    life = distribution("weibull+immortal", p1=0.3, shape1=2, scale1=5)
    assert life.ppf([0.15, 0.3, 0.9]) == pytest.approx([5 * math.log(2) ** 0.5, np.inf, np.inf])
    assert (life.sf(np.inf), life.mean(), life.mean_residual_life(1)) == (0.7, np.inf, np.inf)
    assert life.modes() == pytest.approx([5 / math.sqrt(2)])
    assert life.hazard_shape() == "upside-down bathtub"
    record = json.loads(json.dumps(life.describe(), allow_nan=False))
    assert [record[key] for key in ("mean", "sd", "median", "entropy")] == [None] * 4
    assert [warning["code"] for warning in record["warnings"]] == ["infinite_expectation"]


@pytest.mark.parametrize(
    ("values", "modes", "median", "mean"),
    [
        ((0.2, 0.3, 0.1, 3, 0.7), [1.6930], 1.845891, 2.3909),
        ((0.6, 0.9, 1, 2, 2), [0.5310], 0.6535, 0.7369),
        ((0.2, 0.9, 0.5, 5, 0.2), [1.2960, 6.8302], 6.5675, 6.1864),
    ],
)
def test_the_published_table_of_modes(values, modes, median, mean):
    model = Model("generalized_rayleigh+generalized_rayleigh")
    record = distribution(model, **dict(zip(model.free, values, strict=True))).describe()
    found = [*record["modes"], record["median"], record["mean"]]
    assert found == pytest.approx([*modes, median, mean], abs=1e-4)
    assert record["peaks_at_zero"] == (values[1] < 0.5)


def test_a_rare_narrow_peak_far_from_the_rest_is_found():
    life = two_weibulls(p1=1e-6, shape1=2000, scale1=1e7)
    assert life.modes() == pytest.approx([10 * 0.8**0.2, 1e7 * (1999 / 2000) ** (1 / 2000)], 1e-7)


def test_a_mode_deep_in_a_tail():
    assert distribution("lognormal", mu=0, sigma=9).modes() == pytest.approx([math.exp(-81)], 1e-4)


def test_equal_components_have_one_mode():
    assert two_weibulls(shape1=5, scale1=10).modes() == pytest.approx([10 * 0.8**0.2], rel=1e-7)


@pytest.mark.parametrize(
    ("formula", "values", "shape"),
    [
        ("exponential", {"scale": 1e8}, "constant"),
        ("gamma", {"shape": 1, "scale": 3}, "constant"),
        ("weibull", {"shape": 1.001, "scale": 1}, "rising"),
        ("gamma", {"shape": 0.5, "scale": 1}, "falling"),
        ("lindley", {"theta": 2}, "rising"),
        ("exponential+exponential", {"p1": 0.5, "scale1": 1, "scale2": 9}, "falling"),
        ("lognormal", {"mu": 1, "sigma": 0.5}, "upside-down bathtub"),
        ("generalized_rayleigh", {"alpha": 0.3, "lam": 1}, "bathtub"),
        ("generalized_rayleigh", {"alpha": 0.6, "lam": 1}, "rising"),
    ],
)
def test_known_hazard_shapes(formula, values, shape):
    assert distribution(formula, **values).hazard_shape() == shape


def test_where_the_hazard_turns():
    bottom = mp.findroot(lambda x: -0.25 * 40**-0.5 * x**-1.5 + 20e-5 * x**3, 3)
    assert two_weibulls("*").hazard_course.turns == pytest.approx([float(bottom)], rel=1e-6)
    assert two_weibulls().hazard_shape() == "falling, then rising, then falling"


@settings(max_examples=8)
@given(power=st.floats(-12, 12), join=st.sampled_from("+*"))
def test_the_unit_of_time_changes_nothing_else(power, join):
    factor = 10**power
    plain, scaled = two_weibulls(join).describe(), two_weibulls(join, factor).describe()
    for key in ("mean", "sd", "median", "modes", "hazard_turns"):
        assert np.divide(scaled[key], factor) == pytest.approx(plain[key], rel=1e-6)
    assert scaled["entropy"] - math.log(factor) == pytest.approx(plain["entropy"], rel=1e-9)
    assert scaled["hazard_shape"] == plain["hazard_shape"]


def test_a_family_without_a_scale_says_so():
    assert "unit of time" in distribution("lindley", theta=1).describe()["notes"][-1]
    assert "unit of time" not in str(distribution("exponential", scale=1).describe())


def test_shapes_and_edges_follow_scipy():
    life, theirs = distribution("weibull", shape=2, scale=3), stats.weibull_min(2, scale=3)
    times, shares = np.array([[-1, 0, 2], [np.nan, 50, 1e-9]]), [-0.1, 0, 0.3, 1, 2, np.nan]
    for method, at in (("pdf", times), ("cdf", times), ("logsf", times), ("ppf", shares)):
        found, truth = getattr(life, method)(at), getattr(theirs, method)(at)
        np.testing.assert_allclose(found, truth, rtol=1e-12, atol=1e-290)
    assert isinstance(life.sf(1), float)
    assert isinstance(life.rvs(), float)
    assert life.rvs((2, 3), random_state=0).shape == (2, 3)
    assert life.pdf([]).shape == life.ppf([]).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: distribution("weibull", shape=2), "--fix scale=VALUE"),
        (lambda: distribution("weibull", shape=-2, scale=1), "must be above 0"),
        (lambda: two_weibulls().sf("soon"), "Give a number"),
        (lambda: two_weibulls().sf(1, component=3), "from 1 to 2"),
        (lambda: distribution("lomax", alpha=1e308, theta=1).describe(), "floating-point"),
        (lambda: distribution("weibull", shape=1e17, scale=3).mean(), "floating-point"),
        (lambda: two_weibulls().moment(-1), "0 or more"),
        (lambda: two_weibulls().describe(at=[-1]), "not negative"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("age", [30, 45, 60, 1000])
def test_the_mean_residual_life_where_survival_underflows(age):
    z = math.log(age) / 0.1
    expected = math.exp(0.005 + special.log_ndtr(0.1 - z) - special.log_ndtr(-z)) - age
    life = distribution("lognormal", mu=0, sigma=0.1)
    assert life.mean_residual_life(age) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("shape", "density"), [(0.99, math.inf), (1, 0.25), (1.001, 0)])
def test_the_density_at_zero_is_its_limit(shape, density):
    life = distribution("weibull", shape=shape, scale=4)
    assert (life.pdf(0), life.hazard([0, 1])[0]) == pytest.approx((density, density))
    values = {"shape1": shape, "scale1": 4, "scale2": 2}
    assert distribution("weibull*exponential", **values).pdf(0) == pytest.approx(density + 0.5)
    mixture = distribution("weibull+exponential", p1=0.2, **values)
    assert mixture.describe([0])["at"][0]["density"] == (
        None if density == math.inf else pytest.approx(0.2 * density + 0.4)
    )
