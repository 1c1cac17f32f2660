"""Demonstration and assurance plans against their textbook formulas and quadrature."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import lifemix as lm

SHAPE = {"shape": 2}
PRIOR = {"scale": "between(3000,12000)"}
REQUIRED = "reliability(1000)>0.95"


def codes(plan):
    return [caveat.code for caveat in plan.warnings]


@settings(max_examples=15)
@given(
    shape=st.floats(0.5, 4),
    stretch=st.floats(0.4, 2),
    confidence=st.floats(0.6, 0.99),
    failures=st.integers(0, 6),
)
def test_a_weibull_demonstration_has_the_fewest_units_and_each_form_inverts_the_other(
    shape, stretch, confidence, failures
):
    asked = {"fixed": {"shape": shape}, "confidence": confidence, "failures": failures, "reps": 0}
    n = lm.plan(
        "demonstration", require="reliability(70)>0.9", duration=70 * stretch, **asked
    ).units
    risks = stats.binom.cdf(failures, [n - 1, n], 1 - 0.9 ** (stretch**shape))
    assert risks[0] > 1 - confidence >= risks[1] - 1e-9
    duration = lm.plan("demonstration", require="b_life(10)>70", units=n, **asked).duration
    passing = stats.binom.cdf(failures, n, 1 - 0.9 ** ((duration / 70) ** shape))
    assert passing == pytest.approx(1 - confidence)


def test_an_exponential_mean_is_shown_by_the_chi_squared_time():
    found = lm.plan("demonstration", "exponential", require="mean_life>500", units=4, reps=0)
    assert 4 * found.duration == pytest.approx(500 * stats.chi2.ppf(0.9, 2) / 2)


def test_a_success_run_needs_no_shape():
    found = lm.plan("demonstration", require="b_life(10)>1000", duration=1000, reps=0)
    assert (found.units, found.distribution_free) == (22, True)
    for point in found.operating_characteristic:
        assert point["value"] ** 22 == pytest.approx(point["chance_of_passing"])


@pytest.mark.parametrize(
    ("model", "values"),
    [
        ("weibull", {"shape": 1.5}),
        ("weibull", {"shape": 1.5, "scale": 9000}),
        ("weibull_rate", {"theta": 1.5, "alpha": 1e-7}),
    ],
)
def test_a_guessed_shape_is_taken_as_known_and_only_the_scale_moves(model, values):
    asked = {"require": "reliability(100)>0.9", "confidence": 0.95, "duration": 48, "reps": 0}
    assert lm.plan("demonstration", model, assume=values, **asked).units == 86


def test_a_higher_stress_shortens_a_demonstration_by_its_acceleration_factor():
    asked = {"require": "b_life(10)>2000", "units": 12, "reps": 0}
    plain = lm.plan("demonstration", fixed=SHAPE, **asked)
    stress = {"effects": "life ~ log(load)", "given": {"load": 2}, "at": {"load": 4}}
    quick = lm.plan("demonstration", fixed=SHAPE | {"life:log(load)": -3}, **stress, **asked)
    assert quick.duration == pytest.approx(plain.duration / 8)
    assert quick.scheme.endswith("at load=4")


@pytest.mark.parametrize("load", [1, 3])
@pytest.mark.parametrize("units", [1, 9, 400])
def test_guesses_give_the_demonstration_that_known_values_do(load, units):
    """Worse products differ only in their scale, so the guessed shape and slope cannot refuse."""
    stress = {"effects": "life ~ log(load)", "given": {"load": 1}, "at": {"load": load}}
    guesses = {"shape": 2, "scale": 100, "life:log(load)": -2}
    asked = {"require": "reliability(20)>0.95", "units": units, "reps": 0}
    found = lm.plan("demonstration", assume=guesses, **stress, **asked)
    at_use = 20 * math.sqrt(math.log(0.1) / (units * math.log(0.95)))
    assert found.duration == pytest.approx(at_use / load**2)


def test_a_mean_life_is_demonstrated_with_a_guessed_shape():
    asked = {"require": "mean_life>20", "units": 9, "reps": 0}
    found = lm.plan("demonstration", assume={"shape": 0.5, "scale": 100}, **asked)
    assert found.duration == pytest.approx(20 / math.gamma(3) * (math.log(10) / 9) ** 2)


def test_assurance_risks_agree_with_quadrature_and_with_their_simulation():
    belief = stats.norm(math.log(6000), math.log(4) / (2 * stats.norm.ppf(0.975)))
    limit = math.log(1000 / math.sqrt(-math.log(0.95)))

    def passing(u):
        return belief.pdf(u) * stats.binom.cdf(1, 15, -math.expm1(-((1500 / math.exp(u)) ** 2)))

    bad, good = (integrate.quad(passing, *ends)[0] for ends in ((6, limit), (limit, 12)))
    expected = {
        "chance_of_passing": bad + good,
        "consumer_risk": bad / (bad + good),
        "producer_risk": (belief.sf(limit) - good) / (1 - bad - good),
    }
    test = {"duration": 1500, "units": 15, "failures": 1, "reps": 8000, "seed": 1}
    found = lm.plan("assurance", fixed=SHAPE, priors=PRIOR, require=REQUIRED, **test)
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, abs=5e-4)
        assert abs(found.simulated[name] - value) < 4 * found.simulated["mcse"][name]
    assert not codes(found)


def test_assurance_of_a_share_of_weak_units_is_the_conjugate_beta_plan():
    """Every weak unit fails within the test, and no other does."""
    fixed = {"shape1": 3, "scale1": 1, "shape2": 3, "scale2": 1e7}
    asked = {"require": "reliability(100)>0.99", "duration": 50, "failures": 2, "reps": 0}
    found = lm.plan(
        "assurance", "weibull+weibull", fixed=fixed, priors={"p1": "beta(1,40)"}, seed=1, **asked
    )
    n, failures = np.arange(3, 1000)[:, None], np.arange(3)
    chances = stats.betabinom.pmf(failures, n, 1, 40)
    risks = (chances * stats.beta.sf(0.01, 1 + failures, 40 + n - failures)).sum(1) / chances.sum(1)
    assert found.units == pytest.approx(n[risks <= 0.1].min(), abs=1)
    assert codes(found) == ["unlikely_to_pass"]


def test_another_seed_moves_the_units_by_under_three_percent():
    priors = {"shape": "between(1.5,3)", "b10": "between(2000,30000)"}
    asked = {"require": "reliability(1000)>0.999", "duration": 800, "reps": 0}
    units = [lm.plan("assurance", priors=priors, seed=seed, **asked).units for seed in range(3)]
    assert 500 < min(units) > max(units) / 1.03


def test_the_shortest_duration_just_reaches_the_confidence():
    asked = {"fixed": SHAPE, "priors": PRIOR, "require": REQUIRED, "reps": 0, "seed": 1}
    found = lm.plan("assurance", units=10, **asked)
    assert found.consumer_risk == pytest.approx(0.1, abs=1e-5)
    assert found.classical["duration"] > found.duration
    shorter = lm.plan("assurance", units=10, duration=0.95 * found.duration, **asked)
    assert "plan_falls_short" in codes(shorter)


def test_a_belief_that_meets_the_requirement_needs_no_test():
    asked = {"fixed": SHAPE, "priors": PRIOR, "duration": 1500}
    found = lm.plan("assurance", require="reliability(1000)>0.8", **asked)
    assert (found.units, found.scheme, codes(found)) == (0, None, ["already_met"])
    assert "No test is needed" in str(found)
