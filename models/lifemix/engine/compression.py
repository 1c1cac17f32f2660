"""Replace many rows by a few with fractional counts and nearly the same log-likelihood."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.gauss import NODES, gauss_points, sigma_points
from lifemix.engine.target import Target
from lifemix.model.spec import Model
from lifemix.rows.groups import Group, groups_of
from lifemix.rows.table import Data
from lifemix.rows.tally import merge_alike, merged, run_starts

SMALL = 1000  # rows; fewer are used as they are
LEVELS = 4  # each has three times the panels of the last; beyond them rows are only merged
TOLERANCE = 0.01
CHECKED_POINTS = 24
_FALSE_GAIN = 10.0  # in log-likelihood
_LEAST_PANELS = 8
_MOST_STRATA = 1000


class RowsTooFewError(Exception):
    """The shrunk rows are already seen to mislead, so the fit should start again on more."""


class Compression:
    """Sorts and merges the rows once, for any number of levels.

    `fine_start` spends further rows on the first times, just before which a threshold may lie.
    """

    def __init__(self, data: Data, small: int = SMALL, fine_start: bool = True) -> None:
        self.data, self._small, self._fine_start = data, small, fine_start
        self._strata = [_Stratum(rows) for rows in _strata(data)] if len(data) > small else []
        self.distinct = sum(stratum.distinct for stratum in self._strata)
        self._made: dict[int, Data] = {}

    def at(self, level: int) -> Data:
        """The data themselves when they are small."""
        if level not in self._made:
            self._made[level] = self._shrunk(level) if self._strata else self.data
        return self._made[level]

    def _shrunk(self, level: int) -> Data:
        panels = int(24 * max(1.0, self.data.units / 5000) ** 0.2)
        # The errors of several conditions partly cancel, and each has narrower lives than all.
        panels = max(_LEAST_PANELS, int(panels / len(self._strata) ** 0.5)) * 3**level
        is_rough = level < LEVELS and self.distinct > self._small
        parts = [
            stratum.shrunk(panels if is_rough else None, self._fine_start)
            for stratum in self._strata
        ]
        found = [part for part in parts if part is not None]
        if len(found) < len(parts):
            return self.at(level + 1) if is_rough else self.data
        return reduce(Data.followed_by, found)

    def beyond(self, level: int) -> Iterator[Data]:
        """The rows of each later level that has more of them."""
        size = len(self.at(level))
        for later in range(level + 1, LEVELS + 1):
            if len(rows := self.at(later)) > size:
                size = len(rows)
                yield rows


def _strata(data: Data) -> list[Data]:
    """Rows under one condition, and truncated alike. None if most rows have their own."""
    columns: list[Any] = [column.values for column in data.covariates.values()]
    if data.is_truncated:
        columns.append(np.isfinite(data.horizon) * (1 + (data.entry > 0)))
    if not columns:
        return [data]
    order = np.lexsort(columns)
    starts = run_starts([column[order] for column in columns])
    if starts.size > min(_MOST_STRATA, len(data) // (NODES * _LEAST_PANELS)):
        return []
    return [data.take(rows) for rows in np.split(order, starts[1:])]


class _Stratum:
    def __init__(self, data: Data) -> None:
        self.data = data
        self._groups = [_Sorted.of(group, data) for group in groups_of(data)]
        self.distinct = sum(group.counts.size for group in self._groups)

    def shrunk(self, panels: int | None, fine_start: bool) -> Data | None:
        """Only merged, without `panels`. None if the lives and truncations no longer pair up."""
        data, parts = self.data, self._groups
        if panels is not None:
            parts = [group.shrunk(panels, fine_start) for group in parts]
        limits = next((part for part in parts if part.group.sign < 0), None)
        columns = [part.columns() for part in parts if part.group.sign > 0]
        if not columns or (limits and limits.group.kind == "interval"):
            return merge_alike(data)
        lower, upper, count, label = (np.concatenate(each) for each in zip(*columns, strict=True))
        entry: Floats = np.zeros(lower.size)
        horizon = None
        if limits:
            is_entry = limits.group.kind == "right"
            rows, ages, count = _paired(lower if is_entry else upper, count, limits)
            lower, upper, label = lower[rows], upper[rows], label[rows]
            entry, horizon = (ages, None) if is_entry else (np.zeros(ages.size), ages)
            if (ages > lower if is_entry else ages < upper).any():
                return None
        first = np.zeros(lower.size, dtype=np.int64)
        return Data(
            lower,
            upper,
            count,
            label,
            entry,
            np.zeros(lower.size, dtype=bool),
            first,
            data.labels,
            data.unit,
            data.source,
            right_truncation=horizon,
            covariates={name: column.take(first) for name, column in data.covariates.items()},
        )


def errors(model: Model, data: Data, compact: Data, theta: Floats) -> Floats:
    """The log-likelihood of `compact` less that of `data`, at the points where either has one."""
    targets = Target(model, data), Target(model, compact)
    full, shrunk = (each.log_likelihood(each.to_free(theta)).value for each in targets)
    with np.errstate(invalid="ignore"):
        return np.asarray((shrunk - full)[np.isfinite(full) | np.isfinite(shrunk)])


def fewer_rows(model: Model, data: Data, theta: Floats) -> Data:
    """The roughest shrinking that passes the check at these draws."""
    compression = Compression(data)
    for level in range(LEVELS):
        compact = compression.at(level)
        if compact is data or error_range(model, data, compact, theta) < TOLERANCE:
            return compact
    return compression.at(LEVELS)


def require_enough_rows(model: Model, data: Data, compact: Data, modes: Floats) -> None:
    """A narrow component can sit on one weighted row, and make a mode that the data lack."""
    if (errors(model, data, compact, modes) > _FALSE_GAIN).any():
        raise RowsTooFewError


def error_range(model: Model, data: Data, compact: Data, theta: Floats) -> float:
    """How much the error of `compact`'s log-likelihood varies over an even choice of `theta`."""
    chosen = np.unique(np.linspace(0, len(theta) - 1, CHECKED_POINTS).astype(int))
    found = errors(model, data, compact, theta[chosen])
    with np.errstate(invalid="ignore"):
        return float(np.nan_to_num(np.ptp(found), nan=np.inf)) if found.size else 0.0


