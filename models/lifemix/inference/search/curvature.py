"""What the curvature at a maximum of the likelihood says about uncertainty."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.target import Target
from lifemix.inference.search.matrices import eigen
from lifemix.inference.search.optimise import Maxima, solve_definite

FLAT_CURVATURE = 1e-5  # a standard error of 300 in a logarithm: the data say nothing
NORMAL_DRAWS = 4000  # for predictions: as many as a sampler keeps
_NUDGE = 1e-5  # for central differences of the map to the original scale, good to ten digits


def critical_z(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


def is_interior(found: Maxima) -> Bools:
    """Which points are strict maxima, with curvature to speak of in every direction."""
    margin = FLAT_CURVATURE * np.eye(found.points.shape[1])
    return found.converged & solve_definite(-found.hessians - margin, found.points)[1]


def standard_errors(target: Target, points: Floats, hessians: Floats) -> Floats:
    """The standard errors (point, reported parameter), from the observed information."""
    with np.errstate(all="ignore"):
        sizes, slopes = _jacobians(target, points)
        solved, _ = solve_definite(-hessians, slopes)
        return np.asarray(sizes * np.sqrt((slopes * solved).sum(axis=1)))


def covariance(target: Target, point: Floats, hessian: Floats) -> Floats:
    """The inverse of the observed information, for the reported parameters on their own scale."""
    with np.errstate(all="ignore"):
        sizes, slopes = _jacobians(target, point[None])
        scaled = slopes[0].T @ solve_definite(-hessian[None], slopes)[0][0]
        return np.asarray((scaled + scaled.T) / 2 * np.outer(sizes, sizes))


def _jacobians(target: Target, points: Floats) -> tuple[Floats, Floats]:
    """The reported parameters' slopes (point, coordinate, parameter), as sizes times slopes to 1.

    The gradient is zero at a maximum, so these alone carry the information to the original scale.
    The sizes are kept apart because their squares may overflow.
    """
    nudges = _NUDGE * np.eye(target.dim)
    above, below = (target.to_reported(points[:, None] + s * nudges) for s in (1, -1))
    slopes = (above - below) / (2 * _NUDGE)
    sizes = np.abs(slopes).max(axis=1, initial=0.0)
    return sizes, slopes / sizes[:, None]


def wald_intervals(estimates: Floats, errors: Floats, level: float) -> Floats:
    return np.asarray(estimates[..., None] + critical_z(level) * errors[..., None] * [-1, 1])


def normal_draws(
    point: Floats, hessian: Floats, size: int, rng: np.random.Generator, flat: float = 0.0
) -> Floats:
    """Antithetic draws from the normal approximation, in unconstrained coordinates.

    They do not vary along directions whose curvature is `flat` or less.
    """
    curvatures, axes = eigen(-hessian)
    sds = np.where(curvatures > flat, np.maximum(curvatures, 1e-300) ** -0.5, 0.0)
    half = (rng.standard_normal((size // 2, point.size)) * sds) @ axes.T
    moves = np.stack([half, -half], axis=1).reshape(2 * len(half), point.size)
    # Shortened where a weight would round to 1, or a scale overflow.
    longest = np.abs(moves).max(axis=1, keepdims=True, initial=30.0)
    return np.asarray(point + moves * (30.0 / longest))
