import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifemix.engine.target import Target
from lifemix.inference.search.numbering import by_median_life, nearest_to, swapped
from lifemix.model.spec import Model
from lifemix.model.symmetry import permute
from lifemix.rows.table import Data


@settings(max_examples=20)
@given(st.permutations(range(3)), st.sampled_from([(), ("shape",)]), st.integers(0, 1000))
def test_swapping_coordinates_is_swapping_components(order, shared, seed):
    model = Model("weibull+weibull+weibull", shared=shared)
    target = Target(model, Data.from_arrays([1.0]))
    points = np.random.default_rng(seed).standard_normal((2, target.dim))
    np.testing.assert_allclose(
        target.to_natural(swapped(model, points, np.array([order, order]))),
        permute(model, target.to_natural(points), order),
    )


def test_resemblance_keeps_apart_components_whose_medians_cross():
    model = Model("weibull+weibull")
    target = Target(model, Data.from_arrays([1.0]))
    reference, crossed = target.to_free([[0.5, 0.8, 100, 6, 70], [0.45, 0.85, 115, 6.5, 69]])
    by_median = by_median_life(target, [(0, 1)], crossed[None])
    assert target.to_natural(by_median)[0, 1] == pytest.approx(6.5)
    np.testing.assert_allclose(nearest_to(model, [(0, 1)], by_median, reference)[0], crossed)
