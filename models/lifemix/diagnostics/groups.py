"""Do shipments, calendar periods or the levels of an unused column fail at different rates?

Ages are first put on the scale of each unit's own cumulative hazard (Cox-Snell residuals), so
whatever the model already explains is allowed for.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.caveats.groups_differ import Group, Grouping, GroupsDiffer
from lifemix.diagnostics.conditions import CERTAIN, counts_by_row, cumulative_hazard, spread_over
from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.diagnostics.log_rank import LogRank, log_rank
from lifemix.engine.curves import Curves
from lifemix.errors import InputError
from lifemix.inference.contract import Inference
from lifemix.inference.methods import SAMPLERS
from lifemix.inference.resampling import evenly_by_weight
from lifemix.model.effect_syntax import LOT, Term, Variable
from lifemix.model.spec import Model
from lifemix.rows.calendar import Calendar
from lifemix.rows.table import Data
from lifemix.words import number_text

FALSE_ALARM = 0.02  # for a whole fit, shared equally among its groupings
_LEAST_FAILURES = 3  # fewer cannot show a difference
_MOST_BANDS = 48  # of age: four years of a monthly table get a band for each month
_MOST_LEVELS, _LEAST_UNITS = 200, 3  # beyond these, a column names units and not groups
_MOST_BLANK = 0.2  # of the units; an emptier column holds remarks
_OUTCOME = 0.95  # of the failures: if their levels have no survivors, the column is the outcome
_LEAST_LOTS = 6  # fewer groups say little about the sd between them, so they are a factor
_MOST_ROWS = 10_000  # for the steps whose work is rows times bands or periods
_MOST_REPORTED = 3  # groupings in one warning


@dataclass(frozen=True, eq=False)
class PeriodTable:
    """Failures by (cohort, period), and those expected at the rate of the ordinary cohorts."""

    cohorts: tuple[str, ...]
    periods: tuple[str, ...]
    observed: Floats
    expected: Floats  # 0 before a cohort's start


def groups_differ(fitted: Fitted) -> GroupsDiffer | None:
    found = _differing(fitted.inference, fitted.data)[:_MOST_REPORTED]
    return GroupsDiffer(tuple(found), fitted.inference.method in SAMPLERS) if found else None


def cohorts_differ(inference: Inference, data: Data) -> bool:
    """Whether the warning would be about shipments or start dates."""
    with np.errstate(all="ignore"):
        return any(each.by in ("shipment", "start") for each in _differing(inference, data))


def compare_groups(inference: Inference, data: Data) -> tuple[Grouping, ...]:
    """Every grouping that can be tested, whether or not its groups differ.

    Cohorts that the model has as lots are included, and are compared with the lots' shifts at 0.
    """
    with np.errstate(all="ignore"):
        found = _groupings(inference, data)
        if data.calendar and data.failed >= _LEAST_FAILURES and _has_cohorts(inference.model, data):
            cohorts = _Residuals.without_cohorts(inference, data).by_cohort(data.calendar)
            found.insert(0, replace(cohorts.tested(FALSE_ALARM), is_modelled=True))
    return tuple(found)


def period_table(inference: Inference, data: Data) -> PeriodTable | None:
    """The residuals of a warranty table, cell by cell. None for data without a calendar."""
    calendar = data.calendar
    if not (calendar and calendar.periods and data.failed):
        return None
    with np.errstate(all="ignore"):
        residuals = _Residuals.without_cohorts(inference, data)
        cohorts = residuals.by_cohort(calendar)
        counts = residuals.by_cohort_and_period(calendar, cohorts.log_rank(FALSE_ALARM).rates)
    return counts and PeriodTable(calendar.cohorts, calendar.periods, *counts)


def _differing(inference: Inference, data: Data) -> list[Grouping]:
    """The clearest first."""
    found = [each for each in _groupings(inference, data) if each.unusual]
    found.sort(key=lambda each: each.p_value)
    # A bad shipment raises some periods, and a bad period some shipments: the clearer is the cause.
    by_date = [each for each in found if each.by != "column"]
    return [each for each in found if each not in by_date[1:]]


def _groupings(inference: Inference, data: Data) -> list[Grouping]:
    if data.failed < _LEAST_FAILURES or not np.isfinite(inference.point).all():
        return []
    model, calendar = inference.model, data.calendar
    residuals = _Residuals(model, inference.point, data)
    tables = list(residuals.by_column())
    if calendar and not _has_cohorts(model, data):
        tables.append(residuals.by_cohort(calendar))
    if calendar and (periods := residuals.by_period(calendar)):
        tables.append(periods)
    tables = [each for each in tables if np.count_nonzero(each.expected.any(axis=1)) > 1]
    tested = (each.tested(FALSE_ALARM / len(tables)) for each in tables)
    return [replace(each, p_value=min(each.p_value * len(tables), 1.0)) for each in tested]


def _is_used(column: str, model: Model, data: Data) -> bool:
    used = [(name, data.covariates[name].heading or name) for name in model.effects.columns]
    return column.casefold() in {text.casefold() for both in used for text in both}


def _has_cohorts(model: Model, data: Data) -> bool:
    return data.calendar is not None and _is_used(data.calendar.column, model, data)


@dataclass(frozen=True, eq=False)
class _Counts:
    """A grouping before its test. The counts are (group, age band)."""

    grouping: Grouping
    names: Sequence[str]
    observed: Floats
    expected: Floats

    def log_rank(self, false_alarm: float) -> LogRank:
        return log_rank(self.observed, self.expected, false_alarm)

    def tested(self, false_alarm: float) -> Grouping:
        found = self.log_rank(false_alarm)
        counts = self.observed, self.expected * found.rates
        sums = [each[:, :end].sum(axis=1) for end in (None, found.early_bands) for each in counts]
        flags: Any = np.where(found.overall, "overall", np.where(found.early, "early", ""))
        groups = map(
            Group, self.names, *(each.tolist() for each in sums), [str(f) or None for f in flags]
        )
        return replace(self.grouping, groups=tuple(groups), p_value=found.p_value)


class _Residuals:
    """The failures of a data set, and the hazard that its units met under one set of parameters."""

    def __init__(self, model: Model, point: Floats, data: Data) -> None:
        self._model, self._theta, self._data = model, np.atleast_2d(point), data

    @classmethod
    def without_cohorts(cls, inference: Inference, data: Data) -> _Residuals:
        """With the cohorts' own shifts at 0, if the model has any."""
        model, point = inference.model, inference.point.copy()
        for each in model.effects.coefficients:
            columns = {variable.column for variable in each.term.variables}
            if data.calendar and data.calendar.column in columns and each.name in model.free:
                point[model.free.index(each.name)] = 0.0
        return cls(model, point, data)

    def by_column(self) -> Iterator[_Counts]:
        data = self._data
        for name in data.group_columns:
            if data.fetch is None or _is_used(name, self._model, data):
                continue
            try:
                column = data.fetch(name, data.row)
            except InputError:  # no effect could use it either
                continue
            if column.profiles is not None:
                continue
            is_blank = np.isnan(column.values)
            values, level = np.unique(column.values[~is_blank], return_inverse=True)
            group = np.full(len(data), -1)
            group[~is_blank] = level
            if self._holds_groups(group, values.size):
                words = column.levels
                names = [words[int(each)] if words else number_text(each) for each in values]
                function = "" if words else "factor"
                effect = self._effect(name, LOT if values.size >= _LEAST_LOTS else function)
                grouping = Grouping("column", name, (), 1.0, effect, False, int(is_blank.sum()))
                yield _Counts(grouping, names, *self._by_band(group, values.size))

    def by_cohort(self, calendar: Calendar) -> _Counts:
        places = calendar.places_of(self._data.row)
        group = np.where(places < 0, -1, calendar.cohort[places])
        effect = self._effect(calendar.column, LOT)
        by: Any = "shipment" if self._data.warranty else "start"
        counts = self._by_band(group, len(calendar.cohorts))
        return _Counts(Grouping(by, calendar.column, (), 1.0, effect), calendar.cohorts, *counts)

    def by_period(self, calendar: Calendar) -> _Counts | None:
        """Periods cut across ages, so the hazard is matched to the data's own beforehand."""
        (observed,), (expected,) = self._by_band(np.zeros(len(self._data), dtype=np.int64), 1)
        rates = observed / np.maximum(expected, np.finfo(float).tiny)
        if not (calendar.periods and (cells := self.by_cohort_and_period(calendar, rates))):
            return None
        observed, expected = (each.sum(axis=0)[:, None] for each in cells)
        return _Counts(Grouping("period", None, (), 1.0), calendar.periods, observed, expected)

    def by_cohort_and_period(
        self, calendar: Calendar, rates: Floats
    ) -> tuple[Floats, Floats] | None:
        """With the hazard in each age band multiplied by its rate."""
        rows = whole = self._data.take(calendar.places_of(self._data.row) >= 0)
        if len(whole) > _MOST_ROWS:
            if whole.is_interval.any():
                return None
            order = np.argsort(calendar.starts[calendar.places_of(whole.row)], kind="stable")
            rows = whole.take(order[evenly_by_weight(whole.count[order] * 1.0, _MOST_ROWS)])
            count: Any = np.full(_MOST_ROWS, whole.units / _MOST_ROWS)  # not whole numbers
            rows = replace(rows, count=count)
        places = calendar.places_of(rows.row)
        ages = np.maximum(calendar.edges - calendar.starts[places, None], 0.0)
        scaled = np.append(0.0, np.cumsum(np.diff(self._edges) * rates))
        by_row = counts_by_row(
            Curves(self._model).for_rows(rows),
            self._theta,
            rows,
            ages,
            rescale=lambda hazard: np.interp(hazard, self._edges, scaled),
        )
        shape = len(calendar.cohorts), len(calendar.periods)
        observed, expected = np.zeros((2, *shape))
        for total, (each,) in zip((observed, expected), by_row, strict=True):
            np.add.at(total, calendar.cohort[places], each * rows.count[:, None])
        if rows is not whole:  # the sample stands for the exposure, but every failure is counted
            failed = whole.take(whole.is_exact)
            places = calendar.places_of(failed.row)
            period = np.searchsorted(calendar.edges[1:-1], calendar.starts[places] + failed.lower)
            observed[:] = 0.0
            np.add.at(observed, (calendar.cohort[places], period), failed.count)
        return observed, expected

    def _effect(self, column: str, function: str) -> str:
        return f"life ~ {Term((Variable(column, function),))}"

    def _holds_groups(self, group: Ints, levels: int) -> bool:
        data = self._data
        units, survivors = (
            np.bincount(group + 1, count, levels + 1)
            for count in (data.count, data.count * data.is_censored)
        )
        if not 2 <= levels <= min(_MOST_LEVELS, data.units / _LEAST_UNITS):
            return False
        is_outcome = data.censored > 0 and (
            units[survivors == 0].sum() >= _OUTCOME * data.failed
            and survivors[units == survivors].sum() >= _OUTCOME * data.censored
        )
        return bool(units[0] <= _MOST_BLANK * data.units and not is_outcome)

    @cached_property
    def _hazards(self) -> Floats:
        """(3, row): the cumulative hazard at entry, when last known to work, and when last seen."""
        data, found = self._data, np.zeros((3, len(self._data)))
        # Where every unit's subpopulation is known, each follows its own component.
        is_known = bool(self._model.weights) and data.component.all()
        for component in np.unique(data.component).tolist() if is_known else [0]:
            chosen = data.component == component if component else slice(None)
            rows = data.take(chosen)
            curves = Curves(self._model).for_rows(rows)
            ages = rows.entry, np.maximum(rows.lower, rows.entry), rows.last_seen
            for i in np.flatnonzero([rows.entry.any(), True, rows.is_interval.any()]):
                hazard = cumulative_hazard(curves, self._theta, rows, ages[i][:, None], component)
                found[i, chosen] = hazard.ravel()
        found[1] = np.maximum(found[0], found[1])
        found[2] = np.maximum(found[1], found[2])
        return found

    @cached_property
    def _edges(self) -> Floats:
        """Of the age bands. They end at failures, and are narrowest early and late in life."""
        at_failure = self._hazards[2, ~self._data.is_censored]
        ends = np.unique(at_failure[:: 1 + at_failure.size // _MOST_ROWS])
        if ends.size > _MOST_BANDS:
            shares = (1 - np.cos(np.pi * np.arange(1, _MOST_BANDS + 1) / _MOST_BANDS)) / 2
            ends = ends[(shares * (ends.size - 1)).astype(int)]
        return np.unique([0.0, *ends, CERTAIN])

    def _by_band(self, group: Ints, groups: int) -> tuple[Floats, Floats]:
        """Observed and expected (group, band). Rows of group -1 are left out."""
        data, edges, bands = self._data, self._edges, self._edges.size - 1
        entered, outlived, last = self._hazards
        count, within = data.count * (group >= 0), data.is_interval
        first_cell = np.maximum(group, 0) * bands
        if within.sum() > _MOST_ROWS:  # each such failure is put at a random point of its interval
            spread = np.random.default_rng(0).random(len(data)) * np.expm1(outlived - last)
            outlived, within = outlived - np.log1p(spread), np.zeros(len(data), dtype=bool)

        def totals(cells: Ints, weights: Floats | Ints) -> Floats:
            found = np.bincount(cells.ravel(), weights.ravel(), groups * bands)
            return found.reshape(groups, bands).astype(float)

        def exposure(hazard: Floats, band: Ints) -> Floats:
            ending = totals(first_cell + band, count)
            later = np.cumsum(ending[:, ::-1], axis=1)[:, ::-1] - ending
            partly = totals(first_cell + band, count * (hazard - edges[band]))
            return np.asarray(later * np.diff(edges) + partly)

        band = np.searchsorted(edges[1:-1], outlived)
        observed = totals(first_cell + band, count * (~data.is_censored & ~within))
        expected = exposure(outlived, band)
        if entered.any():
            expected -= exposure(entered, np.searchsorted(edges[1:-1], entered))
        if within.any():
            cells = first_cell[within, None] + np.arange(bands)
            parts = spread_over(outlived[within, None], last[within, None], edges[:-1], edges[1:])
            observed += totals(cells, parts[0] * count[within, None])
            expected += totals(cells, parts[1] * count[within, None])
        return observed, np.maximum(expected, 0.0)


CHECK = Check(groups_differ, order=10)
