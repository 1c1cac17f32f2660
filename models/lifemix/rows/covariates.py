"""Covariates: the columns of a table on which a model's effects depend."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.rows.profiles import PROFILE, Profiles


@dataclass(frozen=True, eq=False)
class Covariate:
    """One value for each row: a number, or for words its place in `levels`. NaN is missing.

    A column that changes during a unit's life has `profiles`. Its `values` then say which profile
    each row followed, and its `levels` are the profiles' names.
    """

    values: Floats
    levels: tuple[str, ...] | None = None
    unit: str | None = None  # from the column's heading, such as K
    heading: str | None = None  # of its column, as the table spells it
    profiles: Profiles | None = None

    def take(self, rows: Ints | Bools | slice) -> Covariate:
        return replace(self, values=self.values[rows])

    def by_step(self) -> tuple[Covariate, Ints]:
        """Every value in the profiles that these rows follow, and the table row of each."""
        assert self.profiles is not None
        profiles, used = self.profiles, np.unique(self.values).astype(int)
        is_real = np.isfinite(profiles.starts[used])
        values, rows = profiles.values[used][is_real], profiles.rows[used][is_real]
        return Covariate(values, profiles.words, self.unit, self.heading), rows

    def final(self, ages: Floats) -> Covariate:
        """Each row's value at its own age, as a constant column."""
        if (profiles := self.profiles) is None:
            return self
        own = self.values.astype(int)
        values = profiles.value_at(own, profiles.step_at(own, ages), ages)
        return Covariate(values, profiles.words, self.unit, self.heading)

    def followed_by(self, other: Covariate) -> Covariate:
        """These values and then those of `other`, with their levels merged."""
        if self.levels is None or other.levels is None or self.levels == other.levels:
            return replace(self, values=np.concatenate([self.values, other.values]))
        levels = tuple(dict.fromkeys((*self.levels, *other.levels)))
        places = np.array([*map(levels.index, other.levels), np.nan])
        theirs = places[np.nan_to_num(other.values, nan=-1).astype(int)]
        return replace(self, values=np.concatenate([self.values, theirs]), levels=levels)

    def shown(self) -> Floats | list[str | None]:
        """The values as a user sees them: numbers, or the names of the levels."""
        if self.levels is None:
            return self.values
        return [None if np.isnan(place) else self.levels[int(place)] for place in self.values]


def changing(covariates: Mapping[str, Covariate]) -> dict[str, Covariate]:
    """The columns that change during a unit's life."""
    return {name: column for name, column in covariates.items() if column.profiles is not None}


def as_written(covariates: Mapping[str, Covariate]) -> dict[str, Covariate]:
    """The covariates as a file holds them: one column `profile` replaces all that change."""
    stepped = changing(covariates)
    found = {name: column for name, column in covariates.items() if name not in stepped}
    for column in stepped.values():
        if column.levels != ("",):
            found[PROFILE] = Covariate(column.values, column.levels)
    return found


# Reads a column that was not asked for at first, for these values of `Data.row`.
Fetch = Callable[[str, Ints], Covariate]
