"""Find the columns that options and effects name."""

import re
from collections.abc import Sequence

from lifemix.errors import InputError
from lifemix.reading.columns import Column, Sheet, titles
from lifemix.reading.names import name_key
from lifemix.reading.options import ReadOptions
from lifemix.reading.text import key_of, quoted
from lifemix.words import flag

# An effect may name these although the table has no such column, if it has a calendar.
_COHORTS = ("shipment", "start_month", "start_quarter", "start_year")
DEGREES = re.compile(r"(.+?)[ _,./]+(?:in )?((?:°|deg ?)?[CFK]|kelvin|celsius|fahrenheit)", re.I)


def columns_called(table: Sheet, name: str) -> list[Column]:
    """The columns that fit a name or a number, by the strictest comparison that finds any."""
    columns = table.columns
    return (
        [column for column in columns if column.name == name]
        or [column for column in columns if key_of(column.name) == key_of(name)]
        or [column for column in columns if str(column.number) == name]
        or [column for column in columns if column.key == name_key(name) != ""]
    )


def require_columns(table: Sheet, name: str, option: str) -> list[Column]:
    """The columns that the value of `option` names. Raises if there is none."""
    if not (found := columns_called(table, name)):
        raise InputError(
            f"There is no column {quoted(name)}. Give {flag(option)} a number from 1, or one of: "
            f"{titles(table.columns)}."
        )
    return found


def reference_to(table: Sheet, column: Column) -> str:
    """What an option calls this column: its name if every shell can take it, or its number."""
    name = next((c.name for c in table.columns if c.number == column.number), "")
    is_safe = re.fullmatch(r"(?i)(?!-|(none|all|headings)$)[^\"`\\$%!]{1,60}", name)
    return name if is_safe and len(columns_called(table, name)) == 1 else str(column.number)


def column_for(table: Sheet, options: ReadOptions, role: str) -> Column | None:
    """The column that an option names for this role."""
    name = options.columns.get(role)
    return None if name is None else require_columns(table, name, role)[0]


def available_columns(table: Sheet, options: ReadOptions) -> list[Column]:
    """The columns that may take a role: all but those ignored or kept for an effect."""
    aside = effect_columns(table, options)
    for name in options.ignore:
        aside += require_columns(table, name, "ignore")
    return [column for column in table.columns if column not in aside]


def effect_columns(table: Sheet, options: ReadOptions) -> list[Column]:
    """The columns that the model's effects name."""
    named = (name for name in options.covariates if not names_cohorts(table.columns, name))
    return [find_stress(table.columns, name) for name in named]


def names_cohorts(columns: Sequence[Column], name: str) -> bool:
    """Whether an effect means the calendar's cohorts by this name, and not a column."""
    return name in _COHORTS and all(_plain_name(c.name) != _plain_name(name) for c in columns)


def find_stress(columns: Sequence[Column], name: str) -> Column:
    """The column of this name, whatever its case, its spaces and its unit."""
    wanted = _plain_name(name)
    found = (
        [column for column in columns if column.name == name]
        or [column for column in columns if key_of(column.name) == key_of(name)]
        or [column for column in columns if _plain_name(column.name) == wanted != ""]
        or [column for column in columns if _without_degrees(column.name) == wanted != ""]
    )
    if len(found) > 1:
        raise InputError(
            f"Several columns could be {quoted(name)}: {titles(found, 8)}. Write one "
            "name in full, between backticks, or rename the others."
        )
    if not found:
        raise InputError(f"There is no column {quoted(name)}. The columns are {titles(columns)}.")
    return found[0]


def _plain_name(heading: str) -> str:
    return name_key(heading).replace(" ", "")


def _without_degrees(heading: str) -> str:
    found = DEGREES.fullmatch(heading)
    return _plain_name(found[1] if found else heading)
