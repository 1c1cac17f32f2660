"""Test whether shipments, calendar periods or the levels of an unused column differ in hazard."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.caveats.groups_differ import Group, Grouping, GroupsDiffer
from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.diagnostics.log_rank import log_rank
from lifemix.diagnostics.residuals import Residuals
from lifemix.errors import InputError
from lifemix.inference.contract import Inference
from lifemix.inference.methods import SAMPLERS
from lifemix.model.effect_syntax import LOT, Term, Variable
from lifemix.model.spec import Model
from lifemix.rows.calendar import Calendar
from lifemix.rows.table import Data
from lifemix.words import number_text

FALSE_ALARM = 0.02  # the family-wise error rate of a fit, split equally among its groupings
_LEAST_FAILURES = 3  # fewer cannot show a difference
_MOST_LEVELS, _LEAST_UNITS = 200, 3  # beyond these, a column names units and not groups
_MOST_BLANK = 0.2  # of the units; an emptier column holds remarks
_OUTCOME = 0.95  # of the failures: if their levels have no survivors, the column is the outcome
_LEAST_LOTS = 6  # fewer groups say little about the sd between them, so they are a factor
_MOST_REPORTED = 3  # groupings in one warning


@dataclass(frozen=True, eq=False)
class PeriodTable:
    """Failures by (cohort, period), and those expected at the rate of the unflagged cohorts."""

    cohorts: tuple[str, ...]
    periods: tuple[str, ...]
    observed: Floats
    expected: Floats  # 0 before a cohort's start


def groups_differ(fitted: Fitted) -> GroupsDiffer | None:
    found = _differing(fitted.inference, fitted.data)[:_MOST_REPORTED]
    return GroupsDiffer(tuple(found), fitted.inference.method in SAMPLERS) if found else None


def cohorts_differ(inference: Inference, data: Data) -> bool:
    """Whether some shipment or start date has a clearly different failure rate."""
    with np.errstate(all="ignore"):
        return any(each.by in ("shipment", "start") for each in _differing(inference, data))


def compare_groups(inference: Inference, data: Data) -> tuple[Grouping, ...]:
    """Every grouping that can be tested, whether or not its groups differ.

    Cohorts that the model has as lots are included, and are compared with the lots' shifts at 0.
    """
    with np.errstate(all="ignore"):
        found = _groupings(inference, data)
        if data.calendar and data.failed >= _LEAST_FAILURES and _has_cohorts(inference.model, data):
            cohorts = _by_cohort(_without_cohorts(inference, data, data.calendar), data.calendar)
            found.insert(0, replace(cohorts.tested(FALSE_ALARM), is_modelled=True))
    return tuple(found)


def period_table(inference: Inference, data: Data) -> PeriodTable | None:
    """The residuals of a warranty table, cell by cell. None for data without a calendar."""
    calendar = data.calendar
    if not (calendar and calendar.periods and data.failed):
        return None
    with np.errstate(all="ignore"):
        residuals = _without_cohorts(inference, data, calendar)
        cohorts = _by_cohort(residuals, calendar)
        rates = log_rank(cohorts.observed, cohorts.expected, FALSE_ALARM).rates
        counts = residuals.by_cohort_and_period(calendar, rates)
    return counts and PeriodTable(calendar.cohorts, calendar.periods, *counts)


def _differing(inference: Inference, data: Data) -> list[Grouping]:
    """The groupings in which some group stands out, from the least p-value up."""
    found = [each for each in _groupings(inference, data) if each.unusual]
    found.sort(key=lambda each: each.p_value)
    # A bad shipment also raises some periods, and the reverse, so only the clearer one is kept.
    by_date = [each for each in found if each.by != "column"]
    return [each for each in found if each not in by_date[1:]]


def _groupings(inference: Inference, data: Data) -> list[Grouping]:
    """Every grouping that the model ignores, tested with a Bonferroni correction."""
    if data.failed < _LEAST_FAILURES or not np.isfinite(inference.point).all():
        return []
    model, calendar = inference.model, data.calendar
    residuals = Residuals(model, inference.point, data)
    tables = list(_by_column(residuals))
    if calendar and not _has_cohorts(model, data):
        tables.append(_by_cohort(residuals, calendar))
    if calendar and (periods := _by_period(residuals, calendar)):
        tables.append(periods)
    tables = [each for each in tables if np.count_nonzero(each.expected.any(axis=1)) > 1]
    tested = (each.tested(FALSE_ALARM / len(tables)) for each in tables)
    return [replace(each, p_value=min(each.p_value * len(tables), 1.0)) for each in tested]


def _names_in_effects(column: str, model: Model, data: Data) -> set[str]:
    """The names under which the effects use a column, such as ship_month for `Ship Month`."""
    return {
        name
        for name in model.effects.columns
        if column.casefold() in map(str.casefold, (name, data.covariates[name].heading or name))
    }


def _has_cohorts(model: Model, data: Data) -> bool:
    """Whether the model has an effect of the shipment or start date."""
    return bool(data.calendar and _names_in_effects(data.calendar.column, model, data))


@dataclass(frozen=True, eq=False)
class _Counts:
    """The observed and expected failures (group, age band) of a grouping, before its test."""

    grouping: Grouping
    names: Sequence[str]
    observed: Floats
    expected: Floats

    def tested(self, false_alarm: float) -> Grouping:
        found = log_rank(self.observed, self.expected, false_alarm)
        counts = self.observed, self.expected * found.rates
        totals = [each.sum(axis=1).tolist() for each in counts]
        early = [each[:, : found.early_bands].sum(axis=1).tolist() for each in counts]
        groups = map(Group, self.names, *totals, *early, found.stands_out)
        return replace(self.grouping, groups=tuple(groups), p_value=found.p_value)


def _without_cohorts(inference: Inference, data: Data, calendar: Calendar) -> Residuals:
    """The residuals with the cohorts' own shifts at 0, if the model has any."""
    model, point = inference.model, inference.point.copy()
    names = _names_in_effects(calendar.column, model, data)
    for each in model.effects.coefficients:
        if each.name in model.free and any(v.column in names for v in each.term.variables):
            point[model.free.index(each.name)] = 0.0
    return Residuals(model, point, data)


