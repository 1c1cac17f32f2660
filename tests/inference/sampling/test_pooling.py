"""Pooled coordinates are a change of variables, which leaves a posterior as it is."""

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
from lifemix.model.matching import match
from lifemix.model.symmetry import alike_groups


def symmetry_of(formula):
    model, data = match(lm.Model(formula), lm.Data.from_arrays(np.arange(1.0, 30)))
    return Symmetry(Target(model, data), alike_groups(model, data))


@pytest.mark.parametrize(
    ("formula", "groups"),
    [
        ("weibull+weibull", ((1, 0),)),
        ("weibull+weibull+weibull", ((1, 0, 2),)),
        ("weibull+exponential+weibull+exponential", ((2, 0), (1, 3))),
    ],
)
@given(seed=st.integers(0, 1000))
def test_the_inverse_and_the_jacobian(formula, groups, seed):
    pooling = Pooling(symmetry_of(formula), groups)
    point = np.random.default_rng(seed).normal(size=(1, pooling.symmetry.target.dim))
    assert pooling.parted(pooling.pooled(point)) == pytest.approx(point, abs=1e-10)
    steps = 1e-5 * np.eye(point.size)
    slopes = (pooling.pooled(point + steps) - pooling.pooled(point - steps)) / 2e-5
    assert pooling.log_jacobian(point) == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-6)


def test_groups_that_lie_apart_are_not_pooled():
    points = np.random.default_rng(1).normal([-1, 0, 5, 1.5, 8.5], 0.1, (500, 5))
    assert Pooling.suiting(symmetry_of("weibull+weibull"), points).groups == ()


def test_a_needless_component_is_weighed_as_on_a_grid(monkeypatch):
    """The two exponentials may swap, so the quantities compared are those that a swap keeps."""
    lives = np.random.default_rng(2).exponential(1, 3000).round(1) + 0.01
    times, counts = np.unique(lives, return_counts=True)
    priors = {"p1": "beta(2,2)", "scale1": "lognormal(0,0.3)", "scale2": "lognormal(0,0.3)"}
    odds, first, second = np.meshgrid(
        np.linspace(-6, 6, 61), *[np.linspace(-1.3, 1.3, 260)] * 2, indexing="ij", sparse=True
    )
    p = expit(odds)
    logs = 2 * np.log(p * (1 - p)) + stats.norm.logpdf(first, 0, 0.3)
    logs = logs + stats.norm.logpdf(second, 0, 0.3)
    for time, count in zip(times, counts, strict=True):
        one, other = (stats.expon.pdf(time, 0, np.exp(each)) for each in (first, second))
        logs += count * np.log(p * one + (1 - p) * other)
    mass = softmax(logs)

    model, data = match(lm.Model("exponential+exponential", priors), lm.Data.from_arrays(lives))
    rng = np.random.default_rng(3)
    landscape = Landscape(model, data, rng)
    monkeypatch.setattr("lifemix.inference.sampling.pooling._WORTH_POOLING", -np.inf)
    jumper = Jumper(landscape, landscape.modes.draw(2000, rng), rng)
    jumper.adapt(4)
    theta = landscape.target.to_natural(np.concatenate(jumper.chains(4, 2000)[0]))
    drawn = theta[:, 0] * (1 - theta[:, 0]), np.abs(np.log(theta[:, 1] / theta[:, 2]))
    for found, values in zip(drawn, (p * (1 - p), np.abs(first - second)), strict=True):
        assert found.mean() == pytest.approx((mass * values).sum(), abs=4 * found.std() / 4000**0.5)
