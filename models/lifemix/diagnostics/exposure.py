"""Observed and expected failures, age by age, for any kind of row.

The expected count is the model's hazard integrated over each unit's time at risk. That is valid
under any independent censoring, so the scheme need not be known.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.rows.table import Data

_CELLS = 160  # ten for each group of ages, so that the hazard is nearly constant in one
_SORTED_ROWS = 50_000  # enough to place the cells


@dataclass(frozen=True, eq=False)
class AgeCounts:
    """Failures as (draw, cell), where cell c holds the ages in (edges[c], edges[c + 1]]."""

    edges: Floats
    observed: Floats  # a failure within an interval is shared among its cells as the model would
    expected: Floats
    can_cut: Bools  # (cell,): whether a group of cells may end with this one


def counts_by_age(data: Data, logsf: Callable[[Floats], Floats]) -> AgeCounts:
    """Observed and expected failures in narrow age cells. `logsf` maps ages to (draw, age)."""
    edges, can_cut = cell_edges(data)
    cells = edges.size - 1
    log_survival = np.maximum(logsf(edges), -1e300)
    hazard = np.maximum(-np.diff(log_survival, axis=1), 0.0)
    count, within = data.count.astype(float), data.is_interval
    ages = np.maximum(data.lower, data.entry)
    cell = np.clip(np.searchsorted(edges, ages) - 1, 0, cells - 1)
    observed = np.zeros(hazard.shape) + np.bincount(cell, count * data.is_exact, cells)
    exposure = _exposure(edges, cell, ages, count * ~within)
    if (late := data.entry > 0).any():
        entries = data.entry[late]
        entered = np.clip(np.searchsorted(edges, entries) - 1, 0, cells - 1)
        exposure -= _exposure(edges, entered, entries, count[late])
    expected = hazard * exposure
    if within.any():
        chances = np.exp(log_survival[:, :-1]) * -np.expm1(-hazard)
        shared = _interval_failures(edges, ages[within], data.upper[within], count[within], chances)
        later = np.cumsum(shared[:, ::-1], axis=1)[:, ::-1] - shared
        # The mean hazard that a unit meets in the cell in which it fails.
        before_failing = np.where(hazard > 1e-8, 1 - hazard / np.expm1(hazard), hazard / 2)
        observed = observed + shared
        expected = expected + hazard * later + shared * before_failing
    return AgeCounts(edges, observed, np.maximum(expected, 0.0), can_cut)


def cell_edges(data: Data) -> tuple[Floats, Bools]:
    """The edges of narrow age cells, and whether a group of cells may end with each cell.

    Edges lie at the rows' own ages, so that the hazard is nearly constant inside a cell. Groups
    end only midway between recorded failures, or at inspections, so that rounding moves no
    failure from one group to another.
    """
    exact, within = _grid_times(data.lower[data.is_exact]), data.is_interval
    cuts = np.concatenate(
        [_midpoints(data, exact), _grid_times(np.append(data.lower[within], data.upper[within]))]
    )
    others = (_grid_times(data.lower[data.is_censored]), _grid_times(data.entry[data.entry > 0]))
    edges = np.unique(np.concatenate([[0.0], exact, cuts, *others]))
    return edges, np.isin(edges[1:], cuts)


def cosine_shares(groups: int) -> Floats:
    """The cumulative share of failures at the end of each group. The outer groups are smallest."""
    return np.asarray((1 - np.cos(np.pi * np.arange(1, groups + 1) / groups)) / 2)


def poisson_deviance(observed: Floats, expected: Floats) -> Floats:
    observed, expected = np.maximum(observed, 1e-300), np.maximum(expected, 1e-12)
    return np.maximum(2 * (observed * np.log(observed / expected) - observed + expected), 0.0)


def _grid_times(times: Floats) -> Floats:
    """All the distinct times, or else quantiles that crowd towards both ends."""
    if not times.size:
        return times
    some = np.append(times[:: 1 + times.size // _SORTED_ROWS], [times.min(), times.max()])
    distinct = np.unique(some)
    if distinct.size <= _CELLS:
        return distinct
    places = (1 - np.cos(np.linspace(0, np.pi, _CELLS))) / 2 * (distinct.size - 1)
    return np.unique(distinct[places.round().astype(int)])


def _midpoints(data: Data, grid: Floats) -> Floats:
    """The ages halfway from each time of the grid to the next recorded failure."""
    times = data.lower[data.is_exact]
    distinct = np.union1d(times[:: 1 + times.size // _SORTED_ROWS], grid)
    following = distinct[np.searchsorted(distinct, grid[:-1], side="right")]
    return np.asarray((grid[:-1] + following) / 2)


def _exposure(edges: Floats, cell: Ints, ages: Floats, count: Floats) -> Floats:
    """The time that units observed from 0 to `ages` spend in each cell, in widths of the cell."""
    cells = edges.size - 1
    ending = np.bincount(cell, count, cells)
    part = np.bincount(cell, count * (ages - edges[cell]), cells) / np.diff(edges)
    return np.asarray(np.cumsum(ending[::-1])[::-1] - ending + part)


def _interval_failures(
    edges: Floats, lower: Floats, upper: Floats, count: Floats, chances: Floats
) -> Floats:
    """Interval-censored failures (draw, cell), divided among cells in proportion to `chances`."""
    cells, middles = edges.size - 1, (edges[1:] + edges[:-1]) / 2
    first = np.minimum(np.searchsorted(middles, lower), cells - 1)
    end = np.maximum(np.searchsorted(middles, upper), first + 1)
    spans = np.bincount(first * (cells + 1) + end, count)
    used = np.flatnonzero(spans)
    chances, shared = np.maximum(chances, 1e-200), np.zeros(chances.shape)
    for block in np.array_split(used, 1 + used.size // 2000):
        first, end = (part[:, None] for part in np.divmod(block, cells + 1))
        covers = ((first <= np.arange(cells)) & (np.arange(cells) < end)).astype(float)
        shared += (spans[block] / (chances @ covers.T)) @ covers
    return np.asarray(shared * chances)
