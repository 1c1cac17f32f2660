"""Numerical checks that a posterior is proper.

The marginal density of each parameter with an improper prior is followed far out in both
directions, and each threshold is followed up to any tied failures.
"""

from collections.abc import Sequence

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Target
from lifemix.errors import NoEstimateError
from lifemix.inference.propriety.rules import Fault
from lifemix.inference.search.optimise import Quadratic, maximise, weighted_sum
from lifemix.model.spec import Model
from lifemix.model.starts import starting_points
from lifemix.model.support_limits import support_limits
from lifemix.rows.table import Data

# Distances from the peak, in the log of the parameter. Beyond the last, derivatives overflow.
_DISTANCES = 0.5 * 1.6 ** np.arange(13)
_STARTS = 8  # any peak will do to set out from
_PENALTY = 0.01  # on the distance from the start, so that there is a peak to set out from
# A density that falls as 1/distance has no finite total. The margin is for the finite path.
_LEAST_POWER = 1.08
_FAR = 5.0  # nearer the peak than this, only a density that rises steeply proves anything
_DEEPEST = 1e4  # this far below the peak, in log density, a path is abandoned
_NEAREST = 1e-14  # how near a threshold is put to a tied age, relative to it
_NEGLIGIBLE = 6.0  # a threshold there has no weight if it is this far below the peak's log density


def searched_fault(model: Model, data: Data, names: Sequence[str]) -> Fault | None:
    """The fault, if the marginal posterior of one of `names` falls too slowly to integrate."""
    target = Target(model, data)
    paths = [(model.free.index(name), step) for name in names for step in (1, -1)]
    columns, steps = (np.array(part) for part in zip(*paths, strict=True))
    heights = _marginals(target, _starting_mode(target, data, _STARTS), columns, steps)
    for (column, step), along in zip(paths, heights, strict=True):
        if _is_not_integrable(along):
            name = model.free[column]
            going = f"{name} {'grows' if step > 0 else 'shrinks'} without limit"
            reason = f"these data do not rule out that {going}, where the prior has infinite weight"
            return Fault(tuple(names), reason)
    return None


def _starting_mode(target: Target, data: Data, count: int) -> Floats:
    """The best mode near any of `count` starts, or the first start if there is none."""
    starts = target.to_free(starting_points(target.model, data, count, np.random.default_rng(0)))

    def penalised(points: Floats, index: Ints) -> Quadratic:
        offset = points - starts[index]
        penalty = Quadratic(np.square(offset).sum(axis=1) / 2, offset, np.eye(target.dim))
        return weighted_sum(target.log_posterior(points, 2), penalty, -_PENALTY)

    found = maximise(penalised, starts, iterations=40, tolerance=1e-4)
    # A climb that diverges has left the region from which the paths should start.
    settled = np.where(found.converged, found.values, -np.inf)
    return np.asarray(found.points[settled.argmax()] if found.converged.any() else starts[0])


def _marginals(target: Target, peak: Floats, columns: Ints, steps: Ints) -> Floats:
    """Laplace's approximation to the log marginal densities, as (path, distance).

    Path i moves coordinate `columns[i]` from the `peak` in the direction `steps[i]`. A value is NaN
    where the mode of the other coordinates was not found.
    """
    pinned = np.eye(target.dim, dtype=bool)[columns]
    heights = np.full((len(columns), len(_DISTANCES)), np.nan)
    points, slopes = np.tile(peak, (len(columns), 1)), np.zeros(pinned.shape)
    floor = target.log_posterior(peak).value[0] - _DEEPEST
    active, gaps = np.arange(len(columns)), np.diff(_DISTANCES, prepend=0.0)
    for i, (distance, gap) in enumerate(zip(_DISTANCES, gaps, strict=True)):
        last, held = points[active], pinned[active]
        stride = gap * steps[active, None]
        # The others may keep their course, stay where they are, or return to the peak.
        guesses = np.stack([last + gap * slopes[active], last, np.broadcast_to(peak, last.shape)])
        guesses = np.where(held, last + stride, guesses).reshape(-1, target.dim)
        tops, values, volumes = _conditional_modes(target, guesses, np.tile(held, (3, 1)), distance)
        best = values.reshape(3, -1).argmax(axis=0) * len(active) + np.arange(len(active))
        heights[active, i] = values[best] + volumes[best]
        points[active], slopes[active] = tops[best], (tops[best] - last) / gap
        active = active[values[best] > floor]
        if not active.size:
            break
    return heights


def _conditional_modes(
    target: Target, starts: Floats, held: Bools, distance: float
) -> tuple[Floats, Floats, Floats]:
    """The modes with the `held` coordinate fixed, their log densities, and log volumes."""

    def holding(points: Floats, index: Ints) -> Quadratic:
        jet, row = target.log_posterior(points, 2), held[index]
        hessian = np.where(row[:, :, None] | row[:, None, :], -np.eye(target.dim), jet.hessian)
        return Quadratic(jet.value, np.where(row, 0.0, jet.gradient), hessian)

    found = maximise(holding, starts, iterations=30, tolerance=1e-4)
    is_top = np.isfinite(found.values) & ~found.unfinished
    volumes = np.full(len(starts), np.nan)
    # A plateau has no curvature. It is taken to be as wide as the path is long.
    curvatures = np.maximum(np.linalg.eigvalsh(-found.hessians[is_top]), (1 + distance) ** -2)
    volumes[is_top] = -0.5 * np.log(curvatures).sum(axis=1)
    return found.points, found.values, volumes


def _is_not_integrable(heights: Floats) -> bool:
    """Whether a marginal density falls too slowly along its path to have a finite total.

    It is judged on the farthest two neighbouring distances that could be measured.
    """
    powers = -np.diff(heights) / np.diff(np.log(_DISTANCES))
    measured = np.flatnonzero(np.isfinite(powers))
    if not measured.size:
        return False
    last = measured[-1]
    is_telling = _DISTANCES[last + 1] > _FAR or powers[last] < -_FAR
    return bool(is_telling and powers[last] < _LEAST_POWER)


def require_untied_ends(model: Model, data: Data) -> None:
    """Refuse tied failures at a moving end of the support, if they make the total infinite.

    With m failures tied first, a Weibull of shape below 1 - 1 / m gives infinite weight to a
    threshold at that age. Where the data leave such shapes no weight that a float can hold, the
    fit goes ahead.
    """
    for name, limits in support_limits(model, data).items():
        for age, inward in zip(limits, (1, -1), strict=True):
            tied = data.count @ (data.is_exact & (data.lower == age))
            if tied < 2 or age not in model.bounds(name):
                continue
            if _has_weight_at(model, data, name, age * (1 + inward * _NEAREST)):
                raise NoEstimateError(
                    f"The posterior of {model.formula} is improper (it does not exist): "
                    f"{tied:,.0f} failures are tied at {age:g}, and give {name} infinite weight "
                    "there. If the times were rounded, give the step with --resolution. Or fix "
                    f"{name} with --fix.",
                    cause="improper",
                )


def _has_weight_at(model: Model, data: Data, name: str, value: float) -> bool:
    """Whether the posterior density with `name` at `value` comes near that at the mode."""
    target, held = Target(model, data), np.array(model.free) == name
    peak = _starting_mode(target, data, 6)
    there = target.to_free(np.where(held, value, target.to_natural(peak)))
    height = _conditional_modes(target, there[None], held[None], 0.0)[1][0]
    return bool(height > target.log_posterior(peak).value[0] - _NEGLIGIBLE)