def _by_cohort(residuals: Residuals, calendar: Calendar) -> _Counts:
    """The counts for each shipment or start date."""
    places = calendar.places_of(residuals.data.row)
    group = np.where(places < 0, -1, calendar.cohort[places])
    by: Literal["shipment", "start"] = "shipment" if residuals.data.warranty else "start"
    grouping = Grouping(by, calendar.column, (), 1.0, _effect(calendar.column, LOT))
    return _Counts(grouping, calendar.cohorts, *residuals.by_band(group, len(calendar.cohorts)))


def _by_period(residuals: Residuals, calendar: Calendar) -> _Counts | None:
    """The counts for each calendar period, after rescaling each age band's hazard to the data."""
    (observed,), (expected,) = residuals.by_band(np.zeros(len(residuals.data), dtype=np.int64), 1)
    rates = observed / np.maximum(expected, 1e-100)
    if not (calendar.periods and (cells := residuals.by_cohort_and_period(calendar, rates))):
        return None
    observed, expected = (each.sum(axis=0)[:, None] for each in cells)
    return _Counts(Grouping("period", None, (), 1.0), calendar.periods, observed, expected)


def _by_column(residuals: Residuals) -> Iterator[_Counts]:
    """The counts for each unused column that holds groups."""
    model, data = residuals.model, residuals.data
    for name in data.group_columns:
        if data.fetch is None or _names_in_effects(name, model, data):
            continue
        try:
            column = data.fetch(name, data.row)
        except InputError:  # no effect could use it either
            continue
        is_blank = np.isnan(column.values)
        values = np.unique(column.values[~is_blank])
        group = np.where(is_blank, -1, np.searchsorted(values, column.values))
        if column.profiles is None and _holds_groups(data, group, values.size):
            words = column.levels
            names = [words[int(each)] if words else number_text(each) for each in values]
            function = "" if words else "factor"
            effect = _effect(name, LOT if values.size >= _LEAST_LOTS else function)
            grouping = Grouping("column", name, (), 1.0, effect, blank_rows=int(is_blank.sum()))
            yield _Counts(grouping, names, *residuals.by_band(group, values.size))


def _holds_groups(data: Data, group: Ints, levels: int) -> bool:
    """False for a column of names, remarks or outcomes. Blank cells have the group -1."""
    if not 2 <= levels <= min(_MOST_LEVELS, data.units / _LEAST_UNITS):
        return False
    units = np.bincount(group + 1, data.count)
    survivors = np.bincount(group + 1, data.count * data.is_censored)
    is_outcome = data.censored > 0 and (
        units[survivors == 0].sum() >= _OUTCOME * data.failed
        and survivors[units == survivors].sum() >= _OUTCOME * data.censored
    )
    return bool(units[0] <= _MOST_BLANK * data.units and not is_outcome)


def _effect(column: str, function: str) -> str:
    return f"life ~ {Term((Variable(column, function),))}"


CHECK = Check(groups_differ, order=10)
