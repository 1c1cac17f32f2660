"""The conditions that were tested, and how far another lies outside them."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.curves import Curves
from lifemix.model.codings import Coding
from lifemix.model.effects import Condition, Effects
from lifemix.rows.table import Data

_MARGIN = 0.05  # of the width of the range tested
_LEVERAGE = 1.25  # times the greatest among the conditions tested


def alike_rows(*columns: Floats | Ints) -> tuple[Ints, Ints]:
    """The first row of each distinct combination, in sorted order, and each row's place in them."""
    places = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        values, codes = np.unique(column, return_inverse=True)
        _, first, places = np.unique(places * values.size + codes, True, True)
    return first, places


def conditions_of(data: Data, columns: tuple[str, ...]) -> tuple[Ints, Ints]:
    """`alike_rows` by these covariates."""
    return alike_rows(*[data.covariates[name].values for name in columns] or [np.zeros(len(data))])


def condition_at(data: Data, row: int, columns: tuple[str, ...]) -> dict[str, Any]:
    shown = {name: data.covariates[name].take(slice(row, row + 1)).shown()[0] for name in columns}
    return {name: at if isinstance(at, str | None) else float(at) for name, at in shown.items()}


def stress_columns(effects: Effects) -> tuple[str, ...]:
    """Those that a condition must state: all but the lots."""
    return tuple(dict.fromkeys(c.variable.column for c in effects.codings if not c.is_lot))


def log_clocks(curves: Curves, point: Floats) -> Floats:
    """(component that can fail, condition): the log of its life over that at the reference."""
    shifts, none = curves.shifts(point), np.zeros((1, 1))
    own = [shifts.get("life", shifts.get(f"life{j + 1}", none))[0] for j in curves.model.mortal]
    return np.array(np.broadcast_arrays(*own))


class StressRange:
    def __init__(self, effects: Effects, data: Data) -> None:
        self._effects, self._data = effects, data
        self._numeric = [coding for coding in effects.codings if coding.levels is None]

    def outside(self, condition: Condition) -> dict[str, dict[str, Any]]:
        """For each number outside its range: by how much, and by how many widths of the range."""
        found: dict[str, dict[str, Any]] = {}
        for coding in self._numeric:
            value = float(condition[coding.variable.column])
            if by := value - min(max(value, coding.low), coding.high):
                widths = _widths(coding, value, coding.low, coding.high)
                record = {"tested": [coding.low, coding.high], "by": by, "widths": widths}
                found.setdefault(coding.variable.column, record)
        return found

    def excess(self, condition: Condition) -> str | None:
        """How the condition goes beyond the data, in words; None if it does not."""
        sentences = {
            coding.variable.column: sentence
            for coding in reversed(self._numeric)
            if (sentence := self._beyond(coding, float(condition[coding.variable.column])))
        }
        return " ".join(reversed(sentences.values())) or self._untried(condition)

    def _beyond(self, coding: Coding, value: float) -> str | None:
        name, low, high = coding.variable.column, coding.low, coding.high
        if low == high != value:
            return f"Only {name}={low:g} was tested, so the data say nothing of {value:g}."
        if (widths := _widths(coding, value, low, high)) > _MARGIN:
            by, side = (low - value, "below") if value < low else (value - high, "above")
            scale = f" in {coding.variable}" if coding.variable.function else ""
            return (
                f"At {value:g}, {name} is {by:.4g} {side} the range tested ({low:g} to {high:g}), "
                f"which is {widths:,.2f} times the width of that range{scale}."
            )
        failed = self._data.covariates[name].values[~self._data.is_censored]
        least, most = (float(failed.min()), float(failed.max())) if failed.size else (low, high)
        if _widths(coding, value, least, most) > _MARGIN:
            side, end = ("below", least) if value < least else ("above", most)
            return f"No unit failed with {name} {side} {end:g}, and this answer is for {value:g}."
        return None

    def _untried(self, condition: Condition) -> str | None:
        """Each value may have been tested, and yet nothing like them together."""
        if len(stress_columns(self._effects)) < 2:
            return None
        design, inverse = self._design
        at = np.append(1.0, self._effects.design_at(condition)[self._kept]) / self._spreads
        most = ((design @ inverse) * design).sum(axis=1).max()
        if at @ inverse @ at <= _LEVERAGE * most:
            return None
        return (
            "Each of these values is within its range, but nothing like them together was tested."
        )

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
