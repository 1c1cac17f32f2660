"""Searches that end where a moving end of a family's support meets a failure.

If the density is infinite at that end, so is the likelihood, and the point is no maximum. If it is
finite, the maximum may lie on the edge itself, where Newton's method stalls.
"""

from dataclasses import replace

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.inference.search.optimise import (
    Maxima,
    Quadratic,
    likelihood_of,
    maximise,
    weighted_sum,
)
from lifemix.model.spec import Model
from lifemix.rows.table import Data

_ROUNDING = 1e-9  # a smaller change in a log density may be rounding alone
_BARRIERS = 10.0 ** -np.arange(1, 11, 1.5)  # the barrier's weights, which fade to rounding


def at_edges(model: Model, data: Data, theta: Floats, gap: float = 1e-8) -> tuple[Bools, Bools]:
    """Which points put a failure at an end of a support, and which at an infinite density.

    `gap` is the distance that counts as being at the end, relative to the failure's age.
    """
    theta = np.atleast_2d(theta)
    touching, unbounded = np.zeros((2, len(theta)), dtype=bool)
    if not (model.has_moving_support and len(theta)):
        return touching, unbounded
    for j, family in enumerate(model.components, 1):
        rows = data.take(data.is_exact & np.isin(data.component, (0, j)))
        if not (family.has_moving_support and len(rows)):
            continue
        curves = Curves(model).for_rows(rows)
        here = curves.logpdf(theta, rows.lower, j)
        for way in (-1, 1):
            outside = curves.logpdf(theta, rows.lower * (1 + way * gap), j)
            meets = np.isfinite(here) & (here > -1e6) & (outside == -np.inf)
            if meets.any():
                touching |= meets.any(axis=1)
                # A smooth density changes as much over the second step inward as over the first.
                near, far = (
                    curves.logpdf(theta, rows.lower * (1 - way * steps * gap), j)
                    for steps in (100, 200)
                )
                with np.errstate(invalid="ignore"):
                    diverges = here - near > 3 * np.abs(near - far) + _ROUNDING
                unbounded |= (meets & diverges).any(axis=1)
    return touching, unbounded


def along_edges(target: Target, data: Data, points: Floats) -> Maxima:
    """Maximise the likelihood from `points` that lie on an edge, by a log-barrier method.

    The barrier is the sum of log F and log S at the failures, which falls to minus infinity at the
    edges of any family.
    """
    failed = replace(data.take(data.is_exact), right_truncation=None, scheme=None)
    none = np.zeros(len(failed))
    failed = replace(failed, entry=none, count=np.ones(len(failed), dtype=np.int64))
    tails = replace(failed, lower=none).followed_by(replace(failed, upper=none + np.inf))
    barrier = Target(target.model, tails)
    for weight in _BARRIERS:

        def objective(u: Floats, index: Ints, weight: float = weight) -> Quadratic:
            return weighted_sum(target.log_likelihood(u, 2), barrier.log_likelihood(u, 2), weight)

        points = maximise(objective, points, iterations=150, tolerance=1e-13).points
    found = maximise(likelihood_of(target), points, iterations=20)
    found.unfinished[:] = False
    return found


def abrupt_components(model: Model, theta: Floats) -> list[int]:
    """The components, from 0, whose density meets a moving end with a slope or a jump.

    Their information is infinite, so the estimates are not normal in large samples (Smith, 1985).
    """
    curves, found = Curves(model), []
    shares = np.array([1e-3, 1e-4, 1e-5])
    for j, family in enumerate(model.components):
        pinned = {model.name_in(j, own) for own in (family.begins_at, family.ends_at) if own}
        if not family.has_moving_support or (pinned and pinned.isdisjoint(model.free)):
            continue
        for levels, beyond in ((shares, 0.5), (1 - shares, 2.0)):
            ages = curves.quantile(theta, levels, j + 1)[0]
            with np.errstate(all="ignore"):
                ratio = (ages[1] - ages[0]) / (ages[2] - ages[1])  # 10 ** (1 / the tail's power)
                end = ages[2] + (ages[2] - ages[1]) / (ratio - 1)
            if ratio > 10**0.5 and end > 0 and curves.logpdf(theta, beyond * end, j + 1) == -np.inf:
                found.append(j)
    return sorted(set(found))
