"""A small, seeded simulation-based calibration, and proof that it can fail."""

import numpy as np
import pytest

from benchmarks.calibration import defaults, sbc, uniformity


@pytest.mark.parametrize(("name", "sets"), [("icicr_type2_hybrid", 100), ("weibull+weibull", 40)])
def test_the_truth_ranks_like_any_draw(name, sets):
    verdict = sbc.Verdict.of([sbc.trial(name, 1, number) for number in range(sets)])
    assert "log-likelihood" in verdict.p_values
    assert verdict.is_inside_bands
    assert verdict.covers


def test_a_likelihood_that_ignores_survivors_fails():
    records = [sbc.trial("survivors_ignored", 1, number) for number in range(40)]
    assert not sbc.Verdict.of(records).is_inside_bands


def test_uniform_ranks_leave_the_band_as_often_as_stated():
    rng = np.random.default_rng(1)
    low, high = uniformity.band(200, 0.1)
    curves = [uniformity.running_counts(rng.integers(100, size=200)) / 200 for _ in range(2000)]
    outside = np.mean([((curve < low) | (curve > high)).any() for curve in curves])
    assert outside == pytest.approx(0.1, abs=3 * np.sqrt(0.09 / 2000))


def test_the_defaults_neither_crash_nor_stall():
    records = [defaults.trial(1, number) for number in range(12)]
    (_, crashed, *_), (_, converged, *_), *_ = defaults.measures(records)
    assert (crashed, converged) == (0, 12)
