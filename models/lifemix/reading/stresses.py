"""Read the covariates that a model's effects name, such as stresses, lines and lots."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Ints
from lifemix.errors import InputError
from lifemix.reading import names
from lifemix.reading.columns import CodedCells, Column, Sheet
from lifemix.reading.lookup import DEGREES, find_stress, names_cohorts
from lifemix.reading.numbers import decimal_mark, is_number, read_numbers
from lifemix.reading.text import is_missing, key_of, text_of, unguarded
from lifemix.rows.calendar import Calendar
from lifemix.rows.covariates import Covariate

_WITH_UNIT = re.compile(r"([-+−]?[\d.,]+) ?(°? ?[^\W\d_]{1,7}|%)")
_CODE = re.compile(r"\d+[ABDE]")  # beside a bare 7, 7A is a code, whereas 7V or 85C has a unit
_CURRENT = re.compile(r"current|amp|strom|^i$")


def read_stress(table: Sheet, column: Column, decimal: str | None) -> Covariate:
    """A column as a numeric or categorical covariate, with NaN where a cell is empty."""
    degrees = DEGREES.fullmatch(column.name)
    unit = names.bracketed(column.name) or (degrees[2] if degrees else None)
    is_name = names.is_identifier(column.name)  # lots 7, 8 and 8B
    if not is_name:
        column, written = _without_unit(column)
        unit = unit or written
    if column.sample and not column.mostly(is_number):
        return _words(column)
    if is_name and column.cells.where(lambda c: not (is_missing(c) or is_number(c))).any():
        return _words(column)
    quiet = replace(table, notes=[])
    numbers = read_numbers(quiet, column, decimal or decimal_mark(quiet, [column], None))
    unusable = numbers.more | numbers.less | np.isinf(numbers.values)
    table.refuse(unusable, column, "but an effect needs a plain number. Correct the cell.")
    return Covariate(numbers.values, unit=unit or numbers.unit)


def _without_unit(column: Column) -> tuple[Column, str | None]:
    """The column with `150 °C` as 150, and the unit, if the cells agree on one."""
    if not column.mostly(_WITH_UNIT.fullmatch):
        return column, None
    cells, codes = column.cells.distinct()
    found = [_WITH_UNIT.fullmatch(text_of(cell)) for cell in cells]
    units = {parts[2] for parts in found if parts}
    has_bare = any(text.isdecimal() and int(text) for text in map(text_of, cells))
    are_codes = has_bare and column.mostly(_CODE.fullmatch) and not _CURRENT.search(column.key)
    if len(units) > 1 or are_codes:
        return column, None
    bare = [parts[1] if parts else cell for parts, cell in zip(found, cells, strict=True)]
    return replace(column, cells=CodedCells(bare, codes)), units.pop()


def _words(column: Column) -> Covariate:
    """A column as a categorical covariate, whose levels ignore case."""
    cells, codes = column.cells.distinct()
    # `none` is a level of a coating or a treatment.
    texts = ["" if is_missing(c) and key_of(c) != "none" else unguarded(c) for c in cells]
    spelling = {key_of(text): text for text in reversed(texts) if text}
    levels = sorted(spelling.values())
    place = {key_of(level): float(number) for number, level in enumerate(levels)}
    places = np.array([place.get(key_of(text), np.nan) for text in texts])
    return Covariate(places[codes], tuple(levels))


def _at_rows(stress: Covariate, have: Ints, wanted: Ints) -> Covariate:
    """The values for these row numbers. A row that a scheme added has none."""
    if np.array_equal(have, wanted):
        return stress
    places = np.searchsorted(have, wanted).clip(max=have.size - 1)
    return replace(stress, values=np.where(have[places] == wanted, stress.values[places], np.nan))


@dataclass(frozen=True, eq=False)
class SpareColumns:
    """A `Fetch`: supplies a column that had no role when the data were read."""

    table: Sheet
    used: dict[int, tuple[str, str]]  # by number: the name and role of each of the others
    decimal: str | None
    calendar: Calendar | None = None
    again: Callable[[], Sheet] | None = None  # of a large file, `table` holds only the groups

    def __call__(self, name: str, rows: Ints) -> Covariate:
        table, calendar = self.table, self.calendar
        if calendar and name == calendar.column and names_cohorts(table.columns, name):
            cohorts = Covariate(calendar.cohort.astype(float), calendar.cohorts, heading=name)
            return _at_rows(cohorts, calendar.rows, rows)
        if self.again and name not in (column.name for column in table.columns):
            table = self.again()
        nothing = CodedCells.of([])
        columns = {column.number: column for column in table.columns}
        columns |= {n: Column(heading, n, nothing) for n, (heading, _) in self.used.items()}
        column = find_stress([columns[number] for number in sorted(columns)], name)
        if column.number in self.used:
            raise InputError(
                f"The {self.used[column.number][1]} were read from {column}. For an effect to use "
                f"it instead, read the data again with covariates=[{name!r}]."
            )
        table = replace(table, columns=[column])
        if not np.array_equal(table.rows, rows):
            table = table.take(np.flatnonzero(np.isin(table.rows, rows)))
        stress = read_stress(table, table.columns[0], self.decimal)
        return _at_rows(replace(stress, heading=column.label), table.rows, rows)
