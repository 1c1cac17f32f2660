"""Each component's clock under changing stress, for many parameter values and ages at once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.roots import solve_rising
from lifemix.model.histories import Histories


@dataclass(frozen=True, eq=False)
class Clocks:
    """Results are (point, age). They leave out the effects of columns that do not change."""

    histories: Histories  # one row for all, one for each age, or (point, 1)
    values: Mapping[str, Floats]  # the coefficients, each (point, 1)

    def read(self, ages: Floats, component: int) -> Floats:
        """The equivalent ages at the reference stress."""
        return self._spread(self.histories.equivalent_ages(self.values, ages, component), ages)

    def shift(self, ages: Floats, component: int) -> Floats:
        """The shift of log life by the stress at these ages."""
        design = self.histories.design_at(ages)
        return self._spread(self.histories.shift(self.values, design, component), ages)

    def ages_at(self, readings: Floats, component: int) -> Floats:
        """The inverse of `read`."""
        ages = self._spread(readings, readings).copy()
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
        """A point of its own for each chosen (point, age)."""
        points, ages = np.nonzero(chosen)
        rows = ages if self.histories.profile.size > 1 else np.zeros_like(ages)
        values = {name: value[points] for name, value in self.values.items()}
        return Clocks(self.histories.take(rows[:, None]), values)

    def take(self, points: Ints) -> Clocks:
        """Some of the points that `one_for_each` made."""
        values = {name: value[points] for name, value in self.values.items()}
        return Clocks(self.histories.take(points), values)

    def _spread(self, found: Floats, ages: Floats) -> Floats:
        points = next(iter(self.values.values())).shape
        shape = np.broadcast_shapes(points, ages.shape, self.histories.profile.shape)
        return np.broadcast_to(found, shape)
