"""Stress profiles: the course of one column of the data over a unit's life."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.words import number_text

PROFILE = "profile"  # the column that says which profile a unit followed
_MOST_SHOWN = 6  # steps, in the description of a profile


@dataclass(frozen=True, eq=False)
class Profiles:
    """One column under each of several profiles. The arrays are (profile, step).

    A profile with fewer steps than others is filled up with steps that start at infinity and
    repeat its last value. All the changing columns of one data set have the same `starts`.
    """

    starts: Floats
    values: Floats  # numbers, or places in `words`
    rows: Ints  # where each step stands in its table, as a spreadsheet numbers it
    words: tuple[str, ...] | None = None
    is_ramp: bool = False  # the value moves linearly from each start to the next
    ends_with_unit: bool = False  # each is one unit's history, unknown beyond its last age

    @property
    def ends(self) -> Floats:
        """The age at which each step ends; infinite for the last."""
        return np.column_stack([self.starts[:, 1:], np.full(len(self.starts), np.inf)])

    def step_at(self, profile: Ints, age: Floats) -> Ints:
        """The step that holds at each age. The very start of a step belongs to the step before."""
        if len(self.starts) == 1:
            return np.searchsorted(self.starts[0, 1:], age) + np.zeros_like(profile)
        steps = np.zeros(np.broadcast_shapes(profile.shape, age.shape), dtype=np.int64)
        for starts in self.starts.T[1:]:
            steps += starts[profile] < age
        return steps

    def value_at(self, profile: Ints, step: Ints | int, age: Floats) -> Floats:
        """The column's value at ages that lie within these steps."""
        value: Floats = self.values[profile, step]
        if not self.is_ramp:
            return value
        start, following = self.starts[profile, step], np.minimum(step + 1, self.size - 1)
        with np.errstate(all="ignore"):
            rise = self.values[profile, following] - value
            slope = rise / (self.starts[profile, following] - start)
            return np.where(np.isfinite(slope) & (slope != 0), value + slope * (age - start), value)

    @property
    def size(self) -> int:
        """The number of steps in the longest profile."""
        return int(self.starts.shape[1])

    def only(self, profile: int) -> Profiles:
        """The one profile with this index, without its padding."""
        kept = np.isfinite(self.starts[profile])
        arrays = self.starts, self.values, self.rows
        starts, values, rows = (each[profile, kept][None] for each in arrays)
        return Profiles(starts, values, rows, self.words, self.is_ramp)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, without the padding steps."""
        sizes = np.isfinite(self.starts).sum(axis=1)
        record = asdict(self)
        for name in ("starts", "values", "rows"):
            record[name] = [own[:n].tolist() for own, n in zip(record[name], sizes, strict=True)]
        return record

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> Profiles:
        sizes = np.array([len(own) for own in record["starts"]])
        starts, values, rows = (np.concatenate(record[n]) for n in ("starts", "values", "rows"))
        words = record["words"] and tuple(record["words"])
        found = cls.of_steps(sizes, starts, values, rows, words, record["is_ramp"])
        return replace(found, ends_with_unit=record["ends_with_unit"])

    @classmethod
    def of_steps(
        cls,
        sizes: Ints,
        starts: Floats,
        values: Floats,
        rows: Ints,
        words: tuple[str, ...] | None = None,
        is_ramp: bool = False,
    ) -> Profiles:
        """Build profiles from flat arrays of all their steps; `sizes` counts the steps of each."""
        steps = np.arange(sizes.max())
        places = (np.cumsum(sizes) - sizes)[:, None] + np.minimum(steps, sizes[:, None] - 1)
        padded = np.where(steps < sizes[:, None], starts[places], np.inf)
        return cls(padded, values[places].astype(float), rows[places], words, is_ramp)


class UseProfile(str):
    """One profile as the value of a column in a condition. Its text describes the profile."""

    profiles: Profiles

    def __new__(cls, profiles: Profiles) -> UseProfile:
        starts, values, words = profiles.starts[0], profiles.values[0], profiles.words
        steps = [
            f"{words[int(value)] if words else number_text(value)} "
            f"{'at' if profiles.is_ramp else 'from'} age {number_text(start)}"
            for start, value in zip(starts[:_MOST_SHOWN], values, strict=False)
        ]
        if starts.size > _MOST_SHOWN:
            steps.append(f"{starts.size - _MOST_SHOWN:,} more steps")
        link = ", ramping to " if profiles.is_ramp else ", then "
        text = super().__new__(cls, link.join(steps))
        text.profiles = profiles
        return text

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.profiles,)
