"""Failures seen and expected when rows have curves of their own, by effects or right truncation.

Rows are sorted into strata of like conditions. Each stratum's ages are cut at about the same
shares failed, so that its counts can be added to the others' as well as read alone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.diagnostics.exposure import cell_edges
from lifemix.engine.curves import Curves
from lifemix.inference.resampling import evenly_by_weight, spaced
from lifemix.rows.table import Data
from lifemix.words import number_text, series

_MOST_ROWS = 3000  # of failures, and of survivors
_MOST_CONDITIONS = 12
_MOST_GROUPS = 12
_MOST_VALUES = 60_000  # draws times rows
_CERTAIN = 600.0  # a cumulative hazard that no unit outlives
_THIRDS = ("shortest", "middling", "longest")


@dataclass(frozen=True, eq=False)
class StrataLedger:
    """Counts are (draw, stratum, group). Group g holds the ages in (edges[g], edges[g + 1]]."""

    names: list[str]  # such as "where load is 5"; empty for the only stratum
    edges: Floats  # (stratum, edge)
    seen: Floats
    expected: Floats
    is_sample: bool


def strata_ledger(
    curves: Curves, theta: Floats, data: Data, component: int, rng: np.random.Generator
) -> StrataLedger:
    is_sample = np.count_nonzero(~data.is_censored) > _MOST_ROWS
    if is_sample:
        kept = rng.binomial(data.count, _MOST_ROWS / data.failed)
        data = replace(data.take(kept > 0), count=kept[kept > 0])

    # A lot's shift is mostly its own few lives, so sorting by it would sort by the outcome.
    is_lot = np.isin(curves.model.free, curves.model.effects.lots)
    guide = np.where(is_lot, 0.0, spaced(theta, 4))

    def met(rows: Data, ages: Floats) -> Floats:
        logs = curves.for_rows(rows).logsf(guide, ages, component)
        return np.asarray(np.clip(np.nan_to_num(-logs), 0.0, _CERTAIN).mean(axis=0))

    rows = _with_fewer_survivors(data, met(data, data.last_seen))
    middle = np.median(rows.last_seen[~rows.is_censored])
    stratum, names = _strata(rows, met(rows, np.full(len(rows), middle)))
    edges = _edges(rows, stratum, met(rows, rows.last_seen))
    draws = spaced(theta, max(4, _MOST_VALUES // len(rows)))
    by_row = counts_by_row(curves.for_rows(rows), draws, rows, edges[stratum], component)
    weights = (stratum == np.arange(len(names))[:, None]) * rows.count.astype(float)
    return StrataLedger(names, edges, weights @ by_row[0], weights @ by_row[1], bool(is_sample))


def counts_by_row(
    curves: Curves, theta: Floats, rows: Data, edges: Floats, component: int = 0
) -> tuple[Floats, Floats]:
    """Seen and expected (draw, row, group) for one unit of each row, between its own `edges`.

    Under right truncation the hazard is that of a unit known to fail by its horizon.
    """
    never = curves.logsf(theta, rows.horizon, component) if rows.is_truncated else None

    def hazard(ages: Floats) -> Floats:
        """From (row, age) to (draw, row, age)."""
        times = np.repeat(np.minimum(ages.T, rows.horizon), len(theta), axis=0)
        logs = curves.logsf(np.tile(theta, (ages.shape[1], 1)), times, component)
        logs = logs.reshape(-1, len(theta), len(rows))
        if never is not None:
            cut = np.isfinite(rows.horizon) & (logs > -np.inf)
            logs = logs + np.where(cut, np.log(-np.expm1(np.minimum(never - logs, 0.0))), 0.0)
        return np.asarray(np.clip(np.nan_to_num(-logs), 0.0, _CERTAIN)).transpose(1, 2, 0)

    # That hazard is infinite at the horizon itself, where only rounding puts a failure.
    is_last = rows.is_exact & (rows.lower >= rows.horizon)
    group = np.maximum((edges[:, :-1] < rows.lower[:, None]).sum(axis=1) - 1, 0)
    lower = np.where(is_last, edges[np.arange(len(rows)), group], rows.lower)
    with np.errstate(all="ignore"):
        ages = np.column_stack([rows.entry, np.maximum(lower, rows.entry), edges[:, 1:-1]])
        entered, outlived, inner = np.split(hazard(ages), [1, 2], axis=-1)
        starts = np.concatenate([np.zeros_like(entered), inner], axis=-1)
        ends = np.concatenate([inner, np.full_like(entered, _CERTAIN)], axis=-1)
        expected = np.clip(outlived, starts, ends) - np.clip(entered, starts, ends)
        seen = np.zeros(expected.shape)
        seen[:, np.arange(len(rows)), group] = rows.is_exact
        if (within := rows.is_interval | is_last).any():
            # The hazard that a unit meets within its interval is an exponential, cut at the end.
            first = outlived[:, within]
            width = np.maximum(hazard(rows.upper[:, None])[:, within] - first, 1e-9)
            low, high = (np.clip(each[:, within] - first, 0.0, width) for each in (starts, ends))
            seen[:, within] = np.exp(-low) * np.expm1(low - high) / np.expm1(-width)
            expected[:, within] += seen[:, within] - (high - low) / np.expm1(width)
    return seen, np.maximum(expected, 0.0)


def _with_fewer_survivors(data: Data, hazard: Floats) -> Data:
    """Survivors are chosen by the `hazard` that they met, and stand for as much of it in all."""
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


def _strata(rows: Data, risk: Floats) -> tuple[Ints, list[str]]:
    """Each condition if they are few, and otherwise thirds by their `risk`."""
    if not rows.covariates:
        return np.zeros(len(rows), dtype=np.int64), [""]
    values = np.column_stack([column.values for column in rows.covariates.values()])
    _, first, stratum = np.unique(values, axis=0, return_index=True, return_inverse=True)
    if first.size <= _MOST_CONDITIONS:
        return stratum.ravel(), [_condition_text(rows, row) for row in first]
    bounds = np.quantile(-risk[~rows.is_censored], [1 / 3, 2 / 3])
    thirds, stratum = np.unique(np.searchsorted(bounds, -risk), return_inverse=True)
    if thirds.size == 1:
        return stratum, [""]
    return stratum, [f"among the units given the {_THIRDS[third]} lives" for third in thirds]


def _condition_text(rows: Data, row: int) -> str:
    shown = {
        name: each.take(slice(row, row + 1)).shown()[0] for name, each in rows.covariates.items()
    }
    return "where " + series(
        [
            f"{name} is {number_text(at) if isinstance(at, float) else at}"
            for name, at in shown.items()
        ]
    )


def _edges(rows: Data, stratum: Ints, hazard: Floats) -> Floats:
    """(stratum, edge), where `hazard` is what each row had met when last seen."""
    failed = ~rows.is_censored
    groups = int(np.clip(rows.count[failed].sum() // 3, 2, _MOST_GROUPS))
    shares = (1 - np.cos(np.pi * np.arange(1, groups) / groups)) / 2
    levels = np.quantile(hazard[failed], shares, weights=rows.count[failed], method="inverted_cdf")
    found = []
    for number in range(stratum.max() + 1):
        own = stratum == number
        ages, is_cut = cell_edges(rows.take(own))
        # With several conditions in a stratum, this is the age by which as many had been seen.
        order = np.sort(rows.last_seen[own & failed]), np.sort(hazard[own & failed])
        cuts = np.concatenate([[0.0], ages[1:][is_cut], ages[-1:]])
        inner = np.zeros(levels.size)
        if order[0].size:
            wanted = np.interp(levels, order[1], order[0], left=0.0, right=ages[-1])
            inner = cuts[np.abs(cuts[:, None] - wanted).argmin(axis=0)]
        found.append(np.concatenate([[0.0], inner, ages[-1:]]))
    return np.array(found)
