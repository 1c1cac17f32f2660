"""The part of the design that changes during a unit's life.

Under cumulative exposure a unit's equivalent age at the reference condition is the integral of
exp(-linear predictor) over its life. Here that integral becomes a sum over nodes, each with a
duration and a design: one node for each step, which is exact, and a Gauss rule for each ramp.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.model.codings import Coding
from lifemix.model.effects import Condition, Effects, Product, design_column
from lifemix.rows.covariates import Covariate, changing
from lifemix.rows.profiles import Profiles, UseProfile

RAMP_NODES = 16  # these integrate a rate that grows a millionfold along one ramp to ten digits

Design = dict[int, Floats]  # the changing columns, by their places in the whole design
Node = tuple[Floats, Design]  # a duration, and the design that holds for it


@dataclass(frozen=True, eq=False)
class Histories:
    """The stresses that some rows went through. Ages must broadcast against `profile`."""

    effects: Effects
    products: Mapping[int, Product]  # the changing columns of the design, by place
    profile: Ints  # for each row
    changing: Mapping[Coding, Profiles]  # a factor's values are places in its coding's levels
    constant: Mapping[Coding, Floats]  # by row, for variables that multiply a changing one

    @classmethod
    def of(cls, effects: Effects, covariates: Mapping[str, Covariate]) -> Histories | None:
        """The histories of these rows, or None if no column of the effects changes."""
        stepped = changing(covariates)
        profiles = {
            coding: _coded(coding, stepped[coding.variable.column])
            for coding in effects.codings
            if coding.variable.column in stepped
        }
        if not profiles:
            return None
        products = {
            place: product
            for place, product in enumerate(effects.products)
            if any(coding in profiles for coding, _ in product)
        }
        constant = {
            coding: coding.numbers(covariates[coding.variable.column])
            for product in products.values()
            for coding, _ in product
            if coding not in profiles
        }
        profile = next(iter(stepped.values())).values.astype(np.int64)
        return cls(effects, products, profile, profiles, constant)

    @classmethod
    def at(cls, effects: Effects, condition: Condition | None) -> Histories | None:
        """The history of one checked condition, or None if no column of it follows a profile."""
        if not any(isinstance(value, UseProfile) for value in (condition or {}).values()):
            return None
        return cls.of(effects, {name: _column(at) for name, at in (condition or {}).items()})

    @property
    def steps(self) -> Profiles:
        """Any one of the changing columns, for the starts that they share."""
        return next(iter(self.changing.values()))

    def take(self, rows: Any) -> Histories:
        constant = {coding: numbers[rows] for coding, numbers in self.constant.items()}
        return replace(self, profile=self.profile[rows], constant=constant)

    def design_at(self, ages: Floats) -> Design:
        """The changing columns of the design at these ages."""
        return self._design(self.steps.step_at(self.profile, ages), ages)

    def nodes(self, start: Floats, end: Floats, size: int = RAMP_NODES) -> Iterator[Node]:
        """The nodes from one age to another, with `size` of them on each ramp."""
        for step, first, last in self.steps_before(end):
            yield from self.within(step, first.clip(start, end), last.clip(start, end), size)

    def steps_before(self, ages: Floats) -> Iterator[tuple[int, Floats, Floats]]:
        """Each step that some row reaches, with its first and last age in each row's profile."""
        starts, ends = self.steps.starts, self.steps.ends
        for step in range(self.steps.size):
            if step and not (starts[self.profile, step] < ages).any():
                return
            yield step, starts[self.profile, step], ends[self.profile, step]

    def within(
        self, step: Ints | int, start: Floats, end: Floats, size: int = RAMP_NODES
    ) -> Iterator[Node]:
        """The nodes from one age to another inside one step."""
        for place, weight in _gauss_rule(size if self.steps.is_ramp else 1):
            yield weight * (end - start), self._design(step, start + place * (end - start))

    def _design(self, step: Ints | int, ages: Floats) -> Design:
        numbers = dict(self.constant)
        with np.errstate(all="ignore"):
            for coding, profiles in self.changing.items():
                value = profiles.value_at(self.profile, step, ages)
                if coding.variable.function == "log":  # at age 0 of a ramp from no stress
                    value = np.maximum(value, np.finfo(float).eps * coding.high)
                numbers[coding] = value if coding.levels else coding.transformed(value)
            return {at: design_column(product, numbers) for at, product in self.products.items()}


@cache
def _gauss_rule(size: int) -> list[tuple[float, float]]:
    """Gauss–Legendre places and weights on (0, 1)."""
    places, weights = np.polynomial.legendre.leggauss(size)
    return list(zip((places + 1) / 2, weights / 2, strict=True))


def _coded(coding: Coding, column: Covariate) -> Profiles:
    """A column's profiles, with a factor's words replaced by their places in its levels."""
    profiles = column.profiles
    assert profiles is not None
    if coding.levels is None:
        return profiles
    used, values = np.unique(column.values).astype(int), np.zeros(profiles.values.shape)
    values[used] = coding.numbers(Covariate(profiles.values[used], profiles.words))
    return replace(profiles, values=values)


def _column(value: float | str) -> Covariate:
    if isinstance(value, UseProfile):
        return Covariate(np.zeros(1), (str(value),), profiles=value.profiles)
    if isinstance(value, str):
        return Covariate(np.zeros(1), (value,))
    return Covariate(np.array([value]))
