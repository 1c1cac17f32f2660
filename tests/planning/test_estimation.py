"""Precision, accelerated and removal plans against published and exact values."""

import itertools
import math

import numpy as np
import pytest

import lifemix as lm
from lifemix.planning import removals

BOND = {
    "effects": "life ~ arrhenius(temperature)",
    "assume": {"shape": 1.6667, "scale": 11543, "life:arrhenius(temperature)": 0.7264},
    "given": {"temperature": 50},
    "highest": {"temperature": 120},
    "quantity": "b_life(10)",
    "units": 300,
    "duration": 183,
}
WEIBULL = {"shape": 2, "scale": 100}


def codes(plan):
    return [caveat.code for caveat in plan.warnings]


def test_the_units_are_the_fewest_and_the_variance_is_averaged_over_the_belief():
    """For an exponential mean, one unit's variance is 1 / F(T)."""
    asked = {"quantity": "mean_life", "duration": 1, "factor": 1.2, "reps": 0, "seed": 1}
    found = lm.plan("precision", "exponential", priors={"scale": "uniform(1,9)"}, **asked)
    variance = np.mean(-1 / np.expm1(-1 / np.linspace(1, 9, 100_001)))
    assert found.units == math.ceil(variance * (1.959964 / math.log(1.2)) ** 2)
    assert found.factor <= 1.2


@pytest.mark.parametrize(
    ("levels", "stresses", "sd_log"), [(2, [94.65, 120], 0.3794), (3, [91.4, 105.2, 120], 0.3954)]
)
def test_meeker_and_escobars_adhesive_bond(levels, stresses, sd_log):
    found = lm.plan("accelerated", **BOND, levels=levels, reps=400, seed=1)
    found_stresses = [each["condition"]["temperature"] for each in found.conditions]
    assert found_stresses == pytest.approx(stresses, abs=0.15)
    assert found.conditions[-2]["units"] == (212 if levels == 2 else 60)
    assert found.sd_log == pytest.approx(sd_log, abs=1e-4)
    assert min(each["sd_log"] for each in found.trade_off) >= found.sd_log
    assert abs(found.simulated["sd_log"] - sd_log) < 4 * found.simulated["mcse"]["sd_log"]
    values = {"fixed": BOND["assume"], "effects": BOND["effects"], "reference": BOND["given"]}
    assert lm.simulate("weibull", found.scheme, **values).units == 300


def test_a_stress_that_does_not_vary_is_left_out_of_the_refits():
    options = BOND | {"effects": "life ~ arrhenius(temperature) + log(volts)"}
    options["assume"] = BOND["assume"] | {"life:log(volts)": -2}
    options["given"] = {"temperature": 50, "volts": 3}
    found = lm.plan("accelerated", **options, levels=2, reps=50, seed=1)
    assert found.sd_log == pytest.approx(0.3794, abs=1e-4)
    assert found.simulated["no_estimate"] == 0


@pytest.mark.parametrize(
    ("quantity", "best", "sd_log"),
    [("b_life(10)", [0, 0, 0, 10, 0], 0.33580699), ("b_life(90)", [10, 0, 0, 0, 0], 0.25004931)],
)
def test_the_best_of_all_progressive_schemes(quantity, best, sd_log):
    found = lm.plan("removals", assume=WEIBULL, units=15, failures=5, quantity=quantity, reps=0)
    assert (found.removals, found.exhaustive, found.schemes_tried) == (best, True, 1001)
    assert found.sd_log == pytest.approx(sd_log, rel=1e-5)
    for quicker, slower in itertools.pairwise(found.trade_off):
        assert quicker["sd_log"] > slower["sd_log"]


@pytest.mark.parametrize(("units", "failures"), [(12, 4), (400, 200)])
def test_exponential_spacings_give_every_schemes_duration_and_precision(units, failures):
    asked = {"units": units, "failures": failures, "quantity": "mean_life", "reps": 0}
    found = lm.plan("removals", "exponential", assume={"scale": 7}, **asked)
    assert found.sd_log == pytest.approx(failures**-0.5, rel=1e-6)
    assert found.removals == found.type2["removals"]  # all are as precise, and it is the quickest
    assert found.expected_duration == pytest.approx(sum(7 / (units - i) for i in range(failures)))


def test_the_search_finds_what_trying_every_scheme_does(monkeypatch):
    asked = {"assume": WEIBULL, "units": 18, "failures": 7, "quantity": "b_life(50)", "reps": 0}
    every = lm.plan("removals", **asked)
    monkeypatch.setattr(removals, "_MOST_STEPS", 1e6)
    searched = lm.plan("removals", **asked)
    assert (every.exhaustive, searched.exhaustive) == (True, False)
    assert searched.sd_log == pytest.approx(every.sd_log, rel=1e-4)
    assert "too many schemes" in str(searched)


def test_a_heavy_tail_makes_a_duration_infinite_only_when_one_unit_is_left():
    values = {"alpha": 0.8, "theta": 0.1}
    asked = {"units": 12, "failures": 5, "quantity": "b_life(90)", "reps": 0}
    found = lm.plan("removals", "lomax", assume=values, **asked)
    assert (found.removals[-1], found.expected_duration) == (0, None)
    for option in found.trade_off[:-1]:
        on_test = np.cumsum(np.add(option["removals"], 1)[::-1])
        exact = 10 * (np.prod(on_test / (on_test - 1 / 0.8)) - 1)
        assert option["expected_duration"] == pytest.approx(exact, rel=1e-3)


def test_warnings_tell_a_sound_plan_from_one_with_too_few_failures():
    asked = {"quantity": "b_life(50)", "duration": 40, "seed": 1}
    assert not codes(lm.plan("precision", assume=WEIBULL, units=400, **asked))
    few = lm.plan("precision", assume=WEIBULL, units=20, **asked)
    assert "often_no_estimate" in codes(few)
    chance = -math.expm1(-0.16)
    too_few = (1 - chance) ** 20 + 20 * chance * (1 - chance) ** 19
    assert few.simulated["no_estimate"] == pytest.approx(too_few, abs=0.05)
    small = lm.plan("precision", assume=WEIBULL, units=40, **asked)
    assert "simulation_differs" in codes(small)
    priors = {"shape": "between(1,6)", "b10": "between(5,200)"}
    assert codes(lm.plan("precision", priors=priors, units=400, reps=0, **asked)) == [
        "plan_unstable"
    ]


def test_the_refits_estimate_a_coefficient_that_alone_sets_the_scale():
    """Without censoring, the log of a Weibull's scale has an sd of 1.0529 / (shape √n)."""
    known = {"fixed": {"scale": 1000}, "assume": {"shape": 2, "life:log(v)": -2}}
    conditions = {"effects": "life ~ log(v)", "reference": {"v": 1}, "given": {"v": 2}}
    test = {"quantity": "b_life(63.2)", "units": 100, "duration": 2000, "reps": 200, "seed": 1}
    found = lm.plan("precision", "weibull", **known, **conditions, **test)
    assert found.sd_log == pytest.approx(1.0529 / (2 * 10), rel=1e-3)
    assert found.simulated["sd_log"] == pytest.approx(found.sd_log, rel=0.15)
