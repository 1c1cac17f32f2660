import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from lifemix.prediction.counts import FailureCount
from lifemix.prediction.fleet import binned_ages


def by_convolution(chances, units):
    """The chance of at least 0, 1, ... failures."""
    masses = np.ones(1)
    for chance, count in zip(chances, units, strict=True):
        masses = np.convolve(masses, stats.binom.pmf(np.arange(count + 1), count, chance))
    return np.append(np.cumsum(masses[::-1])[::-1], 0.0)


def tails(chances, units):
    count = FailureCount(np.atleast_2d(chances), np.array(units, dtype=float))
    return np.array([count.at_least(j) for j in range(sum(units) + 2)]).T


chance = st.one_of(st.floats(1e-9, 1), st.sampled_from([0.0, 0.1, 0.5, 0.9, 1.0]))


@settings(max_examples=60)
@given(st.lists(st.tuples(chance, st.integers(1, 60)), min_size=1, max_size=6))
def test_small_counts_are_exact(groups):
    chances, units = zip(*groups, strict=True)
    np.testing.assert_allclose(tails(chances, units)[0], by_convolution(chances, units), atol=1e-8)


def test_narrow_and_wide_draws_side_by_side():
    units = [900, 400, 1]
    chances = np.array([[0.001, 0.01, 0.3], [0.08, 0.11, 0.9], [0.5, 0.2, 0.1], [0.999, 0.97, 1]])
    expected = [by_convolution(row, units) for row in chances]
    np.testing.assert_allclose(tails(chances, units), expected, atol=1e-5)


def test_rare_failures_among_a_billion_units_are_poisson():
    count = FailureCount(np.array([[1e-9, 3e-9]]), np.array([1e9, 1e9]))
    found = [count.at_least(j)[0] for j in range(1, 15)]
    np.testing.assert_allclose(found, stats.poisson(4).sf(np.arange(14)), atol=1e-8)


@pytest.mark.parametrize("size", [401, 3000, 300_000])
def test_gathered_ages_keep_the_units_and_the_expected_failures(size):
    rng = np.random.default_rng(size)
    ages = np.append(rng.lognormal(6, 1.2, size), 0.0)
    counts = rng.integers(1, 4, ages.size).astype(float)
    few, units = binned_ages(ages, counts)

    def chance(age):
        return -np.expm1((age / 3000) ** 4 - ((age + 50) / 3000) ** 4)

    assert few.size <= 403
    assert units.sum() == counts.sum()
    assert (units == units.round()).all()
    assert units @ chance(few) == pytest.approx(counts @ chance(ages), rel=2e-4)
