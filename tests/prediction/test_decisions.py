"""Bounds, requirements, comparisons and removed components."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from lifemix.errors import InputError
from lifemix.model.spec import Model
from lifemix.prediction import predict
from lifemix.rows.covariates import Covariate
from tests.known_fits import EXPOSURE, SHAPE, exponential_fit, known_fit, rows

RATE = stats.gamma(SHAPE, scale=1 / EXPOSURE)
DESIGNS = rows(
    [90.0, 50.0],
    [900.0, 900.0],
    covariates={"design": Covariate(np.array([0.0, 1, 0, 1]), ("A", "B"))},
)
B_AGAINST_A = {"given": {"design": "B"}, "against": {"design": "A"}}


def test_each_bound_is_one_sided():
    found = predict(exponential_fit(), reliability=100, b_life=10, failures_within=100, bound=0.9)
    for answer, of_rate in [
        (found["reliability"]["100"], lambda rate: np.exp(-100 * rate)),
        (found["b_life"]["10"], lambda rate: -np.log(0.9) / rate),
    ]:
        expected = of_rate(RATE.ppf([0.9, 0.1]))
        assert [answer["lower"], answer["upper"]] == pytest.approx(expected, rel=1e-5)
    chances = -np.expm1(-100 * RATE.ppf((np.arange(500) + 0.5) / 500))
    below = stats.binom.cdf(np.arange(11)[:, None], 10, chances).mean(axis=1)
    count = found["failures_within"]["100"]
    assert [count["lower"], count["upper"]] == np.searchsorted(below, [0.1, 0.9]).tolist()


def test_a_requirement_has_the_posterior_probability():
    expected = {
        "reliability(100)>0.7": RATE.cdf(-np.log(0.7) / 100),
        "b_life(10) < 20": RATE.sf(-np.log(0.9) / 20),
        "hazard(5)<0.004": RATE.cdf(0.004),
        "mean_life>300": RATE.cdf(1 / 300),
    }
    found = predict(exponential_fit(), require=list(expected))["requirements"]
    assert {text: each["probability"] for text, each in found.items()} == pytest.approx(
        expected, abs=3e-4
    )


def test_the_probability_of_a_requirement_is_spanned_over_the_adequate_models():
    fit = known_fit("exponential", scale=[80.0, 120, 130, 140])
    fit = replace(fit, alternatives=(known_fit("exponential", scale=[80.0, 90, 95, 140]),))
    (found,) = predict(fit, require="mean_life>100")["requirements"].values()
    assert found["any_model_probability"] == [0.25, 0.75]


def survivors(model, ages, count=1, **columns):
    values = {"shape": [1.0, 3.0], "scale": [900.0, 4000.0], "life:design[B]": [0.0, 1.0]}
    return known_fit(model, rows([], ages, count=count, **columns), **values)


def test_the_success_run_counts_only_the_units_that_reached_the_age():
    fit = survivors("weibull", [500.0, 1000.0, 2000.0], [9, 17, 5])
    found = predict(fit, reliability=[1000, 1001, 2001], b_life=[10, 50, 1], bound=0.9)
    bounds = [each["classical_lower"] for each in found["reliability"].values()]
    assert bounds == [pytest.approx(0.1 ** (1 / 22)), pytest.approx(0.1 ** (1 / 5)), None]
    assert [each["classical_lower"] for each in found["b_life"].values()] == [1000, 2000, None]
    (shown,) = predict(fit, require="b_life(10)>1000")["requirements"].values()
    assert shown["classical_confidence"] == pytest.approx(1 - 0.9**22)


@pytest.mark.parametrize(
    ("model", "shape"), [(Model("weibull", fixed={"shape": 2.5}), 2.5), ("exponential", 1)]
)
def test_weibayes_uses_every_unit(model, shape):
    fit = survivors(model, [500.0, 2000.0], [9, 5], entry=[0.0, 300.0])
    total = 9 * 500**shape + 5 * (2000**shape - 300**shape)
    found = predict(fit, reliability=3000, b_life=10, bound=0.8)
    assert found["reliability"]["3000"]["classical_lower"] == pytest.approx(
        0.2 ** (3000**shape / total)
    )
    life = (total * np.log(0.9) / np.log(0.2)) ** (1 / shape)
    assert found["b_life"]["10"]["classical_lower"] == pytest.approx(life)


@pytest.mark.parametrize(("fixed", "hours"), [({}, 500), ({"life:design[B]": np.log(2)}, 6500)])
def test_units_at_another_condition_count_only_if_the_effect_is_known(fixed, hours):
    model = Model("exponential", fixed=fixed, effects="life ~ design")
    design = {"design": Covariate(np.array([0.0, 1]), ("A", "B"))}
    fit = survivors(model, [1000.0, 100.0], [3, 5], covariates=design)
    found = predict(fit, given={"design": "B"}, reliability=100, bound=0.9)["reliability"]["100"]
    assert found["classical_lower"] == pytest.approx(0.1 ** (100 / hours))


def test_another_family_gets_the_success_run_even_if_only_an_effect_is_unknown():
    model = Model("lognormal", fixed={"mu": 6, "sigma": 1}, effects="life ~ design")
    design = {"design": Covariate(np.array([0.0, 1]), ("A", "B"))}
    fit = survivors(model, [1000.0, 100.0], [3, 5], covariates=design)
    found = predict(fit, given={"design": "B"}, reliability=[50, 150], bound=0.9)["reliability"]
    assert [each["classical_lower"] for each in found.values()] == [pytest.approx(0.1**0.2), None]


def test_with_failures_there_is_no_classical_bound():
    assert "classical_lower" not in predict(exponential_fit(), bound=0.9)["b_life"]["10"]


def test_a_ratio_pairs_the_draws_so_that_what_is_common_cancels():
    shift = stats.norm(0.3, 0.2)
    shifts = shift.ppf((np.arange(1000) + 0.5) / 1000)
    scales = np.random.default_rng(1).lognormal(5, 1, 1000)
    model = Model("exponential", effects="life ~ design")
    fit = known_fit(model, DESIGNS, scale=scales, **{"life:design[B]": shifts})
    found = predict(fit, b_life=10, hazard=10, reliability=1e-15, order=2, of=5, **B_AGAINST_A)
    for name, at, sign in [("b_life", "10", 1), ("order", "2", 1), ("hazard", "10", -1)]:
        against = found[name][at]["against"]
        expected = np.exp(stats.norm(0.3 * sign, 0.2).ppf([0.5, 0.025, 0.975]))
        ratio = against["ratio"]
        assert [ratio["estimate"], *ratio["eti"]] == pytest.approx(expected, rel=1e-3)
        assert against["probability_greater"] == pytest.approx(stats.norm.cdf(1.5 * sign), abs=1e-3)
    almost_one = found["reliability"]["1e-15"]["against"]
    assert almost_one["probability_greater"] == pytest.approx(shift.sf(0), abs=1e-3)
    alone = predict(fit, b_life=10, given={"design": "A"})["b_life"]["10"]
    assert found["b_life"]["10"]["against"]["eti"] == alone["eti"]
    assert found["outlives"]["estimate"] == pytest.approx(np.mean(1 / (1 + np.exp(-shifts))), 1e-5)


@settings(max_examples=25)
@given(st.floats(-3, 3), st.floats(0.02, 3), st.floats(-4, 2))
def test_outlives_is_the_lognormal_stress_strength_formula(shift, sigma, log_ratio):
    model = Model("lognormal", effects=["life ~ design", "sigma ~ design"])
    values = {"life:design[B]": shift, "sigma:design[B]": log_ratio}
    found = predict(known_fit(model, DESIGNS, mu=3.0, sigma=sigma, **values), **B_AGAINST_A)
    expected = stats.norm.cdf(shift / sigma / np.hypot(1, np.exp(log_ratio)))
    assert found["outlives"]["estimate"] == pytest.approx(expected, abs=1e-4)


def test_conditions_that_differ_only_in_a_weight_can_be_compared():
    model = Model("exponential+immortal", effects="p1 ~ design")
    fit = known_fit(model, DESIGNS, p1=0.5, scale1=10.0, **{"p1:design[B]": np.log(0.25)})
    found = predict(fit, **B_AGAINST_A)
    assert "acceleration" not in found
    assert found["outlives"]["estimate"] == pytest.approx(0.5 * (0.8 + 0.2 / 2), abs=1e-5)


LAWS = stats.weibull_min(0.7, scale=50), stats.weibull_min(3, scale=400), stats.fisk(2, scale=300)
THREE = {"shape1": 0.7, "scale1": 50.0, "shape2": 3.0, "scale2": 400.0, "shape3": 2, "scale3": 300}


@pytest.mark.parametrize(
    ("join", "without", "survival"),
    [
        ("*", "seal", lambda t: LAWS[1].sf(t) * LAWS[2].sf(t)),
        ("*", ["SEAL", 2], LAWS[2].sf),
        ("+", "1", lambda t: (0.3 * LAWS[1].sf(t) + 0.5 * LAWS[2].sf(t)) / 0.8),
        ("+", "shaft", lambda t: (0.2 * LAWS[0].sf(t) + 0.3 * LAWS[1].sf(t)) / 0.5),
    ],
)
def test_without_a_component_the_rest_answer(join, without, survival):
    labels = {"component": [1, 2, 3, 0], "labels": ("seal", "gear", "shaft")}
    data = rows([10.0, 300.0, 200.0], [100.0], count=[1, 1, 1, 10], **labels)
    fit = known_fit(join.join(["weibull", "weibull", "loglogistic"]), data, p1=0.2, p2=0.3, **THREE)
    asked = {"reliability": 200, "hazard": 200, "b_life": 10, "failures_within": 50}
    found = predict(fit, without=without, mean_life=True, **asked)
    expected = {
        "reliability": survival(200),
        "hazard": np.log(survival(199.99) / survival(200.01)) / 0.02,
        "b_life": optimize.brentq(lambda t: survival(t) - 0.9, 0, 1e4),
        "failures_within": 10 * (1 - survival(150) / survival(100)),
    }
    fitted = predict(fit, **asked)
    for name, value in expected.items():
        (answer,), (before,) = found[name].values(), fitted[name].values()
        assert answer["estimate"] == pytest.approx(value, rel=1e-6), name
        assert answer["as_fitted"]["ratio"]["estimate"] == pytest.approx(value / before["estimate"])
    mean = integrate.quad(survival, 0, np.inf)[0]
    assert found["mean_life"]["estimate"] == pytest.approx(mean, rel=1e-5)


def test_a_removed_risk_no_longer_cuts_off_a_heavy_tail():
    fit = known_fit("weibull*loglogistic", shape1=2.0, scale1=9.0, shape2=0.9, scale2=9.0)
    found = predict(fit, mean_life=True, without=1)["mean_life"]
    assert (found["estimate"], found["as_fitted"]["estimate"] > 0) == (None, True)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("weibull", {"without": 1}, "only one"),
        ("weibull+immortal", {"without": 2}, "only one"),
        ("weibull*weibull", {"without": [1, 2]}, "nothing that can fail"),
        ("weibull*weibull", {"without": "seal"}, "Choose from: 1, 2"),
        ("weibull*weibull", {"without": 1, "membership": True}, "Leave out --without"),
        ("weibull", {"against": {"design": "A"}}, "--against states a condition"),
        ("weibull", {"bound": 90}, "--bound must lie between"),
        ("weibull", {"require": "b_life(10)"}, "double quotes"),
        ("weibull", {"replace": 200}, "two costs"),
        ("weibull", {"replace": "0,5"}, "above 0"),
        ("weibull", {"service": 0.9}, "goes with --spares"),
        ("weibull", {"spares": 5, "service": 95}, "probability"),
        ("weibull", {"spares": 1e9}, "too long"),
        ("weibull", {"cost": 85}, "goes with --returns"),
        ("weibull", {"backtest": 3}, "warranty table"),
    ],
)
def test_what_cannot_be_decided_is_refused(formula, options, message):
    with pytest.raises(InputError, match=message):
        predict(known_fit(formula, shape=2.0, scale=100.0, p1=0.5, **THREE), **options)
