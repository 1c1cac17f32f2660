"""The extrapolation checks: whether an answer rests on ages or stresses beyond the data."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.extrapolated import (
    Age,
    BeforeEntry,
    DataEnd,
    Extrapolation,
    LateAge,
    LateShare,
    OnlyFailuresListed,
    RareFailures,
    StressWithoutFailures,
    UntestedCombination,
    UntestedStress,
)
from lifemix.engine.curves import Curves
from lifemix.model.codings import Coding
from lifemix.model.effects import Condition, Effects, is_life
from lifemix.prediction.conditions import (
    at_last_stresses,
    conditions_of,
    follows_profile,
    stress_columns,
)
from lifemix.prediction.ensemble import Ensemble
from lifemix.prediction.evaluation import Evaluation
from lifemix.results.result import Result
from lifemix.rows.profiles import UseProfile
from lifemix.rows.table import Data

# The calibration benchmark measures how well these limits tell right answers from wrong ones.
_AGE_MARGIN = 1.05  # times the last age seen
_LEAST_FOR_TWO = 10  # with this many units, an age counts as seen only if two of them reached it
_UNSEEN_SHARE = 0.05  # the largest share of an answer that may come from ages not seen
_RARER = 3.0  # an age is too early if its cumulative hazard is under 1/3 of the first failure's
# These two leave room for a condition that is only a rounding of one that was tested.
_STRESS_MARGIN = 0.05  # of the width of the range tested
_LEVERAGE = 1.25  # times the greatest leverage among the conditions tested
_BLOCK = 50_000  # rows whose design is held at once


class AgeRange:
    """Checks answers against the ages in the data, which effects on life convert to a condition."""

    def __init__(self, result: Result) -> None:
        self._result, self._data = result, result.data
        self._is_accelerated = any(is_life(name) for name in result.model.effects.targets)

    def extrapolation(self, found: Evaluation) -> Extrapolation | None:
        """The main way in which the answer goes beyond these ages, if there is one."""
        if not found.age and found.extrapolated_share is None:
            return None
        if (latest := float(self._data.horizon.max())) < math.inf:
            return OnlyFailuresListed(Age(latest, self._data.unit))
        return self._late(found) or self._early(found)

    @cached_property
    def _limits(self) -> dict[str, Floats]:
        """The ages that bound the data, at the reference condition, for each mortal component."""
        data = self._data
        # A right-truncated row does not show how many units outlived its age.
        seen = np.where(np.isinf(data.horizon), data.last_seen, 0.0)
        ages, failures, entries = self._at_reference(np.array([seen, data.upper, data.entry]))
        oldest, rows = ages.max(axis=1), ages.argmax(axis=1)
        if data.units >= _LEAST_FOR_TWO:
            ages[np.arange(rows.size), rows] *= data.count[rows] > 1
        return {
            "oldest": oldest,
            "last": ages.max(axis=1),  # the greatest age that two units reached
            "first": failures.min(axis=1),  # by which a unit is known to have failed
            "entry": entries.min(axis=1),
        }

    def _ages(self, limit: str, ensemble: Ensemble) -> Floats:
        """One of `_limits`, converted to the ensemble's conditions: the least over components."""
        ages, curves = self._limits[limit], ensemble.curves
        if not self._is_accelerated:
            return ages
        pairs = zip(self._result.model.mortal, ages, strict=True)
        own = [curves.age_from_reference(ensemble.point, age, j + 1)[0] for j, age in pairs]
        return np.asarray(np.min(np.broadcast_arrays(*own), axis=0))

    def _at_reference(self, ages: Floats) -> Floats:
        """Equivalent reference ages, from (kind, row) to (kind, mortal component or 1, row)."""
        if not self._is_accelerated:
            return ages[:, None]
        model, point = self._result.model, np.tile(self._result.inference.point, (len(ages), 1))
        found = np.empty((len(ages), len(model.mortal), ages.shape[1]))
        for start in range(0, ages.shape[1], _BLOCK):
            rows = slice(start, start + _BLOCK)
            curves = Curves(model).for_rows(self._data.take(rows))
            for place, j in enumerate(model.mortal):
                found[:, place, rows] = curves.reference_age(point, ages[:, rows], j + 1)
        return found

    def _age(self, limit: str, found: Evaluation) -> float:
        return float(self._ages(limit, found.ensemble)[0])

    def _late(self, found: Evaluation) -> Extrapolation | None:
        """How the answer rests on ages after the data end, if it does."""
        last = self._age("last", found)
        named = "last" if self._age("oldest", found) > _AGE_MARGIN * last else "oldest"
        end = DataEnd(self._shown(self._age(named, found)), has_one_later=named == "last")
        past = found.extrapolated_share
        if past and past(lambda draws: _AGE_MARGIN * self._ages("last", draws)) > _UNSEEN_SHARE:
            share = past(lambda draws: self._ages(named, draws))
            return LateShare(None if self._is_accelerated and found.age is None else end, (share,))
        return LateAge(end) if found.age is not None and found.age > _AGE_MARGIN * last else None

    def _early(self, found: Evaluation) -> Extrapolation | None:
        """How the answer rests on ages before any unit entered or failed, if it does."""
        if found.age is None:
            return None
        entry = self._age("entry", found)
        first = min(self._age("first", found), self._age("last", found))
        typical = found.ensemble.rough()
        log_sf = typical.curves.logsf(typical.theta, [entry, found.age, first])
        by_entry, by_age, by_first = typical.quantiles(-log_sf)[0]
        if (found.is_from_new and by_entry > _UNSEEN_SHARE * by_age) or found.age < entry:
            return BeforeEntry(self._shown(entry))
        if found.extrapolated_share is None and _RARER * by_age < by_first - by_entry:
            return RareFailures(self._shown(first), bool(self._data.failed))
        return None

    def _shown(self, age: float) -> Age:
        return Age(age, self._data.unit, self._is_accelerated)


