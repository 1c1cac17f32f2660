"""Nonparametric estimates of the survival curve: Kaplan–Meier, and Turnbull's."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats, Ints
from lifemix.rows.table import Data
from lifemix.rows.tally import tally

_MOST_ENDPOINTS = 2_000  # beyond this, Turnbull's intervals are widened to a grid of quantiles
_MOST_ROUNDS = 500  # of the EM-ICM algorithm
_MOST_TRUNCATED_ROUNDS = 3000  # of the self-consistency iteration, which has no ICM step
_TOLERANCE = 1e-9  # a smaller change in probability counts as none
_CERTAIN = 40.0  # a hazard step that leaves no survivors, to double precision


@dataclass(frozen=True, eq=False)
class Curve:
    """A step function that is 1 before `times[0]` and `survival[j]` from `times[j]` on.

    The data place step j somewhere in (`earliest[j]`, `times[j]`], and say nothing of the curve
    in between. The two are equal for a failure that was seen as it happened.
    """

    times: Floats
    survival: Floats
    earliest: Floats
    method: str  # "Kaplan–Meier" or "Turnbull"
    horizon: float = math.inf  # under right truncation, the curve is of units that fail by this age
    greenwood: Floats | None = None  # the variance of log `survival`

    def band(self, level: float = 0.95) -> tuple[Floats, Floats] | None:
        """Pointwise confidence limits on the logit scale, by Greenwood's formula; NaN at 0.

        None for Turnbull's estimate.
        """
        if self.greenwood is None:
            return None
        with np.errstate(divide="ignore", invalid="ignore"):
            odds = (1 - self.survival) / self.survival
            error = np.sqrt(self.greenwood) / (1 - self.survival)
            factor = np.exp(NormalDist().inv_cdf((1 + level) / 2) * error)
            is_known = self.survival > 0
            return (
                np.where(is_known, 1 / (1 + odds * factor), np.nan),
                np.where(is_known, 1 / (1 + odds / factor), np.nan),
            )

    def at(self, x: ArrayLike) -> Floats:
        """The share that survives beyond each `x`."""
        steps = np.searchsorted(self.times, np.asarray(x, dtype=float), side="right")
        return np.asarray(np.append(1.0, self.survival)[steps])


def survival_curve(data: Data) -> Curve:
    """The nonparametric maximum likelihood estimate, with truncation. Counts may be fractions."""
    if not data.count.all():
        data = data.take(data.count > 0)
    if data.is_truncated:
        return _truncated_turnbull(data)
    return _turnbull(data) if data.is_interval.any() else _kaplan_meier(data)


def _kaplan_meier(data: Data) -> Curve:
    failed = data.is_exact
    times, deaths = tally(data.lower[failed], data.count[failed])
    at_risk = np.cumsum(deaths[::-1])[::-1]
    at_risk += _count_from(times, data.lower[~failed], data.count[~failed])
    late = data.entry > 0
    at_risk -= _count_from(times, data.entry[late], data.count[late])
    at_risk = np.maximum(at_risk, deaths)
    with np.errstate(divide="ignore"):
        greenwood = np.cumsum(deaths / at_risk / (at_risk - deaths))
    survival = np.cumprod(1 - deaths / at_risk)
    return Curve(times, survival, times, "Kaplan–Meier", greenwood=greenwood)


def _count_from(times: Floats, values: Floats, counts: Ints) -> Floats:
    """The total count of the values at or after each of `times`."""
    distinct, totals = tally(values, counts)
    return np.append(np.cumsum(totals[::-1])[::-1], 0.0)[np.searchsorted(distinct, times)]


def _turnbull(data: Data) -> Curve:
    """Turnbull's estimate for interval-censored data, with left truncation."""
    grid = _endpoints(data)
    first, failed = _first_positions(grid, data), ~data.is_censored
    last = 2 * np.searchsorted(grid, data.upper[failed]) + 1
    late = data.entry > 0
    entered = 2 * np.searchsorted(grid, data.entry[late], side="right")

    ends = np.append(last, entered - 1)
    opens, closes, cell = _innermost_intervals(first, ends, 2 * grid.size + 1)
    cells = closes.size
    outlived = np.bincount(cell[first], data.count, cells + 1)
    outlived -= np.bincount(cell[entered], data.count[late], cells + 1)
    spans, counts = tally(cell[first[failed]] * (cells + 1) + cell[last + 1], data.count[failed])
    start, stop = np.divmod(spans.astype(np.int64), cells + 1)
    likelihood = _HazardLikelihood(start, stop, counts / counts.sum(), outlived / counts.sum())
    survival = np.exp(-likelihood.maximise())
    survival[survival < 1e-12] = 0.0
    drops = np.diff(survival) < -_TOLERANCE * survival[:-1]
    times, earliest = grid[closes // 2], grid[(opens - 1) // 2]
    return Curve(times[drops], survival[1:][drops], earliest[drops], "Turnbull")


def _truncated_turnbull(data: Data) -> Curve:
    """Turnbull's estimate for units that are listed only if they fail within a window of ages.

    A cell's mass is its failures over the units that could have been seen to fail in it, each of
    which counts for one over its chance of being listed. For exact times it is Lynden-Bell's.
    """
    grid = _endpoints(data)
    size = 2 * grid.size + 1
    first, entered = _first_positions(grid, data), 2 * np.searchsorted(grid, data.entry, "right")
    last, limit = (
        np.minimum(2 * np.searchsorted(grid, ends) + 1, size - 1)
        for ends in (np.minimum(data.upper, data.horizon), data.horizon)
    )
    bounds = np.append(first, limit + 1), np.append(last, entered - 1)
    opens, closes, cell = _innermost_intervals(*bounds, size)
    edges = closes.size + 1

    def shared_among(starts: Ints, ends: Ints) -> Callable[[Floats], Floats]:
        spans, counts = tally(cell[starts] * edges + cell[ends + 1], data.count)
        start, stop = np.divmod(spans.astype(np.int64), edges)

        def total(mass: Floats) -> Floats:
            reached = np.append(0.0, np.cumsum(mass))
            each = counts / np.maximum(reached[stop] - reached[start], 1e-13)
            return np.cumsum(np.bincount(start, each, edges) - np.bincount(stop, each, edges))[:-1]

        return total

    failing, listed = shared_among(first, last), shared_among(entered, limit)
    mass = np.full(closes.size, 1 / closes.size)
    for _ in range(_MOST_TRUNCATED_ROUNDS):
        previous, mass = mass, mass * np.maximum(failing(mass), 0) / np.maximum(listed(mass), 1e-6)
        mass /= mass.sum()
        if np.abs(mass - previous).sum() < _TOLERANCE:
            break
    survival = np.append(np.cumsum(mass[::-1])[::-1][1:], 0.0)
    drops = (mass > _TOLERANCE) & (closes < size - 1)
    times, earliest = grid[closes[drops] // 2], grid[(opens[drops] - 1) // 2]
    return Curve(times, survival[drops], earliest, "Turnbull", float(data.horizon.max()))


def _first_positions(grid: Floats, data: Data) -> Ints:
    """Where each row could first have failed.

    Position 2g is the gap just before grid[g], and 2g + 1 is that time itself.
    """
    below = np.searchsorted(grid, np.maximum(data.lower, data.entry), side="right") - 1
    return np.asarray(2 * below + 2 - (data.is_exact & (grid[below] == data.lower)))


def _innermost_intervals(starts: Ints, ends: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    """Turnbull's innermost intervals ("cells"), the only places where the estimate has mass.

    Returns each one's first and last position, and how many lie wholly before each position.
    """
    opens, closes = (np.flatnonzero(np.bincount(each, minlength=size)) for each in (starts, ends))
    closes = closes[closes >= opens[0]]
    opens, nearest = np.unique(opens[np.searchsorted(opens, closes, "right") - 1], True)
    return opens, closes[nearest], np.searchsorted(closes[nearest], np.arange(size + 1))


def _endpoints(data: Data) -> Floats:
    """The distinct ends of all intervals, thinned to quantiles if there are too many."""
    limits = data.entry[data.entry > 0], data.horizon[np.isfinite(data.horizon)]
    ends = np.concatenate([[0.0], data.lower, data.upper[data.is_interval], *limits])
    ends.sort()
    ends = ends[np.searchsorted(ends, 0.0, side="right") - 1 :]
    distinct: Floats = ends[np.append(True, ends[1:] != ends[:-1])]
    if distinct.size <= _MOST_ENDPOINTS:
        return distinct
    # Closer together in the tails, where probability plots look.
    ranks = (1 - np.cos(np.linspace(0, np.pi, _MOST_ENDPOINTS))) / 2
    return np.unique(ends[np.rint(ranks * (ends.size - 1)).astype(np.int64)])


@dataclass(frozen=True)
class _HazardLikelihood:
    """The likelihood of the cumulative hazard H at the cells' edges, in which it is concave.

    `weight` units failed between edges `start` and `stop`. `outlived` counts the units known to
    have reached each edge, less those that entered there.
    """

    start: Ints
    stop: Ints
    weight: Floats
    outlived: Floats

    def maximise(self) -> Floats:
        """The maximising H, by the hybrid EM-ICM algorithm. Either step alone can be very slow."""
        hazard: Floats = np.linspace(0, 1, self.outlived.size)
        for _ in range(_MOST_ROUNDS):
            previous, hazard = hazard, self._em_step(self._icm_step(hazard))
            if np.abs(np.exp(-hazard) - np.exp(-previous)).max() < _TOLERANCE:
                break
        return hazard

    def _spans(self, hazard: Floats) -> Floats:
        return np.clip(hazard[self.stop] - hazard[self.start], 1e-100, 300)

    def _log_likelihood(self, hazard: Floats) -> float:
        return float(self.weight @ np.log(-np.expm1(-self._spans(hazard))) - self.outlived @ hazard)

    def _at_edges(self, values: Floats) -> tuple[Any, Any]:
        size = self.outlived.size
        return np.bincount(self.start, values, size), np.bincount(self.stop, values, size)

    def _em_step(self, hazard: Floats) -> Floats:
        # Each cell holds a Poisson number of events, and a failed unit had at least one.
        opened, closed = self._at_edges(self.weight / -np.expm1(-self._spans(hazard)))
        events = np.diff(hazard) * np.maximum(np.cumsum(opened - closed)[:-1], 0)
        opened, closed = self._at_edges(self.weight)
        passed = np.cumsum(self.outlived[::-1])[::-1][1:]
        doubtful = np.cumsum(opened - closed)[:-1]
        steps = np.minimum(events / np.maximum(passed + doubtful, 1e-13), _CERTAIN)
        # Where nobody is known to have come through, those who reach the cell fail in it.
        steps[(passed < 1e-13) & (doubtful > 1e-13)] = _CERTAIN
        return np.append(0.0, np.cumsum(steps))

    def _icm_step(self, hazard: Floats) -> Floats:
        """One iterative convex minorant step: a diagonal Newton step projected so that H rises."""
        from scipy.optimize import isotonic_regression

        odds = 1 / np.expm1(self._spans(hazard))
        opened, closed = self._at_edges(self.weight * odds)
        slope = (closed - opened - self.outlived)[1:]
        curvature = np.add(*self._at_edges(self.weight * odds * (1 + odds)))[1:] + 1e-10
        rising = isotonic_regression(hazard[1:] + slope / curvature, weights=curvature).x
        step = np.append(0.0, np.maximum(rising, 0.0)) - hazard
        reached = self._log_likelihood(hazard)
        for length in 0.5 ** np.arange(12):
            if self._log_likelihood(hazard + length * step) > reached:
                return np.asarray(hazard + length * step)
        return hazard
