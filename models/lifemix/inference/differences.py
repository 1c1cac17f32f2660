"""Derivatives by central differences, for what has no compiled ones, such as a B-life."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.quantities import Quantity
from lifemix.inference.search.optimise import Quadratic, solve_definite

STEP = 0.003  # in sds: both rounding and curvature then leave about six digits


def differences(
    function: Callable[[Floats], Floats], points: Floats, steps: Floats | float
) -> Quadratic:
    """`function` takes (point, neighbour, coordinate). `steps` is broadcast against `points`."""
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


def exponential_of(logs: Quadratic) -> Quadratic:
    value, slopes = np.exp(logs.value), logs.gradient
    bends = logs.hessian + slopes[:, :, None] * slopes[:, None, :]
    return Quadratic(value, value[:, None] * slopes, value[:, None, None] * bends)


def steps_for(hessians: Floats) -> Floats:
    """Steps for differences at unconstrained points where a log density has these Hessians."""
    curvatures = np.abs(hessians.diagonal(axis1=-2, axis2=-1))
    return np.asarray(STEP / np.sqrt(np.fmax(curvatures, 1.0)))


def log_quantity(
    target: Target, quantity: Quantity, points: Floats, steps: Floats, sample: Ints | None = None
) -> Quadratic:
    """A quantity's logarithm, as a function of unconstrained points."""
    owner = None if sample is None else sample[:, None]
    with np.errstate(all="ignore"):
        return differences(
            lambda u: quantity.logs(target.model, target.to_natural(u, owner)), points, steps
        )


def quantity_errors(
    target: Target,
    quantities: Sequence[Quantity],
    points: Floats,
    hessians: Floats,
    sample: Ints | None = None,
) -> Floats:
    """(point, quantity): standard errors by the delta method, at maxima with these curvatures."""
    errors, steps = np.empty((len(points), len(quantities))), steps_for(hessians)
    owner = None if sample is None else sample[:, None]
    moves = steps[:, None] * np.eye(target.dim)
    around = np.concatenate([moves, -moves, 0 * moves[:, :1]], axis=1) + points[:, None]
    theta = target.to_natural(around, owner)
    with np.errstate(all="ignore"):
        for i, quantity in enumerate(quantities):
            logs = quantity.logs(target.model, theta)
            above, below = np.split(logs[:, :-1], 2, axis=1)
            slopes = (above - below) / (2 * steps)
            solved, _ = solve_definite(-hessians, slopes)
            errors[:, i] = np.exp(logs[:, -1]) * np.sqrt((slopes * solved).sum(axis=1))
    return errors
