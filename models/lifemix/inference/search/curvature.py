"""Standard errors, Wald intervals and normal approximations from the Hessian at a maximum."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.contract import Options
from lifemix.inference.differences import first_differences, log_of, steps_for
from lifemix.inference.quantities import Quantity
from lifemix.inference.search.matrices import eigen
from lifemix.inference.search.optimise import Maxima, solve_definite

FLAT_CURVATURE = 1e-5  # a standard error of 300 in a logarithm: the data say nothing
_NORMAL_DRAWS = 4000  # for predictions: as many as a sampler keeps
_STEP = 1e-5  # for central differences of the map to the original scale, good to ten digits


def critical_z(level: float) -> float:
    """The normal quantile at the upper end of a two-sided interval."""
    return NormalDist().inv_cdf((1 + level) / 2)


def is_interior(found: Maxima) -> Bools:
    """Which points are strict maxima, with more than `FLAT_CURVATURE` in every direction."""
    margin = FLAT_CURVATURE * np.eye(found.points.shape[1])
    return found.converged & solve_definite(-found.hessians - margin, found.points)[1]


def log_volume(hessians: Floats) -> Floats:
    """Half the log determinant of minus each Hessian, as Laplace's approximation subtracts."""
    return np.asarray(np.linalg.slogdet(-hessians).logabsdet / 2)


def standard_errors(
    target: Target,
    points: Floats,
    hessians: Floats,
    quantities: Sequence[Quantity] = (),
    sample: Ints | None = None,
) -> Floats:
    """The delta method's standard errors at maxima, as (point, parameter or quantity)."""

    def errors(sizes: Floats, slopes: Floats) -> Floats:
        solved, _ = solve_definite(-hessians, slopes)
        return np.asarray(sizes * np.sqrt((slopes * solved).sum(axis=1)))

    with np.errstate(all="ignore"):
        columns, steps = [errors(*_jacobians(target, points))], steps_for(hessians)
        for quantity in quantities:
            logs, slopes = first_differences(log_of(target, quantity, sample), points, steps)
            columns.append(errors(np.exp(logs), slopes))
    return np.column_stack(columns)


def covariance(target: Target, point: Floats, hessian: Floats) -> Floats:
    """The inverse of the observed information, for the reported parameters on their own scale."""
    with np.errstate(all="ignore"):
        sizes, slopes = _jacobians(target, point[None])
        scaled = slopes[0].T @ solve_definite(-hessian[None], slopes)[0][0]
        return np.asarray((scaled + scaled.T) / 2 * np.outer(sizes, sizes))


def _jacobians(target: Target, points: Floats) -> tuple[Floats, Floats]:
    """The Jacobian of the reported parameters, as each one's size and its scaled slopes.

    The slopes are (point, coordinate, parameter), and at most 1 in size. The sizes are kept apart
    because their squares may overflow.
    """
    slopes = first_differences(target.to_reported, points, _STEP)[1]
    sizes = np.abs(slopes).max(axis=1, initial=0.0)
    return sizes, slopes / sizes[:, None]


def wald_intervals(estimates: Floats, errors: Floats, level: float) -> Floats:
    return np.asarray(estimates[..., None] + critical_z(level) * errors[..., None] * [-1, 1])


def normal_draws(
    target: Target, point: Floats, hessian: Floats, flat: float, options: Options
) -> Floats:
    """One chain of antithetic draws from the normal approximation at an unconstrained maximum.

    They are on the original scale, and do not vary where the curvature is `flat` or less.
    """
    curvatures, axes = eigen(-hessian)
    sds = np.where(curvatures > flat, np.maximum(curvatures, 1e-300) ** -0.5, 0.0)
    scores = options.rng("normal approximation").standard_normal((_NORMAL_DRAWS // 2, point.size))
    half = (scores * sds) @ axes.T
    moves = np.stack([half, -half], axis=1).reshape(2 * len(half), point.size)
    # Shortened where a weight would round to 1, or a scale overflow.
    longest = np.abs(moves).max(axis=1, keepdims=True, initial=30.0)
    points = point + moves * (30.0 / longest)
    # Draws that put a row outside the support are replaced by the others.
    if target.model.has_moving_support:
        possible = points[np.isfinite(target.log_likelihood(points).value)]
        points = np.resize(possible, points.shape) if len(possible) else points
    return target.to_natural(points)[None]
