"""A small, seeded simulation-based calibration, and proof that it can fail."""

import numpy as np
import pytest

from benchmarks.calibration import defaults, hidden_truths, sbc, uniformity, wrong_models


@pytest.mark.slow
@pytest.mark.parametrize(("name", "sets"), [("icicr_type2_hybrid", 100), ("weibull+weibull", 40)])
def test_the_truth_ranks_like_any_draw(name, sets):
    verdict = sbc.Verdict.of([sbc.trial(name, 1, number) for number in range(sets)])
    assert "log-likelihood" in verdict.p_values
    assert verdict.is_inside_bands
    assert verdict.covers


@pytest.mark.slow
def test_a_likelihood_that_ignores_survivors_fails():
    records = [sbc.trial("survivors_ignored", 1, number) for number in range(40)]
    assert not sbc.Verdict.of(records).is_inside_bands


def test_uniform_ranks_leave_the_band_as_often_as_stated():
    rng = np.random.default_rng(1)
    low, high = uniformity.band(200, 0.1)
    curves = [uniformity.running_counts(rng.integers(100, size=200)) / 200 for _ in range(2000)]
    outside = np.mean([((curve < low) | (curve > high)).any() for curve in curves])
    assert outside == pytest.approx(0.1, abs=3 * np.sqrt(0.09 / 2000))


@pytest.mark.slow
def test_the_defaults_neither_crash_nor_stall():
    records = [defaults.trial(1, number) for number in range(12)]
    found = defaults.measures(records)
    assert (sum(found["Crashed or refused"]), sum(found["Converged"])) == (0, 12)


@pytest.mark.parametrize("number", range(len(hidden_truths.KINDS)))
def test_the_true_answers_agree_with_simulated_lives(number):
    case = hidden_truths.simulate(1, number)
    lives = case.truth.draw(100_000, np.random.default_rng(0))[0]
    for each in wrong_models.questions(case):
        if each["question"] == "reliability":
            assert np.mean(lives > each["at"]) == pytest.approx(each["truth"], abs=0.007)
        if each["question"] == "b_life":
            assert np.mean(lives <= each["truth"]) == pytest.approx(each["at"] / 100, rel=0.13)


def test_answers_are_counted_by_their_warnings():
    def answer(truth, warnings):
        ends = {"eti": [1, 2], "any_model": [0, None]}
        return ends | {"truth": truth, "warnings": warnings, "inside": not warnings}

    answers = [answer(1.5, []), answer(3, []), answer(3, ["extrapolated"])]
    text = wrong_models.table([{"kind": "threshold", "answers": answers}])
    assert "No warning: covered | 1 of 2" in text
    assert "`any_model` covered | 1 of 1" in text
