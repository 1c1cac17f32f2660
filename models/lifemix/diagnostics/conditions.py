"""Observed and expected failures where effects or right truncation give each row its own curve.

Rows are stratified by their covariates. Every stratum's age groups end at about the same
cumulative hazards, so that counts can be summed over strata as well as tested in each.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.caveats.poor_fit import Stratum
from lifemix.diagnostics.exposure import cell_edges, cosine_shares
from lifemix.engine.curves import Curves
from lifemix.inference.resampling import evenly_by_weight, evenly_spaced
from lifemix.rows.covariates import as_written
from lifemix.rows.table import Data

# These limits keep the check to a small part of a fit's time.
_MOST_ROWS = 3000  # of failures, and of survivors
_MOST_CONDITIONS = 12
_MOST_GROUPS = 12
_MOST_VALUES = 60_000  # draws times rows
MAX_HAZARD = 600.0  # a cumulative hazard that stands for infinity: no unit outlives it
_THIRDS = (Stratum(third="shortest"), Stratum(third="middling"), Stratum(third="longest"))


@dataclass(frozen=True, eq=False)
class StratumCounts:
    """Failures as (draw, stratum, age group). Group g holds ages in (edges[g], edges[g + 1]]."""

    strata: list[Stratum]
    edges: Floats  # (stratum, edge)
    observed: Floats
    expected: Floats
    is_sample: bool = False  # the failures were many, so the units were subsampled


def counts_by_stratum(
    curves: Curves, theta: Floats, data: Data, component: int, rng: np.random.Generator
) -> StratumCounts:
    """Observed and expected failures under each draw `theta`. `component` 0 is the whole model."""
    is_sample = np.count_nonzero(~data.is_censored) > _MOST_ROWS
    if is_sample:
        data = sample_units(data, _MOST_ROWS / data.failed, rng)

    # A lot's random effect is fitted to its own few lives, so it would stratify by the outcome.
    is_lot = np.isin(curves.model.free, curves.model.effects.lots)
    without_lots = np.where(is_lot, 0.0, evenly_spaced(theta, 4))

    def mean_hazard(rows: Data, ages: Floats) -> Floats:
        logs = curves.for_rows(rows).logsf(without_lots, ages, component)
        return np.asarray(np.clip(np.nan_to_num(-logs), 0.0, MAX_HAZARD).mean(axis=0))

    rows = _with_fewer_survivors(data, mean_hazard(data, data.last_seen))
    middle = np.median(rows.last_seen[~rows.is_censored])
    stratum, strata = _strata(rows, mean_hazard(rows, np.full(len(rows), middle)))
    edges = _edges(rows, stratum, mean_hazard(rows, rows.last_seen))
    draws = evenly_spaced(theta, max(4, _MOST_VALUES // len(rows)))
    by_row = counts_by_row(curves.for_rows(rows), draws, rows, edges[stratum], component)
    weights = (stratum == np.arange(len(strata))[:, None]) * rows.count.astype(float)
    return StratumCounts(strata, edges, weights @ by_row[0], weights @ by_row[1], bool(is_sample))


def sample_units(data: Data, share: float, rng: np.random.Generator) -> Data:
    """Keep each unit with probability `share`.

    Units are sampled, not rows, because one row may hold all the units with a given outcome.
    """
    kept = rng.binomial(data.count, share)
    return replace(data.take(kept > 0), count=kept[kept > 0])


def counts_by_row(
    curves: Curves,
    theta: Floats,
    rows: Data,
    edges: Floats,
    component: int = 0,
    rescale: Callable[[Floats], Floats] = lambda hazard: hazard,
) -> tuple[Floats, Floats]:
    """Observed and expected failures (draw, row, age group) for one unit of each row.

    `edges` (row, edge) bound the age groups. `rescale` transforms the model's cumulative hazard.
    """
    # Under right truncation the hazard is infinite at the horizon, where only rounding puts a
    # failure. Such a failure is taken to lie anywhere in its group.
    is_last = rows.is_exact & (rows.lower >= rows.horizon)
    group = np.maximum((edges[:, :-1] < rows.lower[:, None]).sum(axis=1) - 1, 0)
    lower = np.where(is_last, edges[np.arange(len(rows)), group], rows.lower)
    with np.errstate(all="ignore"):
        ages = np.column_stack([rows.entry, np.maximum(lower, rows.entry), edges[:, 1:-1]])
        hazards = rescale(cumulative_hazard(curves, theta, rows, ages, component))
        entered, outlived, inner = np.split(hazards, [1, 2], axis=-1)
        starts = np.concatenate([np.zeros_like(entered), inner], axis=-1)
        ends = np.concatenate([inner, np.full_like(entered, MAX_HAZARD)], axis=-1)
        expected = np.clip(outlived, starts, ends) - np.clip(entered, starts, ends)
        observed = np.zeros(expected.shape)
        observed[:, np.arange(len(rows)), group] = rows.is_exact
        if (within := rows.is_interval | is_last).any():
            last = cumulative_hazard(curves, theta, rows, rows.upper[:, None], component)
            ranges = (each[:, within] for each in (outlived, rescale(last), starts, ends))
            observed[:, within], further = spread_over(*ranges)
            expected[:, within] += further
    return observed, np.maximum(expected, 0.0)


def cumulative_hazard(
    curves: Curves, theta: Floats, rows: Data, ages: Floats, component: int = 0
) -> Floats:
    """The cumulative hazard (draw, row, age) at `ages` (row, age). `curves` must be for `rows`.

    Under right truncation the hazard is that of a unit known to fail by its horizon.
    """
    times = np.repeat(np.minimum(ages.T, rows.horizon), len(theta), axis=0)
    logs = curves.logsf(np.tile(theta, (ages.shape[1], 1)), times, component)
    logs = logs.reshape(-1, len(theta), len(rows))
    if rows.is_truncated:
        never = curves.logsf(theta, rows.horizon, component)
        cut = np.isfinite(rows.horizon) & (logs > -np.inf)
        logs = logs + np.where(cut, np.log(-np.expm1(np.minimum(never - logs, 0.0))), 0.0)
    return np.asarray(np.clip(np.nan_to_num(-logs), 0.0, MAX_HAZARD)).transpose(1, 2, 0)


def spread_over(first: Floats, last: Floats, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Divide an interval-censored failure among age groups, on the cumulative hazard scale.

    The failure lies between `first` and `last`, and on this scale its life is a truncated unit
    exponential. Returns the probability that it fell in each group, and the expected hazard that
    the unit accumulated there after `first`.
    """
    width = np.maximum(last - first, 1e-9)
    low, high = (np.clip(each - first, 0.0, width) for each in (starts, ends))
    share = np.exp(-low) * np.expm1(low - high) / np.expm1(-width)
    return share, share - (high - low) / np.expm1(width)


