"""Gradients, Hessians and third derivatives of every family, against mpmath."""

import itertools

import mpmath as mp
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from lifemix.api.distributions import distribution
from lifemix.engine.target import Target
from lifemix.model.likelihood import LifeGraph
from lifemix.rows.table import Data
from tests.families import oracle

FUNCTIONS = ("logpdf", "logcdf", "logsf")  # in the oracle's order
TAILS = [1e-200, 1e-20, 0.02, 0.4]


def row_for(function, x):
    lower, upper = {"logpdf": (x, x), "logcdf": (0, x), "logsf": (x, np.inf)}[function]
    return Data.from_arrays([lower], [upper])


def quantiles(name, theta, tails):
    life = distribution(oracle.model_of(name), **oracle.values_of(name, theta))
    times = np.concatenate([life.ppf(tails, 1), life.isf(tails, 1)])
    return times[(times > 1e-250) & (times < 1e250) & oracle.is_clear_of_ends(life, times)]


def true_derivatives(name, x, theta, order):
    """{indices: one value for each function}, by central differences at 120 digits."""
    with mp.workdps(120):
        steps = [mp.mpf(10) ** -25 * abs(value) for value in theta]
        seen = {}

        def derivative(indices, offset):
            if indices:
                i = indices[0]
                up, down = ((*offset[:i], offset[i] + s, *offset[i + 1 :]) for s in (1, -1))
                return (derivative(indices[1:], up) - derivative(indices[1:], down)) / (
                    2 * steps[i]
                )
            if offset not in seen:
                point = [t + n * step for t, n, step in zip(theta, offset, steps, strict=True)]
                seen[offset] = mp.matrix(oracle.logs(name, x, point))
            return seen[offset]

        return {
            indices: [float(value) for value in derivative(indices, (0,) * len(theta))]
            for length in range(1, order + 1)
            for indices in itertools.combinations_with_replacement(range(len(theta)), length)
        }


def is_inside(name, theta):
    model = oracle.model_of(name)
    return all(value not in model.bounds(own) for own, value in zip(model.free, theta, strict=True))


@pytest.mark.parametrize("name", oracle.CASES)
def test_three_orders_of_derivatives(name):
    model = oracle.model_of(name)
    for theta in filter(lambda theta: is_inside(name, theta), oracle.CASES[name][1]):
        for x in quantiles(name, theta, TAILS):
            truth = true_derivatives(name, x, theta, 3)
            for place, function in enumerate(FUNCTIONS):
                jet = Target(model, row_for(function, x)).log_likelihood(theta, 3, natural=True)
                for indices, values in truth.items():
                    found = (jet.gradient, jet.hessian, jet.third)[len(indices) - 1][0][indices]
                    # Per relative change in each parameter, so that one floor suits them all.
                    units = np.prod(np.abs(theta)[list(indices)])
                    assert found * units == pytest.approx(
                        values[place] * units, rel=1e-6, abs=1e-7
                    ), (theta, x, function, indices)


@pytest.mark.parametrize("name", oracle.CASES)
def test_gradients_are_finite_wherever_the_value_is_usable(name):
    """By lifemix's engine and by PyTensor, whose rewritten graph is what pm.sample runs."""
    model, times = oracle.model_of(name), np.geomspace(1e-100, 1e100, 81)
    x, parameters = pt.dvector(), [pt.dvector() for _ in model.free]
    values = dict(zip(model.free, parameters, strict=True))
    lifetime = LifeGraph(model, values | ({"p2": 1 - values["p1"]} if model.weights else {}))
    terms = [getattr(lifetime, function)(x) for function in FUNCTIONS]
    outputs = [each for term in terms for each in (term, *pytensor.grad(term.sum(), parameters))]
    mode = pytensor.compile.Mode("py", "fast_run").excluding("fusion", "inplace")
    by_pytensor = pytensor.function([x, *parameters], outputs, mode=mode)

    for theta in filter(lambda theta: is_inside(name, theta), oracle.CASES[name][1]):
        usual = quantiles(name, theta, TAILS)
        at = np.concatenate([times, usual, np.geomspace(usual.min(), usual.max(), 18)[1:-1]])
        with np.errstate(all="ignore"):
            theirs = np.reshape(
                by_pytensor(at, *np.outer(theta, np.ones(at.size))), (3, -1, at.size)
            )
        for function, expected in zip(FUNCTIONS, theirs, strict=True):
            targets = (Target(model, row_for(function, time)) for time in at)
            ours = np.array([t.log_likelihood(theta, 1, natural=True).packed[0] for t in targets]).T
            usable = ours[0] > -1e200
            assert usable.sum() > 30
            assert np.isfinite(ours[:, usable]).all(), (theta, function)
            assert np.isfinite(expected[:, usable]).all(), (theta, function)
            units = np.r_[1, np.abs(theta)][:, None]
            np.testing.assert_allclose(
                (ours * units)[:, usable], (expected * units)[:, usable], rtol=1e-7, atol=1e-8
            )
