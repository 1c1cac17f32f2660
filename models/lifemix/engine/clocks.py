"""Cumulative exposure: each component's equivalent age under a stress that changes with time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.roots import solve_rising
from lifemix.model.effects import life_shift
from lifemix.model.histories import Design, Histories


@dataclass(frozen=True, eq=False)
class Clocks:
    """Equivalent ages for many parameter values at once, as (point, age).

    Components count from 1. The effects of columns that do not change are left out.
    """

    histories: Histories  # one row for all, one for each age, or (point, 1)
    values: Mapping[str, Floats]  # the coefficients, each (point, 1)

    def read(self, ages: Floats, component: int) -> Floats:
        """The cumulative exposure: the ages at the reference stress that do as much damage.

        The steps that are over are integrated whole, so their cost does not grow with the ages.
        """
        histories, steps = self.histories, self.histories.steps

        def integral(step: Ints | int, start: Floats, end: Floats) -> Any:
            nodes = histories.within(step, start, end)
            return sum(time * np.exp(-self._shift(design, component)) for time, design in nodes)

        current = steps.step_at(histories.profile, ages)
        with np.errstate(all="ignore"):
            total = integral(current, steps.starts[histories.profile, current], ages)
            for step, first, last in histories.steps_before(ages):
                if (is_over := current > step).any():
                    total = total + np.where(is_over, integral(step, first, last), 0)
        return self._broadcast(total, ages)

    def shift(self, ages: Floats, component: int) -> Floats:
        """The shift of log life by the stress at these ages."""
        return self._broadcast(self._shift(self.histories.design_at(ages), component), ages)

    def ages_at(self, readings: Floats, component: int) -> Floats:
        """The actual ages at which these cumulative exposures are reached; inverts `read`."""
        ages = self._broadcast(readings, readings).copy()
        is_inside = (ages > 0) & (ages < np.inf)
        own, wanted = self.one_for_each(is_inside), np.log(ages[is_inside])

        def gap(log_age: Floats, which: Ints) -> tuple[Floats, Floats]:
            unsolved, age = own.take(which), np.exp(log_age)[:, None]
            log_reading = np.log(unsolved.read(age, component)[:, 0])
            slope = np.exp(log_age - unsolved.shift(age, component)[:, 0] - log_reading)
            return log_reading - wanted[which], slope

        if wanted.size:
            ages[is_inside] = np.exp(solve_rising(gap, wanted))
        return ages

    def for_rows(self, rows: Any) -> Clocks:
        return replace(self, histories=self.histories.take(rows))

    def one_for_each(self, chosen: Bools) -> Clocks:
        """The clocks flattened, so that each chosen (point, age) becomes a point of its own."""
        points, ages = np.nonzero(chosen)
        rows = ages if self.histories.profile.size > 1 else np.zeros_like(ages)
        values = {name: value[points] for name, value in self.values.items()}
        return Clocks(self.histories.take(rows[:, None]), values)

    def take(self, points: Ints) -> Clocks:
        """Some of the points that `one_for_each` made."""
        values = {name: value[points] for name, value in self.values.items()}
        return Clocks(self.histories.take(points), values)

    def _shift(self, design: Design, component: int) -> Any:
        shift = life_shift(self.histories.effects.shifts(self.values, design), component)
        return np.zeros((1, 1)) if shift is None else shift

    def _broadcast(self, found: Floats, ages: Floats) -> Floats:
        points = next(iter(self.values.values())).shape
        shape = np.broadcast_shapes(points, ages.shape, self.histories.profile.shape)
        return np.broadcast_to(found, shape)
