"""Each warning, on data made to deserve it and on data made not to."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.misfit import WATCHES, censored, inspected, one_group, one_weibull, two_groups
from lifemix.diagnostics import run_checks
from lifemix.diagnostics.sensitivity import sensitivity
from lifemix.fitting.pipeline import infer
from lifemix.inference.contract import Options
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.reading.read import read
from lifemix.rows.table import Data

OPTIONS = Options(seed=1)


def fitted(model, data, method):
    model, data = match(Model(model) if isinstance(model, str) else model, data)
    inference, compact = infer(model, data, OPTIONS, method)
    return inference, data, compact


def warnings(model, data, method="nuts"):
    return {c.code: c.message for c in run_checks(*fitted(model, data, method), OPTIONS)}


@pytest.mark.parametrize("watch", WATCHES)
def test_poor_fit_tells_a_wrong_model_from_a_right_one(watch):
    def alarms(lives_of):
        samples = (WATCHES[watch](lives_of(s), np.random.default_rng([s, 1])) for s in range(6))
        return sum("poor_fit" in warnings(one_weibull(data), data, "mle") for data in samples)

    assert alarms(lambda seed: one_group(1000, seed)) <= 1
    assert alarms(lambda seed: two_groups(1000, seed)[0]) == 6


def test_poor_fit_is_not_diluted_by_survivors():
    early = Data.from_arrays(one_group(40) / 20)
    data = early.followed_by(Data.from_arrays(1000, np.inf, count=100_000))
    assert "poor_fit" in warnings("weibull", data, "mle")
    assert "poor_fit" not in warnings("weibull+immortal", data, "mle")


def test_poor_fit_sees_labels_that_the_times_do_not_explain():
    lives = np.random.default_rng(0).exponential(10, 400)
    model = Model("exponential*exponential")  # each mode's share is the same at every age
    by_age = Data.from_arrays(lives, component=1 + (lives > 7), labels=("seal", "shaft"))
    message = warnings(model, by_age, "mle")["poor_fit"]
    assert "labelled failures" in message
    assert "(seal)" in message or "(shaft)" in message
    assert not warnings(model, Data.from_arrays(lives, component=[1, 2] * 200), "mle")


def test_known_groups_may_be_watched_for_different_times():
    lives, group = two_groups(1000, share=0.5, scales=(60, 80), shapes=(1, 4))
    data = censored(lives, np.where(group == 1, 30, 120), component=group)
    assert "poor_fit" not in warnings("weibull+weibull", data, "mle")
    assert "of component 2" in warnings("exponential+exponential", data, "mle")["poor_fit"]


@pytest.mark.parametrize("method", ["nuts", "mle", "lindley", "tierney_kadane"])
def test_large_separated_groups_raise_nothing(method):
    assert not warnings("weibull+weibull", censored(two_groups(600)[0], 170), method)


def test_too_few_failures():
    found = warnings("weibull", censored(np.array([3.0, 7, 20, 20, 20]), 10))
    assert "only 2 units failed" in found["weakly_identified"]


def test_a_component_without_failures_is_named():
    lives, group = two_groups(300, scales=(5, 1000))
    data = censored(lives, 60, component=np.where(lives <= 60, group, 0), labels=("seal", "shaft"))
    message = warnings("weibull+weibull", data)["weakly_identified"]
    assert "about shape2 and scale2: component 2 (shaft) accounts for none" in message


def test_overlapping_components():
    message = warnings("weibull+weibull", Data.from_arrays(one_group(300)))["weakly_identified"]
    assert "overlap" in message


def test_a_wald_interval_that_leaves_the_range():
    inference, data, compact = fitted("weibull", Data.from_arrays(one_group(100)), "mle")
    assert not run_checks(inference, data, compact, OPTIONS)
    wide = replace(inference.parameters["scale"], intervals={"wald": (-5.0, 200.0)})
    inference = replace(inference, parameters={**inference.parameters, "scale": wide})
    (caveat,) = run_checks(inference, data, compact, OPTIONS)
    assert "Wald interval of scale" in caveat.message
    assert "--prior" not in caveat.message


@pytest.mark.parametrize("method", ["nuts", "exact"])
def test_a_prior_that_outweighs_the_data(method):
    found = warnings(
        Model("weibull", {"shape": "gamma(400,200)"}), censored(one_group(20), 150), method
    )
    assert "shape is little narrower than its prior" in found["weakly_identified"]
    assert "For shape the prior counts for more" in found["prior_sensitive"]


@pytest.mark.parametrize("prior", ["gamma(20,2)", "uniform(0,60)", "lognormal(6,0.2)"])
def test_a_prior_in_conflict(prior):
    model, data = Model("weibull", {"scale": prior}), Data.from_arrays(one_group(60))
    assert f"{prior} expects scale between" in warnings(model, data)["prior_sensitive"]
    assert not warnings(model, data, "mle")


def test_sensitivity_grows_with_the_shift_that_the_prior_causes():
    draws = np.random.default_rng(0).standard_normal((4000, 2))
    slight, strong = (sensitivity(draws, pull * draws[:, 0]) for pull in (0.1, 1.0))
    assert strong[0] == pytest.approx(10 * slight[0], rel=0.02)
    assert max(slight[0], strong[1]) < 0.05 < strong[0]


@pytest.mark.parametrize("n", [4, 60])
def test_warnings_do_not_depend_on_the_time_unit(n):
    codes = [
        set(warnings("weibull_rate", Data.from_arrays(one_group(n) * unit)))
        for unit in (1e-8, 1e-2, 1e7)
    ]
    assert codes[0] == codes[1] == codes[2]
    assert bool(codes[0]) == (n == 4)


def test_heavy_ties_however_they_are_written():
    lives = np.append(two_groups(60)[0], [120.0] * 9)
    times, count = np.unique(lives, return_counts=True)
    for data in (Data.from_arrays(lives, unit="h"), Data.from_arrays(times, count=count, unit="h")):
        message = warnings("weibull+weibull", data, "mle")["tied_times"]
        assert "9 of the 69 failures are recorded at exactly 120 h" in message


def test_fine_rounding_tied_survivors_and_intervals_are_not_ties():
    lives = two_groups(5000)[0]
    for data in (censored(np.maximum(lives.round(1), 0.1), 150), inspected(lives, None)):
        assert "tied_times" not in warnings("weibull+weibull", data, "mle")


def test_a_warning_gives_the_range_of_all_the_draws():
    inference, *rows = fitted("weibull+weibull", read("windshield"), "nuts")
    values = inference.model.values(inference.draws)
    medians = values["scale1"] * np.log(2) ** (1 / values["shape1"])
    low, high = np.quantile(medians, [0.025, 0.975], method="hazen")
    found = {c.code: c.message for c in run_checks(inference, *rows, OPTIONS)}
    assert f"anything from {low:.3g} to {high:.3g}" in found["weakly_identified"]


def test_a_flat_prior_has_no_quarrel_with_a_rare_group():
    lives = np.append(one_group(12) / 100, 100 * one_group(4000, 1) ** 0.5)
    found = run_checks(*fitted("weibull+weibull", censored(lives, 900), "nuts"), OPTIONS)
    assert not any("p1" in caveat.about for caveat in found)


def test_the_advice_on_a_default_prior_can_be_pasted():
    data = Data.from_arrays(one_group(6) ** 0.02)
    (caveat,) = (
        c for c in run_checks(*fitted("weibull", data, "nuts"), OPTIONS) if "prior" in c.code
    )
    assert caveat.about[0] == "shape"
    assert '--prior "shape=lognormal(0.5,1.8)"' in caveat.message
    wider = Model("weibull", {"shape": "lognormal(0.5,1.8)"})
    shapes = [np.median(fitted(each, data, "nuts")[0].draws[..., 0]) for each in ("weibull", wider)]
    assert shapes[1] > 1.2 * shapes[0]
