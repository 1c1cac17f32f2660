import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from lifemix.model.spec import Model
from lifemix.model.starts import crossover, starting_points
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


def test_crossing_exchanges_one_component_of_the_same_family_and_rescales_the_weights():
    model = Model("exponential+exponential+lognormal")
    best, other = [0.5, 0.3, 1, 2, 3, 4], [0.1, 0.5, 10, 20, 30, 40]
    found = crossover(model, np.array(best), np.array([other]))
    expected = [
        [0.1 / 0.6, 0.3 / 0.6, 10, 2, 3, 4],
        [0.5, 0.3, 20, 2, 3, 4],
        [0.5 / 0.8, 0.1 / 0.8, 1, 10, 3, 4],
        [0.5 / 1.2, 0.5 / 1.2, 1, 20, 3, 4],
        [0.5 / 1.2, 0.3 / 1.2, 1, 2, 30, 40],
    ]
    np.testing.assert_allclose(found, expected)
