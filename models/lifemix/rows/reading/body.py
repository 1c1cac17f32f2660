"""Set aside the rows that are not units: blank rows, a row of units, totals and remarks."""

import re
from dataclasses import replace

import numpy as np

from lifemix.arrays import Bools
from lifemix.errors import InputError
from lifemix.rows.reading.columns import Table
from lifemix.rows.reading.header import is_value, repeats_header
from lifemix.rows.reading.names import TIME_ROLES, unit_of
from lifemix.rows.reading.roles import Roles
from lifemix.rows.reading.statuses import is_status_word
from lifemix.rows.reading.text import key_of, rows_text, text_of
from lifemix.rows.reading.units import unit_named

_SUMMARY = re.compile(
    r"((grand|sub) ?-?)?(totals?|sum|summe|gesamt|mean|average|avg|median|min|max|count|std ?dev|"
    r"mittelwert|totale|итого|合计|合計) ?:?"
)
_REMARK = re.compile(r"(#\s|##|#$|//|```|\(\d+ rows?|(notes?|source)\b)", re.IGNORECASE)
_RULE = re.compile(r"[-=_:+ ]{3,}")
_LAST_ROWS = 12


def unit_rows(table: Table, roles: Roles) -> tuple[Table, Roles]:
    """The rows that describe units, in the columns that have a role. Each skip is noted."""
    timed = [column for role, column in roles.items() if role in TIME_ROLES]
    kept = np.logical_or.reduce([c.cells.matching("^[0-9]", numbers=True) for c in timed])
    odd = np.flatnonzero(~kept)
    rest = table.take(odd)
    is_blank = np.logical_and.reduce(
        [c.cells.where(lambda cell: not text_of(cell)) for c in rest.columns]
    )
    kept[odd[~is_blank]] = True
    for column in timed if odd.size else []:
        is_blank |= rest.columns[column.number - 1].cells.where(is_value)
    units = _units_row(table, roles, kept)
    asides = _skip_totals(table, roles, kept)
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


def _units_row(table: Table, roles: Roles, kept: Bools) -> dict[int, str]:
    """The unit of each column of times, if the first row gives units and nothing else."""
    first = int(kept.argmax())
    line = table.line(first)
    timed = [column for role, column in roles.items() if role in TIME_ROLES]
    written = {column.number: line[column.number - 1] for column in timed}
    is_unit = any(
        unit_named(text) or unit_of(text) or re.search("(?i)yy", text) for text in written.values()
    )
    is_unit = is_unit and not any(map(is_value, written.values()))
    if not is_unit or any(
        is_value(text) or (is_status_word(text) and not unit_named(text)) for text in line
    ):
        return {}
    kept[first] = False
    table.notes.append(f"Row {table.rows[first]} gives the units.")
    return {number: text.strip("()[]") for number, text in written.items() if text}


def _skip_totals(table: Table, roles: Roles, kept: Bools) -> list[int]:
    totals: dict[str, int] = {}
    status = roles.get("status")
    for index in np.flatnonzero(kept)[: -_LAST_ROWS - 1 : -1].tolist():
        line = table.line(index)
        label = next((key_of(text) for text in line if _SUMMARY.fullmatch(key_of(text))), None)
        if label in totals:  # an ordinary value, such as a customer called Total
            totals = {}
            break
        if label and not (status and is_status_word(line[status.number - 1])):
            totals[label] = index
        elif not _is_aside(table, roles, index, kept):
            break
    skipped = list(totals.values())
    for column in table.columns:
        if column not in roles.values() or column is roles.get("component"):
            skipped += np.flatnonzero(column.cells.matching("(?i)^sub[- ]?total")).tolist()
    kept[skipped] = False
    return sorted(set(skipped))


def _is_aside(table: Table, roles: Roles, index: int, kept: Bools) -> bool:
    line = table.line(index)
    filled = [text for text in line if text]
    if not filled or any(is_value(line[c.number - 1]) for r, c in roles.items() if r in TIME_ROLES):
        return False
    if repeats_header(line, table) or all(map(_RULE.fullmatch, filled)) or _REMARK.match(filled[0]):
        return True
    is_set_apart = index > 0 and not kept[index - 1]
    is_footer = is_set_apart and not kept[index + _LAST_ROWS :].any()
    return is_footer and len(filled) == 1 and len(re.findall(r"[^\W\d]{2,}", filled[0])) > 1
