"""What a column's cells say about its role."""

import re

import numpy as np

from lifemix.arrays import Floats
from lifemix.reading import hints, names
from lifemix.reading.columns import Column
from lifemix.reading.dates import is_date
from lifemix.reading.numbers import is_number, parse_either, split_range
from lifemix.reading.statuses import Status, is_status_word, status_named
from lifemix.reading.text import Cell, key_of, text_of
from lifemix.reading.units import unit_named

_ALSO_OTHER_THINGS = ("min", "std", "ore", "sec")  # units of time that have other meanings too
_SUMMARY = re.compile(
    r"((grand|sub) ?-?)?(totals?|overall|sum|summe|gesamt|mean|average|avg|median|"
    r"min(imum)?|max(imum)?|count|st(andar)?d?\.? ?dev\w*|variance|mt[tb]f|b\d+ life|"
    r"mittelwert|totale|итого|合计|合計) ?:?"
)
_MARKED = re.compile(r"([^\w\s.]{0,2}) ?(\.?\d(?:[\d.,'’ ]*\d)?(?:[eE][-+]?\d+)?)\.? ?(\D{0,12})")


def is_numeric(column: Column) -> bool:
    return column.mostly(is_number)


def split_mark(cell: Cell) -> tuple[Cell, str]:
    """`647*` or `(647)` as the number and its mark."""
    found = _MARKED.fullmatch(text_of(cell))
    return (found[2], found[1] + found[3]) if found and (found[1] or found[3]) else (cell, "")


def is_dated(column: Column) -> bool:
    """Whether the column holds dates. Numbers need a name for dates, or the form 20240131."""
    says_date = re.search(r"date|datum|ed\b| on$|service|as of", column.key)
    is_compact = len(set(column.sample)) > 3 and all(len(text) == 8 for text in column.sample)
    may_be_dates = (says_date or is_compact) and all(map(is_date, column.sample))
    is_possible = not is_numeric(column) or may_be_dates
    return bool(is_possible) and column.mostly(is_date)


def holds_meter_readings(column: Column) -> bool:
    """Whether the column holds numbers that its name or their range shows not to be dates."""
    is_named = names.unit_of(column.name) is not None or column.says(hints.METER)
    return is_numeric(column) and (is_named or not all(map(is_date, column.sample)))


def holds_serials(column: Column) -> bool:
    """Whether the column holds numbers that could all be a spreadsheet's date serials."""
    return is_numeric(column) and not holds_meter_readings(column)


def is_dated_beside(start: Column, column: Column) -> bool:
    """Whether `column` holds dates. If the start dates are serials, it needs no telling name."""
    return is_dated(column) or (holds_serials(start) and holds_serials(column))


def holds_ranges(column: Column) -> bool:
    """Whether the column holds intervals such as `100-200`."""
    return not hints.describes_the_unit(column.name) and column.mostly(split_range)


def holds_units(column: Column) -> bool:
    """Whether the cells name units of life. Single letters count only under a name like `Unit`."""
    if not column.mostly(unit_named):
        return False
    words = {key_of(text) for text in column.sample if unit_named(text)}
    is_spelt_out = any(len(word) > 2 and word not in _ALSO_OTHER_THINGS for word in words)
    # Every cell must be a unit, or the shifts `day` and `night` would pass.
    is_plain = (is_spelt_out or "km" in words) and all(map(unit_named, column.sample))
    return is_plain or column.says(hints.UNIT)


def rough_values(column: Column) -> Floats:
    """The column's numbers under either decimal mark, for comparing columns; NaN for the rest."""

    def value(cell: Cell) -> float:
        return number.value if (number := parse_either(cell)) else np.nan

    values = column.cells.plain(".")
    rest = np.flatnonzero(np.isnan(values))
    values[rest] = column.cells.take(rest).mapped(value)
    return values


def numbers_the_rows(column: Column) -> bool:
    """Whether it counts up in steps of 1, from 0 or 1."""
    values = column.cells.plain(".")
    values = values[~np.isnan(values)]
    return values.size > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def repeats_integers(column: Column) -> bool:
    """Whether it holds whole numbers that repeat and include 1, as counts do and serials do not."""
    keys = [key_of(text) for text in column.sample]
    return all(map(str.isdecimal, keys)) and 1 < len(set(keys)) < len(keys) and "1" in keys


def says_who_failed(column: Column) -> bool:
    """Whether its words are plainly statuses.

    Grades A to C, sexes F and M, and notes that say `ok` are not.
    """
    if not column.mostly(is_status_word):
        return False
    keys = [key_of(text) for text in column.sample]
    known = [key for key in keys if status_named(key) is not None]
    if len(known) < 0.8 * len(keys) or not known:
        return False
    is_plain = any(key.startswith(("fail", "cens", "susp", "surv")) for key in known)
    has_both = len({status_named(key) == Status.FAILED for key in known}) == 2
    return has_both or is_plain or not column.name


def is_summary_word(cell: Cell) -> bool:
    """Whether the cell is a label such as Total or Mean."""
    return isinstance(cell, str) and bool(_SUMMARY.fullmatch(key_of(cell)))
