"""Quantities at maxima of the likelihood, in the forms that the profile and the bootstrap take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.differences import differences, quantity_errors
from lifemix.inference.maxima.refits import Refits
from lifemix.inference.quantities import STAND_IN, Quantity, bounds_of, quantity_values
from lifemix.inference.search.optimise import Quadratic


@dataclass(frozen=True, eq=False)
class QuantityRefits(Refits):
    """The quantities follow the reported parameters. An infinite one is `STAND_IN`."""

    quantities: Sequence[Quantity]

    @classmethod
    def of(cls, refits: Refits, quantities: Sequence[Quantity]) -> QuantityRefits:
        return cls(**vars(refits), quantities=quantities)

    def estimates(self) -> Floats:
        theta = np.where(self.usable[:, None], self.theta, np.nan)
        values = quantity_values(self.target.model, self.quantities, theta)
        return np.hstack([super().estimates(), np.minimum(values, STAND_IN)])

    def errors(self) -> Floats:
        points = np.where(self.usable[:, None], self.points, np.nan)
        errors = quantity_errors(self.target, self.quantities, points, self.hessians)
        return np.hstack([super().errors(), errors])


@dataclass(frozen=True, eq=False)
class QuantityLinks:
    """Each quantity's log, and for a reliability minus the log of its cumulative hazard."""

    target: Target
    quantities: Sequence[Quantity]
    steps: Floats

    @property
    def names(self) -> Sequence[str]:
        return [each.text for each in self.quantities]

    @property
    def limits(self) -> Floats:
        return bounds_of(self.target.model, self.quantities)

    def values(self, points: Floats) -> Floats:
        return quantity_values(self.target.model, self.quantities, self.target.to_natural(points))

    def at(self, points: Floats, which: Ints) -> Quadratic:
        def links(u: Floats) -> Floats:
            theta, found = self.target.to_natural(u), np.empty(u.shape[:-1])
            for i, quantity in enumerate(self.quantities):
                logs = quantity.logs(self.target.model, theta[which == i])
                found[which == i] = -np.log(-logs) if quantity.bounds[1] == 1 else logs
            return found

        with np.errstate(all="ignore"):
            return differences(links, points, self.steps)
