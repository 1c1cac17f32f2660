"""The further columns of a table on which a model's effects depend."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Covariate:
    """One value for each row: a number, or for words its place in `levels`. NaN is missing."""

    values: Floats
    levels: tuple[str, ...] | None = None
    unit: str | None = None  # from the column's heading, such as K
    heading: str | None = None  # of its column, as the table spells it

    def take(self, rows: Ints | Bools | slice) -> Covariate:
        return replace(self, values=self.values[rows])

    def followed_by(self, other: Covariate) -> Covariate:
        if self.levels is None or other.levels is None or self.levels == other.levels:
            return replace(self, values=np.concatenate([self.values, other.values]))
        levels = tuple(dict.fromkeys((*self.levels, *other.levels)))
        places = np.array([*map(levels.index, other.levels), np.nan])
        theirs = places[np.nan_to_num(other.values, nan=-1).astype(int)]
        return replace(self, values=np.concatenate([self.values, theirs]), levels=levels)

    def shown(self) -> Floats | list[str | None]:
        """The numbers, or the words."""
        if self.levels is None:
            return self.values
        return [None if np.isnan(place) else self.levels[int(place)] for place in self.values]


# Reads a column that was not asked for at first, for these values of `Data.row`.
Fetch = Callable[[str, Ints], Covariate]