def _with_fewer_survivors(data: Data, hazard: Floats) -> Data:
    """Sample survivors in proportion to their cumulative `hazard`, keeping its weighted total."""
    survivors = np.flatnonzero(data.is_censored & (hazard > 0))
    if survivors.size <= _MOST_ROWS:
        return data
    conditions = (column.values[survivors] for column in data.covariates.values())
    survivors = survivors[np.lexsort([hazard[survivors], *conditions])]
    size = data.count[survivors] * hazard[survivors]
    places, times = np.unique(evenly_by_weight(size, _MOST_ROWS), return_counts=True)
    count: Any = times * size.sum() / _MOST_ROWS / hazard[survivors[places]]  # not whole
    return data.take(~data.is_censored).followed_by(
        replace(data.take(survivors[places]), count=count)
    )


def _strata(rows: Data, risk: Floats) -> tuple[Ints, list[Stratum]]:
    """Each row's stratum, and the strata: one for each condition if few, else thirds by `risk`."""
    if not rows.covariates:
        return np.zeros(len(rows), dtype=np.int64), [Stratum()]
    values = np.column_stack([column.values for column in rows.covariates.values()])
    _, first, stratum = np.unique(values, axis=0, return_index=True, return_inverse=True)
    if first.size <= _MOST_CONDITIONS:
        return stratum.ravel(), [_condition(rows, row) for row in first]
    bounds = np.quantile(-risk[~rows.is_censored], [1 / 3, 2 / 3])
    thirds, stratum = np.unique(np.searchsorted(bounds, -risk), return_inverse=True)
    if thirds.size == 1:
        return stratum, [Stratum()]
    return stratum, [_THIRDS[third] for third in thirds]


def _condition(rows: Data, row: int) -> Stratum:
    own = as_written(rows.take(slice(row, row + 1)).covariates)
    return Stratum(tuple((name, column.shown()[0]) for name, column in own.items()))


def _edges(rows: Data, stratum: Ints, hazard: Floats) -> Floats:
    """The age groups' edges (stratum, edge). `hazard` is each row's cumulative hazard at exit."""
    failed = ~rows.is_censored
    groups = int(np.clip(rows.count[failed].sum() // 3, 2, _MOST_GROUPS))
    shares = cosine_shares(groups)[:-1]
    levels = np.quantile(hazard[failed], shares, weights=rows.count[failed], method="inverted_cdf")
    found = []
    for number in range(stratum.max() + 1):
        own = stratum == number
        ages, is_cut = cell_edges(rows.take(own))
        # A stratum may mix conditions, so its failures' ages and hazards are matched by rank.
        order = np.sort(rows.last_seen[own & failed]), np.sort(hazard[own & failed])
        cuts = np.concatenate([[0.0], ages[1:][is_cut], ages[-1:]])
        inner = np.zeros(levels.size)
        if order[0].size:
            wanted = np.interp(levels, order[1], order[0], left=0.0, right=ages[-1])
            inner = cuts[np.abs(cuts[:, None] - wanted).argmin(axis=0)]
        found.append(np.concatenate([[0.0], inner, ages[-1:]]))
    return np.array(found)
