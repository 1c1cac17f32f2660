import numpy as np
import pytest
from scipy import stats

from lifemix.model import tails


@pytest.mark.parametrize(
    ("ours", "reference"),
    [
        (tails.normal(1, 2), stats.norm(1, 2)),
        (tails.gamma(2.5, 4), stats.gamma(2.5, scale=0.25)),
        (tails.beta(3, 40), stats.beta(3, 40)),
    ],
)
@pytest.mark.parametrize("inverse", ["ppf", "isf"])
def test_a_range_far_out_in_either_tail(ours, reference, inverse):
    low, high = sorted(getattr(reference, inverse)([1e-20, 3e-20]))
    assert ours.share(low, high) == pytest.approx(2e-20, rel=1e-9, abs=0)
    draws = ours.draw(np.random.default_rng(0), 500, low, high)
    tail = reference.cdf if inverse == "ppf" else reference.sf
    assert stats.kstest(tail(draws) * 1e20, stats.uniform(1, 2).cdf).pvalue > 1e-3
