import numpy as np
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.differentiate import jacobian

from lifemix.model.coordinates import Coordinates
from lifemix.model.spec import Model

MODELS = [
    Model("lognormal+weibull_rate"),
    Model("weibull+weibull", priors={"p1": "uniform(0.1,0.2)", "shape2": "uniform(7,8)"}),
    Model(
        "lognormal",
        priors={"mu": pm.TruncatedNormal.dist(0, 1, upper=2), "sigma": pm.Pareto.dist(3, 0.5)},
    ),
    Model("+".join(["exponential"] * 5), fixed={"p1": 0.1, "p2": 0.2, "p3": 0.3}),
    Model("transmuted_lomax+weibull+immortal"),
]


@settings(max_examples=40)
@given(st.sampled_from(MODELS), st.integers(0, 1000))
def test_the_map_inverts_and_its_jacobian_is_scipys(model, seed):
    coordinates = Coordinates.of(model)
    numbers = np.array(coordinates.numbers_of(model))
    u = np.random.default_rng(seed).standard_normal(len(model.free))
    theta = coordinates.to_natural(u, numbers)
    np.testing.assert_allclose(coordinates.to_free(theta, numbers), u, atol=1e-9)
    slopes = jacobian(lambda u: coordinates.to_natural(u.T, numbers).T, u).df
    log_jacobian = coordinates.constrain(u, numbers, np)[1]
    assert log_jacobian == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-6)


def test_rounding_in_the_sum_of_fixed_weights_leaves_the_others_a_simplex():
    """Added in turn, 0.1, 0.6 and 0.1 fall short of 0.8."""
    model = Model("+".join(["exponential"] * 6), fixed={"p1": 0.1, "p2": 0.6, "p3": 0.1})
    coordinates = Coordinates.of(model)
    values = coordinates.constrain(
        np.full(len(model.free), 3.0), coordinates.numbers_of(model), np
    )[0]
    odds = np.exp([3.0, 3.0, 0.0])
    assert [values[p] for p in ("p4", "p5", "p6")] == pytest.approx(0.2 * odds / odds.sum())