class StressRange:
    """Checks conditions against those tested: each numeric column, and their combination."""

    def __init__(self, effects: Effects, data: Data) -> None:
        self._effects, self._data = effects, at_last_stresses(data)
        self._numeric = [coding for coding in effects.codings if coding.levels is None]

    def outside(self, condition: Condition) -> dict[str, dict[str, Any]]:
        """The JSON's `outside`: how far each numeric value lies beyond the range tested."""
        found: dict[str, dict[str, Any]] = {}
        for coding in self._numeric:
            value = _farthest(coding, condition)
            if by := value - min(max(value, coding.low), coding.high):
                widths = _widths(coding, value, coding.low, coding.high)
                record = {"tested": [coding.low, coding.high], "by": by, "widths": widths}
                found.setdefault(coding.variable.column, record)
        return found

    def extrapolations(self, condition: Condition) -> list[Extrapolation]:
        """Each way in which the condition goes beyond those tested."""
        found: dict[str, Extrapolation] = {}
        for coding in self._numeric:
            if reason := self._beyond(coding, _farthest(coding, condition)):
                found.setdefault(coding.variable.column, reason)
        if not found and self._is_untested_together(condition):
            return [UntestedCombination()]
        return list(found.values())

    def _beyond(self, coding: Coding, value: float) -> Extrapolation | None:
        """How a value lies outside those tested, or outside those at which units failed."""
        name, low, high = coding.variable.column, coding.low, coding.high
        if (widths := _widths(coding, value, low, high)) > _STRESS_MARGIN:
            scale = str(coding.variable) if coding.variable.function else None
            return UntestedStress(name, value, (low, high), widths, scale)
        failed = self._data.covariates[name].values[~self._data.is_censored]
        least, most = (float(failed.min()), float(failed.max())) if failed.size else (low, high)
        if _widths(coding, value, least, most) > _STRESS_MARGIN:
            return StressWithoutFailures(name, value, least if value < least else most)
        return None

    def _is_untested_together(self, condition: Condition) -> bool:
        """Whether its leverage shows a new combination of values that were each tested."""
        if len(stress_columns(self._effects)) < 2 or follows_profile(condition):
            return False
        tested = self._tested_design
        inverse = np.linalg.inv(tested.T @ tested + 1e-9 * np.eye(tested.shape[1]))
        (at,) = self._scaled(self._effects.design_at(condition)[:, None])
        return bool(at @ inverse @ at > _LEVERAGE * ((tested @ inverse) * tested).sum(axis=1).max())

    @cached_property
    def _tested_design(self) -> Floats:
        first, _ = conditions_of(self._data, stress_columns(self._effects))
        return self._scaled(np.array(self._effects.design(self._data.take(first).covariates)))

    def _scaled(self, columns: Floats) -> Floats:
        """The design matrix with an intercept and without lots, each column divided by its sd."""
        spreads = {c.column: c.spread for c in self._effects.coefficients if not c.term.is_lot}
        scaled = [columns[i] / spreads[i] for i in sorted(spreads)]
        return np.column_stack([np.ones(columns.shape[1]), *scaled])


def _farthest(coding: Coding, condition: Condition) -> float:
    """The condition's value of a column or, for a profile, its value farthest from those tested."""
    value = condition[coding.variable.column]
    if not isinstance(value, UseProfile):
        return float(value)
    values = value.profiles.values[0]
    if coding.variable.function == "log":
        values = values[values > 0]  # a ramp may start from 0, where nothing ages
    middle = coding.transformed(np.array([coding.low, coding.high])).mean()
    return float(values[np.abs(coding.transformed(values) - middle).argmax()])


def _widths(coding: Coding, value: float, low: float, high: float) -> float:
    """How far `value` is from (`low`, `high`), in widths of the range, on the term's scale."""
    if (nearest := min(max(value, low), high)) == value:
        return 0.0
    gap = abs(coding.transformed(value) - coding.transformed(nearest))
    width = float(np.ptp(coding.transformed(np.array([coding.low, coding.high]))))
    return float(gap / width) if width else np.inf
