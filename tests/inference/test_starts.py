import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifemix.engine.target import Target
from lifemix.inference.search.numbering import by_median_life, nearest_to, swapped
from lifemix.inference.search.spikes import spikes
from lifemix.model.spec import Model
from lifemix.model.starts import starting_points
from lifemix.model.symmetry import permute
from lifemix.rows.table import Data

MODELS = [
    Model("lindley"),
    Model("weibull+weibull", priors={"p1": "uniform(0.1,0.2)", "shape2": "uniform(7,8)"}),
    Model("weibull_rate+lomax", fixed={"theta1": 0.5, "theta2": 1.5}),
    Model("generalized_rayleigh+generalized_rayleigh", shared=["alpha"]),
    Model("transmuted_lomax+lognormal+immortal", fixed={"p2": 0.1}),
    Model("weibull*gamma"),
]


@settings(max_examples=60)
@given(
    st.sampled_from(MODELS),
    st.integers(0, 10**6),
    st.integers(1, 40),
    st.floats(0, 1),
    st.floats(-6, 9),
    st.integers(1, 20),
)
def test_starts_lie_inside_the_bounds_for_any_data(model, seed, rows, censored, digits, count):
    rng = np.random.default_rng(seed)
    times = np.ceil(5 * rng.exponential(size=rows)) * 10**digits
    upper = np.where(rng.random(rows) < censored, np.inf, times * rng.choice([1, 1, 2], rows))
    labels = rng.integers(0, min(model.k, 2) + 1, rows) * (seed % 2) * (model.k > 1)
    data = Data.from_arrays(times, upper, count=rng.integers(1, 9, rows), component=labels)
    theta = starting_points(model, data, count, rng)
    assert theta.shape == (count, len(model.free))
    for name, values in model.values(theta).items():
        low, high = model.bounds(name)
        assert ((low < values) & (values < high)).all(), name


def test_a_rate_suits_a_fixed_exponent_in_any_unit():
    lives = 1e8 * np.random.default_rng(0).weibull(1.0, 100)
    model = Model("weibull_rate", fixed={"theta": 3.0})
    alpha = starting_points(model, Data.from_arrays(lives), 1, np.random.default_rng(0))[0, 0]
    assert 0.2 < (np.log(2) / alpha) ** (1 / 3) / np.median(lives) < 5


def test_starts_follow_the_labels():
    data = Data.from_arrays([100.0, 120, 150, 1, 2, 3], component=[1, 1, 1, 2, 2, 2])
    model = Model("weibull+weibull")
    values = model.values(starting_points(model, data, 10, np.random.default_rng(0)))
    assert (values["scale1"] > 10 * values["scale2"]).all()


@pytest.mark.parametrize(
    ("close_failures", "shape", "label", "expected"),
    [(3, 500, 0, True), (7, 500, 0, False), (3, 20, 0, False), (3, 500, 1, False)],
)
def test_a_spike_is_narrow_and_explains_few_failures(close_failures, shape, label, expected):
    times = np.concatenate([np.arange(1.0, 21), np.linspace(49.99, 50.01, close_failures)])
    data = Data.from_arrays(times, component=label * (1 + (times > 40)))
    theta = np.array([[0.8, 1.5, 12.0, shape, 50.0]])
    assert spikes(Model("weibull+weibull"), data, theta).tolist() == [expected]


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
