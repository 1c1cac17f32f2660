"""The extrapolation check for conditions: how far one lies outside those that were tested."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.extrapolated import (
    Extrapolation,
    StressWithoutFailures,
    UntestedCombination,
    UntestedStress,
)
from lifemix.model.codings import Coding
from lifemix.model.effects import Condition, Effects
from lifemix.prediction.conditions import (
    at_last_stresses,
    conditions_of,
    follows_profile,
    stress_columns,
)
from lifemix.rows.profiles import UseProfile
from lifemix.rows.table import Data

# Both leave room for a condition that is only a rounding of one that was tested.
_MARGIN = 0.05  # of the width of the range tested
_LEVERAGE = 1.25  # times the greatest among the conditions tested


class StressRange:
    """The range of each numeric column that the effects use, and of their combinations."""

    def __init__(self, effects: Effects, data: Data) -> None:
        self._effects, self._data = effects, at_last_stresses(data)
        self._numeric = [coding for coding in effects.codings if coding.levels is None]

    def outside(self, condition: Condition) -> dict[str, dict[str, Any]]:
        """For each number outside its range: by how much, and by how many widths of the range."""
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
        name, low, high = coding.variable.column, coding.low, coding.high
        if (widths := _widths(coding, value, low, high)) > _MARGIN:
            scale = str(coding.variable) if coding.variable.function else None
            return UntestedStress(name, value, (low, high), widths, scale)
        failed = self._data.covariates[name].values[~self._data.is_censored]
        least, most = (float(failed.min()), float(failed.max())) if failed.size else (low, high)
        if _widths(coding, value, least, most) > _MARGIN:
            return StressWithoutFailures(name, value, least if value < least else most)
        return None

    def _is_untested_together(self, condition: Condition) -> bool:
        """Each value may have been tested, and yet nothing like them together."""
        if len(stress_columns(self._effects)) < 2 or follows_profile(condition):
            return False
        design, inverse = self._design
        at = np.append(1.0, self._effects.design_at(condition)[self._kept]) / self._spreads
        most = ((design @ inverse) * design).sum(axis=1).max()
        return bool(at @ inverse @ at > _LEVERAGE * most)

    @cached_property
    def _kept(self) -> list[int]:
        return sorted({c.column for c in self._effects.coefficients if not c.term.is_lot})

    @cached_property
    def _spreads(self) -> Floats:
        by_column = {each.column: each.spread for each in self._effects.coefficients}
        return np.array([1.0, *(by_column[column] for column in self._kept)])

    @cached_property
    def _design(self) -> tuple[Floats, Floats]:
        """A row for each condition tested, and the inverse of its cross-products."""
        first, _ = conditions_of(self._data, stress_columns(self._effects))
        columns = self._effects.design(self._data.take(first).covariates)
        design = np.column_stack([np.ones(first.size), *(columns[i] for i in self._kept)])
        design /= self._spreads
        return design, np.linalg.inv(design.T @ design + 1e-9 * np.eye(design.shape[1]))


def _farthest(coding: Coding, condition: Condition) -> float:
    """The condition's value of a column; of a profile, the farthest from those tested."""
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
    nearest, ends = (
        min(max(value, low), high),
        coding.transformed(np.array([coding.low, coding.high])),
    )
    if nearest == value:
        return 0.0
    gap, width = abs(coding.transformed(value) - coding.transformed(nearest)), float(np.ptp(ends))
    return float(gap / width) if width else np.inf
