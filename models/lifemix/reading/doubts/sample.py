"""The sample of rows on which unused columns are checked."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.reading import hints, names
from lifemix.reading.columns import Column, Doubt, Guess, Roles
from lifemix.reading.contents import is_dated, is_numeric, rough_values
from lifemix.reading.options import ReadOptions
from lifemix.reading.readouts import FAILURES
from lifemix.reading.text import is_missing, key_of, text_of
from lifemix.rows.table import Data


@dataclass(frozen=True, eq=False)
class Unused(Column):
    """A column without a role. Its `cells` are those of the sampled rows."""

    whole: Column = field(kw_only=True)

    @classmethod
    def of(cls, column: Column, places: Ints) -> "Unused":
        cells = column.cells.take(places)
        return cls(column.name, column.number, cells, column.is_index, whole=column)

    def may(self, could: str, *guesses: Guess, **details: Any) -> Doubt:
        """A doubt that says "Column X is not used, but may `could`"."""
        message = f"Column {self.title} is not used, but may {could}."
        return Doubt(message, replace(self.whole, cells=self.cells), guesses, **details)

    @cached_property
    def sample(self) -> list[str]:
        return self.whole.sample

    @cached_property
    def is_descriptive(self) -> bool:
        return hints.describes_the_unit(self.name)

    @cached_property
    def levels(self) -> dict[str, Bools]:
        """The rows that hold each value, under its first spelling; "" for the empty cells."""
        cells, codes = self.cells.distinct()
        spelling: dict[str, str] = {}
        found: dict[str, Bools] = {}
        has_only_marks = self.blank.all()  # such as * beside empty cells
        for code in dict.fromkeys(codes.tolist()):
            text = "" if is_missing(cells[code]) and not has_only_marks else text_of(cells[code])
            text = spelling.setdefault(key_of(text), text)
            found[text] = found.get(text, False) | (codes == code)
        return found

    @cached_property
    def is_dated(self) -> bool:
        return is_dated(self)

    @cached_property
    def values(self) -> Floats | None:
        """Its numbers, with NaN for gaps. None unless it holds numbers."""
        if not is_numeric(self) or self.is_dated:
            return None
        values = rough_values(self)
        return np.where(np.isfinite(values), values, np.nan) if np.isfinite(values).any() else None

    @cached_property
    def whole_numbers(self) -> Floats | None:
        """Its values, if they could all count something."""
        values = self.values
        if values is None or (np.isnan(values) & ~self.blank).any():
            return None
        filled = values[~np.isnan(values)]
        return values if ((filled >= 0) & (filled % 1 == 0)).all() else None

    @property
    def holds_years(self) -> bool:
        years = self.whole_numbers
        return years is not None and bool(np.nanmin(years) >= 1900 and np.nanmax(years) <= 2100)


@dataclass(frozen=True, eq=False)
class Sample:
    """A sample of the rows as they were read, with their unused columns."""

    roles: Roles
    options: ReadOptions
    rows: Data
    unused: list[Unused]
    places: Ints  # of the sample's rows in the table
    has_survivors: bool  # in all the rows
    units: int

    @cached_property
    def failed(self) -> Bools:
        return ~self.rows.is_censored

    @cached_property
    def times(self) -> Floats:
        return self.rows.last_seen

    @property
    def is_tallied(self) -> bool:
        """Whether columns of their own hold the failures and the survivors."""
        return any(role in self.roles for role in (*FAILURES, "survivors", "remaining"))

    @property
    def has_one_time(self) -> bool:
        return "time" in self.roles and "time_upper" not in self.roles

    @cached_property
    def lacks_status(self) -> bool:
        """Whether units are taken for failures only because nothing says otherwise."""
        if "status" in self.roles or self.is_tallied or self.options.has_scheme:
            return False
        if "end" in self.roles:
            return not self.roles["end"].says(hints.FAILURE)
        return self.has_one_time and not self.has_survivors and not self.rows.is_truncated

    @property
    def is_sorted(self) -> bool:
        return bool((np.diff(self.times) >= 0).all())

    def is_stated(self, role: str) -> bool:
        """Whether an option or a standard name gave this role."""
        column = self.roles.get(role)
        is_standard = column and column.named_roles.get(role) == names.STANDARD
        return role in self.options.columns or bool(is_standard)

    def follows_the_status(self, levels: dict[str, Bools]) -> bool:
        """Whether the rows of each level are all failures or all survivors."""
        return all(np.unique(self.failed[rows]).size == 1 for rows in levels.values())

    def numbers_the_rows(self, values: Floats) -> bool:
        """Whether the values rise or fall by 1 from row to row, as a serial number does."""
        steps = np.diff(values)
        if values.size < 3:
            return False
        is_in_step = (np.abs(steps) == 1).all() or (np.abs(steps) == np.diff(self.rows.row)).all()
        return bool(is_in_step and abs(np.sign(steps).sum()) == steps.size)

    def repeats_the_time(self, values: Floats) -> bool:
        """Whether the values are the times again, perhaps in another unit and rounded."""
        ratios = (values / self.times)[self.times > np.median(self.times) / 2]
        return bool(ratios.size > 2 and np.ptp(ratios) <= 0.05 * np.median(ratios))

    def is_one_of_two_readings(self, unused: Unused) -> bool:
        """Whether the time is the difference between this column and another."""
        return unused.values is not None and any(
            other.values is not None
            and np.allclose(np.abs(unused.values - other.values), self.times, rtol=0.01)
            for other in self.unused
            if other is not unused
        )