@dataclass(frozen=True, eq=False)
class _Sorted:
    group: Group
    times: list[Floats]
    counts: Floats

    @classmethod
    def of(cls, group: Group, data: Data) -> _Sorted:
        return cls(group, *merged(group.times, data.count[group.chosen]))

    def shrunk(self, panels: int, fine_start: bool) -> _Sorted:
        if self.counts.size <= NODES * panels:
            return self
        if self.group.kind == "interval":
            *times, counts = sigma_points(self.times[0], self.times[1], self.counts, panels)
            return _Sorted(self.group, times, counts)
        nodes, counts = gauss_points(self.times[0], self.counts, panels, fine_start)
        return _Sorted(self.group, [nodes], counts)

    def columns(self) -> tuple[Floats, Floats, Floats, Ints]:
        size, kind = self.counts.size, self.group.kind
        lower = np.zeros(size) if kind == "left" else self.times[0]
        upper = np.full(size, np.inf) if kind == "right" else self.times[-1]
        return lower, upper, self.counts, np.full(size, self.group.label)


def _paired(times: Floats, count: Floats, limits: _Sorted) -> tuple[Ints, Floats, Floats]:
    """Split rows so as to give the latest entries, or horizons, to the latest lives.

    A truncation's term does not depend on whose it is, so any pairing has the same likelihood.
    """
    latest = np.argsort(-times, kind="stable")
    lives, entered = np.cumsum(count[latest]), np.cumsum(limits.counts[::-1])
    ends = np.union1d(lives, np.minimum(entered, lives[-1]))
    counts = np.diff(ends, prepend=0.0)
    is_real = counts > 1e-13 * lives[-1]  # not a sliver left by rounding
    middles = (ends - counts / 2)[is_real]
    ages = np.append(limits.times[0][::-1], 0.0)[np.searchsorted(entered, middles)]
    return latest[np.searchsorted(lives, middles)], ages, counts[is_real]
