"""Replace many rows by a few with fractional counts and nearly the same log-likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.gauss import NODES, gauss_points, sigma_points
from lifemix.engine.target import Target
from lifemix.model.spec import Model
from lifemix.rows.groups import Group, groups_of
from lifemix.rows.table import Data
from lifemix.rows.tally import merged

SMALL = 1000  # rows; fewer are used as they are
LEVELS = 4  # each has three times the panels of the last; beyond them rows are only merged
TOLERANCE = 0.01
CHECKED_POINTS = 24


class Shrinker:
    """Sorts and merges the rows once, for any number of levels."""

    def __init__(self, data: Data) -> None:
        self.data = data
        found = groups_of(data) if len(data) > SMALL else ()
        self._groups = [_Sorted.of(group, data) for group in found]
        self.distinct = sum(group.counts.size for group in self._groups)

    def at(self, level: int) -> Data:
        """The data themselves when they are small."""
        if not self._groups:
            return self.data
        panels = int(24 * max(1.0, self.data.units / 5000) ** 0.2) * 3**level
        is_rough = level < LEVELS and self.distinct > SMALL
        parts = [group.shrunk(panels) if is_rough else group for group in self._groups]
        entries = [part for part in parts if part.group.sign < 0]
        columns = [part.columns() for part in parts if part.group.sign > 0]
        if not columns:
            return self.data
        lower, upper, count, label = (np.concatenate(each) for each in zip(*columns, strict=True))
        entry: Floats = np.zeros(lower.size)
        if entries:
            rows, entry, count = _with_entries(lower, count, entries[0])
            lower, upper, label = lower[rows], upper[rows], label[rows]
            if (entry > lower).any():
                return self.at(level + 1) if is_rough else self.data
        return Data(
            lower,
            upper,
            count,
            label,
            entry,
            np.zeros(lower.size, dtype=bool),
            np.zeros(lower.size, dtype=np.int64),
            self.data.labels,
            self.data.unit,
            self.data.source,
        )


def errors(model: Model, data: Data, compact: Data, theta: Floats) -> Floats:
    """The log-likelihood of `compact` less that of `data`, at the points where either has one."""
    targets = Target(model, data), Target(model, compact)
    full, shrunk = (each.log_likelihood(each.to_free(theta)).value for each in targets)
    with np.errstate(invalid="ignore"):
        return np.asarray((shrunk - full)[np.isfinite(full) | np.isfinite(shrunk)])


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

    def shrunk(self, panels: int) -> _Sorted:
        if self.counts.size <= NODES * panels:
            return self
        if self.group.kind == "interval":
            *times, counts = sigma_points(self.times[0], self.times[1], self.counts, panels)
            return _Sorted(self.group, times, counts)
        nodes, counts = gauss_points(self.times[0], self.counts, panels)
        return _Sorted(self.group, [nodes], counts)

    def columns(self) -> tuple[Floats, Floats, Floats, Ints]:
        size, kind = self.counts.size, self.group.kind
        lower = np.zeros(size) if kind == "left" else self.times[0]
        upper = np.full(size, np.inf) if kind == "right" else self.times[-1]
        return lower, upper, self.counts, np.full(size, self.group.label)


def _with_entries(lower: Floats, count: Floats, entries: _Sorted) -> tuple[Ints, Floats, Floats]:
    """Split rows so as to give the latest entries to the latest lives.

    An entry's term does not depend on whose it is, so any pairing has the same likelihood.
    """
    latest = np.argsort(-lower, kind="stable")
    lives, entered = np.cumsum(count[latest]), np.cumsum(entries.counts[::-1])
    ends = np.union1d(lives, np.minimum(entered, lives[-1]))
    counts = np.diff(ends, prepend=0.0)
    is_real = counts > 1e-13 * lives[-1]  # not a sliver left by rounding
    middles = (ends - counts / 2)[is_real]
    ages = np.append(entries.times[0][::-1], 0.0)[np.searchsorted(entered, middles)]
    return latest[np.searchsorted(lives, middles)], ages, counts[is_real]
