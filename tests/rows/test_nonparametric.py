import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

from lifemix.rows.nonparametric import survival_curve
from lifemix.rows.table import Data


def test_kaplan_meier_matches_scipy_with_ties_and_counts():
    rng = np.random.default_rng(0)
    times, survived = rng.integers(1, 30, 80), rng.random(80) < 0.4
    count = rng.integers(1, 4, 80)
    curve = survival_curve(Data.from_arrays(times, np.where(survived, np.inf, times), count=count))
    units = stats.CensoredData.right_censored(times.repeat(count), survived.repeat(count))
    ages = np.arange(0, 31, 0.5)
    assert curve.at(ages) == pytest.approx(stats.ecdf(units).sf.evaluate(ages), abs=1e-12)


def test_a_late_unit_is_at_risk_only_after_its_entry():
    data = Data.from_arrays([2, 3, 5, 6], [2, 3, 5, np.inf], entry=[0, 0, 2, 4])
    assert survival_curve(data).survival == pytest.approx([1 / 2, 1 / 4, 1 / 8])


def test_fractional_counts_and_no_failures():
    data = Data.from_arrays([1, 2], [1, np.inf])
    halves = Data(**{**vars(data), "count": np.array([0.5, 1.5])})
    assert survival_curve(halves).at([0.5, 1]) == pytest.approx([1, 0.75])
    assert survival_curve(data.take(np.array([1]))).at(5) == 1


def test_inspections_on_one_calendar_give_the_life_table():
    data = Data.from_arrays([0, 1, 1, 2, 2], [1, np.inf, 2, np.inf, 3], count=[10, 30, 20, 10, 30])
    curve = survival_curve(data)
    assert (curve.earliest.tolist(), curve.times.tolist()) == ([0, 1, 2], [1, 2, 3])
    assert curve.survival == pytest.approx([0.9, 0.6, 0], abs=1e-7)


def test_single_inspections_give_the_isotonic_regression():
    rng = np.random.default_rng(2)
    looks = np.sort(rng.uniform(0, 2, 300))
    failed = rng.weibull(1.5, 300) < looks
    data = Data.from_arrays(np.where(failed, 0, looks), np.where(failed, looks, np.inf))
    expected = 1 - optimize.isotonic_regression(failed.astype(float)).x
    assert survival_curve(data).at(looks) == pytest.approx(expected, abs=1e-6)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(1, 8), st.sampled_from([0, 1, 2, 5, np.inf])), min_size=1))
def test_no_distribution_is_likelier_than_turnbulls(rows):
    lower, width = np.array([*rows, (0, 3)], dtype=float).T
    upper = lower + width
    curve = survival_curve(Data.from_arrays(lower, upper))
    likelihood = curve.at(lower - 0.1 * (width == 0)) - np.where(width < np.inf, curve.at(upper), 0)
    ages = np.arange(0.5, 15, 0.5)[:, None]
    covers = ((ages > lower) & (ages <= upper)) | ((ages == lower) & (width == 0))
    # The Kuhn-Tucker condition: moving mass to any age must not raise the likelihood.
    assert (covers / likelihood).mean(axis=1).max() < 1 + 1e-6


def test_many_intervals_with_late_entry_recover_the_true_curve():
    rng = np.random.default_rng(3)
    entry = rng.uniform(0, 1, 40_000) * (rng.random(40_000) < 0.5)
    lives = np.sqrt(entry**2 + rng.exponential(size=entry.size))
    spacing = rng.uniform(0.02, 0.2, entry.size)
    lower = entry + (lives - entry) // spacing * spacing
    curve = survival_curve(Data.from_arrays(lower, lower + spacing, entry=entry))
    ages = np.array([0.3, 0.7, 1.2, 1.8])
    # Four binomial standard errors for the 20,000 units watched from new.
    assert curve.at(ages) == pytest.approx(np.exp(-(ages**2)), abs=4 * 0.5 / np.sqrt(20_000))


def test_the_band_is_greenwoods_on_the_log_odds():
    """Five units: failures at 1 and 3, survivors at 2, 4 and 4."""
    curve = survival_curve(Data.from_arrays([1, 2, 3, 4, 4], [1, np.inf, 3, np.inf, np.inf]))
    survival, variance = np.array([4 / 5, 8 / 15]), np.array([1 / 20, 1 / 20 + 1 / 6])
    reach = 1.6448536 * np.sqrt(variance) / (1 - survival)
    expected = [special.expit(special.logit(survival) + side * reach) for side in (-1, 1)]
    np.testing.assert_allclose(curve.band(0.9), expected, rtol=1e-6)
    assert np.isnan(survival_curve(Data.from_arrays([1, 2])).band()[0][-1])
    assert survival_curve(Data.from_arrays([1, 2], [3, 4])).band() is None


def test_right_truncated_times_give_lynden_bells_estimate():
    rng = np.random.default_rng(0)
    lives, limits = rng.weibull(1.5, 400), rng.uniform(0.5, 2, 400)
    lives, limits = lives[lives <= limits], limits[lives <= limits]
    curve = survival_curve(Data.from_arrays(lives, right_truncation=limits))
    times = np.sort(lives)
    could_be_seen = [((lives <= time) & (time <= limits)).sum() for time in times]
    before = np.cumprod((1 - 1 / np.array(could_be_seen))[::-1])[::-1]
    np.testing.assert_allclose(1 - curve.at(times), np.append(before[1:], 1), atol=1e-6)
    assert curve.horizon == limits.max()


def test_truncated_intervals_beside_survivors_and_late_entries():
    rng = np.random.default_rng(1)
    size = 40_000
    lives, entry = 6 * rng.weibull(1.5, size), rng.integers(0, 3, size)
    limits = rng.choice([4, 6, 9, np.inf], size)
    data = Data.from_arrays(
        np.minimum(lives // 1, 9),
        np.where(lives > 9, np.inf, lives // 1 + 1),
        entry=entry,
        right_truncation=limits,
    ).take((entry < lives) & (lives <= limits))
    ages = np.arange(1, 10)
    curve = survival_curve(data)
    np.testing.assert_allclose(curve.at(ages), np.exp(-((ages / 6) ** 1.5)), atol=0.012)
    assert curve.horizon == np.inf
