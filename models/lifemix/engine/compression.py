"""Compress large data: few rows with fractional counts, and nearly the same log-likelihood.

The times of each kind of row are divided into panels, and each panel becomes the nodes of a Gauss
quadrature rule for its own times.
"""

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
from lifemix.rows.covariates import changing
from lifemix.rows.groups import Group, groups_of
from lifemix.rows.table import Data
from lifemix.rows.tally import merge_identical, merged, run_starts

SMALL = 1000  # rows; compressing fewer would save less time than it takes
LEVELS = 4  # each has three times the panels of the last; at this one, equal rows are only merged
TOLERANCE = 0.01  # an error in the log-likelihood that changes no posterior density by over 1%
CHECKED_POINTS = 24  # each costs a pass over the full data
_FALSE_GAIN = 10.0  # in log-likelihood: enough to make a mode that outweighs the true ones
_LEAST_PANELS = 8  # for each condition, so that both its tails have panels of their own
_MOST_STRATA = 1000  # more conditions would keep too many rows to be worth compressing


class Compression:
    """The `full` data, and the weighted `rows` that stand for them at the present `level`.

    `fine_start` spends further rows on the first times, just before which a threshold may lie.
    """

    def __init__(self, data: Data, small: int = SMALL, fine_start: bool = True) -> None:
        self.full, self.level, self._small, self._fine_start = data, 0, small, fine_start
        self._strata = [_Stratum(rows) for rows in _strata(data)] if len(data) > small else []
        self._made: dict[int, Data] = {}

    @classmethod
    def accurate_at(cls, model: Model, data: Data, theta: Floats) -> Compression:
        """The compression at the coarsest level that is accurate for these posterior draws."""
        compression = cls(data)
        while not compression.is_accurate(model, theta) and compression.refine():
            pass
        return compression

    @property
    def rows(self) -> Data:
        """The rows at the present level: the full data, if those are small or incompressible."""
        return self._at(self.level)

    @property
    def is_compressed(self) -> bool:
        return self.rows is not self.full

    def refine(self) -> bool:
        """Go to the next level. False if there is none."""
        can_refine = self.is_compressed and self.level < LEVELS
        self.level += can_refine
        return can_refine

    def finer_rows(self) -> Iterator[Data]:
        """The rows of each later level that has more of them, made as they are asked for."""
        size = len(self.rows)
        for level in range(self.level + 1, LEVELS + 1):
            if len(rows := self._at(level)) > size:
                size = len(rows)
                yield rows

    def errors(self, model: Model, theta: Floats) -> Floats:
        """The log-likelihood of `rows` less that of `full`, at the points where either has one."""
        targets = Target(model, self.full), Target(model, self.rows)
        exact, rough = (each.log_likelihood(each.to_free(theta)).value for each in targets)
        with np.errstate(invalid="ignore"):
            return np.asarray((rough - exact)[np.isfinite(exact) | np.isfinite(rough)])

    def error_range(self, model: Model, theta: Floats) -> float:
        """The range of the log-likelihood's error over `theta`; a constant error is harmless."""
        if not self.is_compressed:
            return 0.0
        chosen = np.unique(np.linspace(0, len(theta) - 1, CHECKED_POINTS).astype(int))
        found = self.errors(model, theta[chosen])
        with np.errstate(invalid="ignore"):
            return float(np.nan_to_num(np.ptp(found), nan=np.inf)) if found.size else 0.0

    def is_accurate(self, model: Model, theta: Floats) -> bool:
        return self.error_range(model, theta) < TOLERANCE

    def has_false_mode(self, model: Model, modes: Floats) -> bool:
        """Whether a mode is an artefact: a narrow component can sit on one weighted row."""
        return bool((self.errors(model, modes) > _FALSE_GAIN).any())

    def _at(self, level: int) -> Data:
        if level not in self._made:
            self._made[level] = self._compressed(level) if self._strata else self.full
        return self._made[level]

    def _compressed(self, level: int) -> Data:
        # An error for each unit adds up, so more units get more panels.
        panels = int(24 * max(1.0, self.full.units / 5000) ** 0.2)
        # The errors of several conditions partly cancel, and each has narrower lives than all.
        panels = max(_LEAST_PANELS, int(panels / len(self._strata) ** 0.5)) * 3**level
        is_rough = level < LEVELS and sum(each.distinct for each in self._strata) > self._small
        parts = [
            stratum.compressed(panels if is_rough else None, self._fine_start)
            for stratum in self._strata
        ]
        found = [part for part in parts if part is not None]
        if len(found) < len(parts):
            return self._at(level + 1) if is_rough else self.full
        return reduce(Data.followed_by, found)


def _strata(data: Data) -> list[Data]:
    """The rows by condition and kind of truncation. Empty if most rows have their own condition."""
    columns: list[Any] = [column.values for column in data.covariates.values()]
    for column in list(changing(data.covariates).values())[:1]:
        assert column.profiles is not None  # the density jumps at a step, so no panel may span one
        columns.append(column.profiles.step_at(column.values.astype(int), data.last_seen))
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
    """The rows of one condition, sorted and merged once for every level."""

    def __init__(self, data: Data) -> None:
        self.data = data
        self._groups = [_Sorted.of(group, data) for group in groups_of(data)]
        self.distinct = sum(group.counts.size for group in self._groups)

    def compressed(self, panels: int | None, fine_start: bool) -> Data | None:
        """The rows on `panels` panels; with None, equal rows are only merged.

        Returns None if a compressed life would fall outside its truncation limit.
        """
        data, parts = self.data, self._groups
        if panels is not None:
            parts = [group.compressed(panels, fine_start) for group in parts]
        limits = next((part for part in parts if part.group.sign < 0), None)
        columns = [part.columns() for part in parts if part.group.sign > 0]
        if not columns or (limits and limits.group.kind == "interval"):
            return merge_identical(data)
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


@dataclass(frozen=True, eq=False)
class _Sorted:
    """The distinct times of one kind of row, in order, with their counts."""

    group: Group
    times: list[Floats]
    counts: Floats

    @classmethod
    def of(cls, group: Group, data: Data) -> _Sorted:
        return cls(group, *merged(group.times, data.count[group.chosen]))

    def compressed(self, panels: int, fine_start: bool) -> _Sorted:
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
    is_kept = counts > 1e-13 * lives[-1]  # not a sliver left by rounding
    middles = (ends - counts / 2)[is_kept]
    ages = np.append(limits.times[0][::-1], 0.0)[np.searchsorted(entered, middles)]
    return latest[np.searchsorted(lives, middles)], ages, counts[is_kept]
