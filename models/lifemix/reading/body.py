"""Set aside the rows that are not units: blank rows, a row of units, totals and remarks."""

import re
from dataclasses import replace

import numpy as np

from lifemix.arrays import Bools
from lifemix.errors import InputError
from lifemix.reading.columns import Roles, Sheet
from lifemix.reading.footers import LAST_ROWS, summary_rows
from lifemix.reading.header import is_value, repeats_header
from lifemix.reading.names import TIME_ROLES
from lifemix.reading.statuses import is_status_word
from lifemix.reading.text import rows_text, text_of
from lifemix.reading.units import unit_named

_REMARK = re.compile(r"(#\s|##|#$|//|```|\(\d+ rows?|(notes?|source)\b)", re.IGNORECASE)
_UNIT_CELL = re.compile(r"[(\[].{1,30}[)\]]|.*(yy|YY).*")
_RULE = re.compile(r"[-=_:+ ]{2,}")


def unit_rows(table: Sheet, roles: Roles) -> tuple[Sheet, Roles]:
    """The rows that describe units, in the columns that have a role. Each skip is noted."""
    timed = [column for role, column in roles.items() if role in TIME_ROLES]
    kept = np.logical_or.reduce([c.cells.starting_with_digit() for c in timed])
    odd = np.flatnonzero(~kept)
    rest = table.take(odd)
    is_blank = np.logical_and.reduce(
        [c.cells.where(lambda cell: not text_of(cell)) for c in rest.columns if not c.is_index]
        + [rest.columns[c.number - 1].cells.where(lambda cell: not text_of(cell)) for c in timed]
    )
    is_blank = is_blank & table.skips_blank_rows
    kept[odd[~is_blank]] = True
    gaps = odd[is_blank & (odd < kept.size - kept[::-1].argmax())]
    if gaps.size:
        table.notes.append(f"Skipped empty {rows_text(table.rows[gaps])}.")
    for column in timed if odd.size else []:
        is_blank |= rest.columns[column.number - 1].cells.where(is_value)
    units = _units_row(table, roles, kept)
    asides = summary_rows(table, roles, kept, lambda index: _is_aside(table, roles, index, kept))
    kept[asides] = False
    for index in odd[~is_blank].tolist():
        if kept[index]:
            if not _is_aside(table, roles, index, kept):
                break  # it will be refused with its row number
            kept[index] = False
            asides.append(index)
    if asides:
        rows = rows_text(table.rows[sorted(asides)])
        table.notes.append(f"Skipped {rows}: a total, a remark or a repeated header.")
    if not kept.any():
        raise no_rows()
    used = replace(table, columns=list(dict.fromkeys(roles.values())))
    taken = used if kept.all() else used.take(np.flatnonzero(kept))
    columns = {
        column.number: replace(column, name=f"{column.name} ({units[column.number]})")
        if column.number in units
        else column
        for column in taken.columns
    }
    return taken, {role: columns[column.number] for role, column in roles.items()}


def no_rows() -> InputError:
    return InputError("There are no data rows. Give one row for each unit, below the header.")


def _units_row(table: Sheet, roles: Roles, kept: Bools) -> dict[int, str]:
    """The unit of each column of times, if the first row gives units and nothing else."""
    first = int(kept.argmax())
    line = table.line(first)
    timed = [column for role, column in roles.items() if role in TIME_ROLES]
    written = {column.number: line[column.number - 1] for column in timed}
    is_unit = any(_UNIT_CELL.fullmatch(text) or unit_named(text) for text in written.values())
    is_unit = is_unit or set(line) - {""} == {"-"}
    if not is_unit or any(is_value(t) or (is_status_word(t) and not unit_named(t)) for t in line):
        return {}
    kept[first] = False
    table.notes.append(f"Row {table.rows[first]} gives the units.")
    return {number: text.strip("()[]") for number, text in written.items() if text.strip("-")}


def _has_time(table: Sheet, roles: Roles, index: int) -> bool:
    return any(is_value(roles[role].cells[index]) for role in roles.keys() & TIME_ROLES)


def _is_aside(table: Sheet, roles: Roles, index: int, kept: Bools) -> bool:
    line = table.line(index)
    filled = [text for text in line if text]
    if not filled or _has_time(table, roles, index):
        return False
    if repeats_header(line, table) or all(map(_RULE.fullmatch, filled)) or _REMARK.match(filled[0]):
        return True
    above = range(max(index - LAST_ROWS, 0), index)
    last_unit = max((row for row in above if _has_time(table, roles, row)), default=index)
    is_set_apart = not kept[last_unit:index].all()
    below = index + np.flatnonzero(kept[index:])[: LAST_ROWS + 1]
    is_last = below.size <= LAST_ROWS and not any(_has_time(table, roles, row) for row in below)
    is_footer = is_last and (is_set_apart or filled[0].startswith("*"))
    return is_footer and len(filled) == 1 and len(re.findall(r"[^\W\d]{2,}", filled[0])) > 1
