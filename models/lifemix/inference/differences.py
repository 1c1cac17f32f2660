"""Derivatives by central differences, for what has no compiled ones, such as a B-life."""

from collections.abc import Callable

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.quantities import Quantity
from lifemix.inference.search.optimise import Quadratic

STEP = 0.003  # in sds: rounding and truncation error then both leave about six digits


def differences(
    function: Callable[[Floats], Floats], points: Floats, steps: Floats | float
) -> Quadratic:
    """The value, gradient and Hessian at each point.

    `function` takes (point, neighbour, coordinate). `steps` is broadcast against `points`.
    """
    dim, steps = points.shape[1], np.broadcast_to(steps, points.shape)
    units, (i, j) = np.eye(dim), np.triu_indices(dim, 1)
    moves = np.vstack([units, units[i] + units[j]])
    values = function(points[:, None] + steps[:, None] * np.vstack([0 * units[:1], moves, -moves]))
    above, below = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
    bends = above + below
    hessian = bends[:, :dim, None] * units
    hessian[:, i, j] = hessian[:, j, i] = (bends[:, dim:] - bends[:, i] - bends[:, j]) / 2
    gradient = (above - below)[:, :dim] / (2 * steps)
    return Quadratic(values[:, 0], gradient, hessian / (steps[:, :, None] * steps[:, None, :]))


def first_differences(
    function: Callable[[Floats], Floats], points: Floats, steps: Floats | float
) -> tuple[Floats, Floats]:
    """The value and gradient at each point. With a scalar step, `function` may be a vector."""
    moves = np.broadcast_to(steps, points.shape)[:, None] * np.eye(points.shape[1])
    centres = points[:, None]
    values = function(np.concatenate([centres + moves, centres - moves, centres], axis=1))
    above, below = np.split(values[:, :-1], 2, axis=1)
    return values[:, -1], (above - below) / (2 * steps)


def exponential_of(logs: Quadratic) -> Quadratic:
    """A function and its derivatives, from those of its logarithm."""
    value, slopes = np.exp(logs.value), logs.gradient
    bends = logs.hessian + slopes[:, :, None] * slopes[:, None, :]
    return Quadratic(value, value[:, None] * slopes, value[:, None, None] * bends)


def steps_for(hessians: Floats) -> Floats:
    """Difference steps for each coordinate: `STEP` conditional sds, and at most `STEP`."""
    curvatures = np.abs(hessians.diagonal(axis1=-2, axis2=-1))
    return np.asarray(STEP / np.sqrt(np.fmax(curvatures, 1.0)))


def log_of(target: Target, quantity: Quantity, sample: Ints | None) -> Callable[[Floats], Floats]:
    """A quantity's logarithm as a function of unconstrained points, for differences."""
    owner = None if sample is None else sample[:, None]
    return lambda u: quantity.logs(target.model, target.to_natural(u, owner))
