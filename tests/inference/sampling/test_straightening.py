"""Anchored scales are a change of variables, which leaves a posterior as it is."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, softmax

import lifemix as lm
from lifemix.engine.target import Target
from lifemix.inference.sampling.importance_resampling import Jumper
from lifemix.inference.sampling.modes import Landscape
from lifemix.inference.sampling.pooling import Pooling
from lifemix.inference.sampling.relabel import Symmetry
from lifemix.inference.sampling.straightening import Straightening
from lifemix.model.matching import match
from lifemix.model.symmetry import alike_groups

FAILURES = np.linspace(0.2, 0.99, 60)


def stopped_early(model, survivors=2000):
    times = np.append(FAILURES, np.ones(survivors))
    return match(model, lm.Data.from_arrays(times, np.where(times < 1, times, np.inf)))


def suiting(model, survivors=2000):
    model, data = stopped_early(model, survivors)
    symmetry = Symmetry(Target(model, data), alike_groups(model, data))
    points = np.random.default_rng(1).normal(size=(200, symmetry.target.dim))
    return Straightening.suiting(symmetry, data, points)


@pytest.mark.parametrize(
    ("model", "anchored"),
    [
        (lm.Model("weibull+lognormal"), (0, 1)),
        (lm.Model("weibull+immortal"), (0,)),
        (lm.Model("gamma+weibull"), (1,)),
        (lm.Model("weibull+weibull", fixed={"scale1": 2}), (1,)),
        (lm.Model("weibull+weibull", shared=["scale"]), ()),
        (lm.Model("weibull*weibull"), ()),
    ],
)
def test_only_a_scale_of_its_own_is_anchored(model, anchored):
    assert suiting(model).anchored == anchored
    assert suiting(model, survivors=20).anchored == ()


@pytest.mark.parametrize(
    ("formula", "groups"),
    [("weibull+lognormal", ()), ("weibull+weibull+loglogistic", ((1, 0),))],
)
@given(seed=st.integers(0, 1000))
def test_the_inverse_and_the_jacobian(formula, groups, seed):
    found = suiting(lm.Model(formula))
    symmetry = found.pooling.symmetry
    change = Straightening(Pooling(symmetry, groups), found.failed, found.anchored)
    point = np.random.default_rng(seed).normal(0, 0.7, (1, symmetry.target.dim))
    assert not np.allclose(change.straightened(point), change.pooling.pooled(point))
    assert change.restored(change.straightened(point)) == pytest.approx(point, abs=1e-9)
    steps = 1e-5 * np.eye(point.size)
    slopes = (change.straightened(point + steps) - change.straightened(point - steps)) / 2e-5
    assert change.log_jacobian(point) == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-6)


def test_a_weight_that_trades_against_a_scale_is_weighed_as_on_a_grid():
    odds, log_shape, log_scale = np.meshgrid(
        np.linspace(-5, 7, 160), np.linspace(0, 1.5, 50), np.linspace(-1, 4, 400),
        indexing="ij", sparse=True,
    )  # fmt: skip
    p, life = expit(odds), stats.weibull_min(np.exp(log_shape), scale=np.exp(log_scale))
    logs = sum(life.logpdf(time) for time in FAILURES) + FAILURES.size * np.log(p)
    logs += 2000 * np.log1p(-p * life.cdf(1)) + np.log(p * (1 - p))
    mass = softmax(logs + stats.norm.logpdf(log_shape, 0.5, 0.9) + stats.norm.logpdf(log_scale))

    priors = {"p1": "beta(1,1)", "shape1": "lognormal(0.5,0.9)", "scale1": "lognormal(0,1)"}
    rng = np.random.default_rng(3)
    landscape = Landscape(*stopped_early(lm.Model("weibull+immortal", priors)), rng)
    jumper = Jumper(landscape, landscape.modes.draw(2000, rng), rng)
    jumper.adapt(4)
    theta = landscape.target.to_natural(np.concatenate(jumper.chains(4, 2000)[0]))
    drawn = theta[:, 0], np.log(theta[:, 1]), np.log(theta[:, 2])
    for found, values in zip(drawn, (p, log_shape, log_scale), strict=True):
        assert found.mean() == pytest.approx((mass * values).sum(), abs=4 * found.std() / 4000**0.5)
