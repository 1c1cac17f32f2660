"""Distributions that begin or end at an age of their own, against SciPy."""

import numpy as np
import pytest
from scipy import stats

import lifemix as lm


def weibull3(shape):
    known = lm.distribution("weibull3", shape=shape, scale=300, threshold=500)
    return known, stats.weibull_min(shape, 500, 300)


def gev(xi):
    return lm.distribution("gev", loc=1000, scale=5, xi=xi), stats.genextreme(-xi, 1000, 5)


@pytest.mark.parametrize(
    ("pair", "value", "mode"),
    [
        (weibull3, 2, 500 + 300 / 2**0.5),
        (weibull3, 1, 500),
        (weibull3, 0.25, 500),
        (gev, 0.2, 1000 + 25 * (1.2**-0.2 - 1)),
        (gev, -0.4, 1000 - 12.5 * (0.6**0.4 - 1)),
        (gev, -1.5, 1000 + 5 / 1.5),
    ],
)
def test_moments_ends_and_modes(pair, value, mode):
    ours, theirs = pair(value)
    assert ours.stats("mv") == pytest.approx(theirs.stats("mv"), rel=1e-7)
    assert ours.entropy() == pytest.approx(theirs.entropy(), abs=2e-3)
    assert ours.ppf([0, 1]) == pytest.approx(np.maximum(theirs.support(), 0), rel=1e-12)
    assert ours.modes() == pytest.approx([mode], rel=1e-7)
    assert not ours.peaks_at_zero


def test_nothing_is_nan_outside():
    ours, _ = gev(-0.4)
    assert (ours.pdf(2000), ours.sf(2000), ours.cdf(2000)) == (0, 0, 1)
    assert (ours.hazard(2000), ours.mean_residual_life(2000)) == (np.inf, 0)
    assert "No unit outlives 1012.5." in ours.describe()["notes"]
    early, theirs = weibull3(0.7)
    assert (early.hazard(100), early.sf(100)) == (0, 1)
    assert early.mean_residual_life(100) == pytest.approx(theirs.mean() - 100)


def test_each_component_has_its_own_support_and_no_other_number_has_one():
    fixed = {"p1": 0.5, "scale1": 1, "scale2": 1, "threshold1": 1, "threshold2": 5}
    both = lm.distribution("weibull3+weibull3", shape1=2, shape2=2, **fixed)
    assert [both.support(j) for j in (0, 1, 2)] == [(1, np.inf), (1, np.inf), (5, np.inf)]
    for component in (-1, 3):
        with pytest.raises(lm.InputError, match="from 1 to 2"):
            both.support(component)
