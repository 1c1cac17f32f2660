"""A change of variables must be invertible, and must leave the posterior as it is."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, softmax

import lifemix as lm
from lifemix.engine.target import Target
from lifemix.inference.sampling.importance_resampling import ImportanceResampler
from lifemix.inference.sampling.modes import PosteriorModes
from lifemix.inference.sampling.reparameterisation import Reparameterisation
from lifemix.model.matching import match
from lifemix.model.symmetry import exchangeable_groups

FAILURES = np.linspace(0.2, 0.99, 60)


def stopped_early(model, survivors=2000):
    times = np.append(FAILURES, np.ones(survivors))
    return match(model, lm.Data.from_arrays(times, np.where(times < 1, times, np.inf)))


def suiting(model, survivors=2000, points=None):
    model, data = stopped_early(model, survivors)
    if points is None:
        points = np.random.default_rng(1).normal(size=(200, len(model.free)))
    return Reparameterisation.suiting(
        Target(model, data), exchangeable_groups(model, data), data, points
    )


@pytest.mark.parametrize(
    ("model", "by_quantile"),
    [
        (lm.Model("weibull+lognormal"), (0, 1)),
        (lm.Model("weibull+immortal"), (0,)),
        (lm.Model("gamma+weibull"), (1,)),
        (lm.Model("weibull+weibull", fixed={"scale1": 2}), (1,)),
        (lm.Model("weibull+weibull", shared=["scale"]), ()),
        (lm.Model("weibull*weibull"), ()),
    ],
)
def test_only_a_scale_of_its_own_becomes_a_quantile(model, by_quantile):
    assert suiting(model).by_quantile == by_quantile
    assert suiting(model, survivors=20).by_quantile == ()


@pytest.mark.parametrize(
    ("formula", "groups"),
    [("weibull+lognormal", ()), ("weibull+weibull+loglogistic", ((1, 0),))],
)
@given(seed=st.integers(0, 1000))
def test_the_inverse_and_the_jacobian(formula, groups, seed):
    change = replace(suiting(lm.Model(formula)), by_mean=groups)
    point = np.random.default_rng(seed).normal(0, 0.7, (1, change.target.dim))
    assert not np.allclose(change.forward(point), replace(change, by_quantile=()).forward(point))
    assert change.inverse(change.forward(point)) == pytest.approx(point, abs=1e-9)
    steps = 1e-5 * np.eye(point.size)
    slopes = (change.forward(point + steps) - change.forward(point - steps)) / 2e-5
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
    posterior = PosteriorModes(*stopped_early(lm.Model("weibull+immortal", priors)), rng)
    resampler = ImportanceResampler(posterior, posterior.modes.draw(2000, rng), rng)
    resampler.adapt(4)
    theta = posterior.target.to_natural(np.concatenate(resampler.chains(4, 2000)[0]))
    drawn = theta[:, 0], np.log(theta[:, 1]), np.log(theta[:, 2])
    for found, values in zip(drawn, (p, log_shape, log_scale), strict=True):
        assert found.mean() == pytest.approx((mass * values).sum(), abs=4 * found.std() / 4000**0.5)


@pytest.mark.parametrize(
    ("formula", "groups"),
    [
        ("weibull+weibull", ((1, 0),)),
        ("weibull+weibull+weibull", ((1, 0, 2),)),
        ("weibull+exponential+weibull+exponential", ((2, 0), (1, 3))),
    ],
)
@given(seed=st.integers(0, 1000))
def test_the_inverse_and_the_jacobian_of_weighted_means(formula, groups, seed):
    change = Reparameterisation(suiting(lm.Model(formula)).target, by_mean=groups)
    point = np.random.default_rng(seed).normal(size=(1, change.target.dim))
    assert change.inverse(change.forward(point)) == pytest.approx(point, abs=1e-10)
    steps = 1e-5 * np.eye(point.size)
    slopes = (change.forward(point + steps) - change.forward(point - steps)) / 2e-5
    assert change.log_jacobian(point) == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-6)


def test_groups_that_lie_apart_keep_their_coordinates():
    points = np.random.default_rng(1).normal([-1, 0, 5, 1.5, 8.5], 0.1, (500, 5))
    assert suiting(lm.Model("weibull+weibull"), 20, points).by_mean == ()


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
    posterior = PosteriorModes(model, data, rng)
    monkeypatch.setattr("lifemix.inference.sampling.reparameterisation._LEAST_LOG_GAIN", -np.inf)
    resampler = ImportanceResampler(posterior, posterior.modes.draw(2000, rng), rng)
    resampler.adapt(4)
    theta = posterior.target.to_natural(np.concatenate(resampler.chains(4, 2000)[0]))
    drawn = theta[:, 0] * (1 - theta[:, 0]), np.abs(np.log(theta[:, 1] / theta[:, 2]))
    for found, values in zip(drawn, (p * (1 - p), np.abs(first - second)), strict=True):
        assert found.mean() == pytest.approx((mass * values).sum(), abs=4 * found.std() / 4000**0.5)
