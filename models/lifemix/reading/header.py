"""Find the header among the first rows of a sheet or a text file."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from lifemix.errors import InputError
from lifemix.reading.columns import Cells, CodedCells, Column, Sheet
from lifemix.reading.dates import is_date
from lifemix.reading.names import TIME_ROLES, bracketed, is_identifier, roles_named, unit_of
from lifemix.reading.numbers import is_number, split_range
from lifemix.reading.options import ReadOptions
from lifemix.reading.statuses import is_status_word
from lifemix.reading.text import Cell, is_missing, key_of, text_of
from lifemix.reading.units import unit_named

ROWS_SEARCHED = 200  # from the top, for the header
_COLUMNS_SEARCHED = 300  # from the left, likewise
_ROWS_TO_SETTLE = 20  # of data, after which no later row is taken for the header
_LOOK_BELOW = 12  # rows under a possible header, in which values are looked for
_MISTYPED_NUMBER = re.compile(r"^[~≈]?\d|^#[A-Z]{3}|^([^A-Z\d]*|.)\d+[.,]\d+\W*\w?$")


@dataclass(frozen=True)
class Header:
    """The names of the columns, and where the data begin."""

    names: list[str]  # empty when the data have no header
    body: int  # how many rows come before the data
    width: int  # of the header, or else of the usual row
    known: int = 0  # how many of the names have a role
    skipped: int = 0  # filled rows above it
    has_two_rows: bool = False

    def above(self, cells: list[Cells], separator: str | None = None) -> Sheet:
        """The table that this header forms with the columns of cells below it."""
        size = len(cells[0]) if cells else 0
        empty = CodedCells([""], np.zeros(size, dtype=np.intp))
        columns = [
            Column(name or "", number, empty if column is None else column)
            for number, (name, column) in enumerate(zip_longest(self.names, cells), 1)
        ]
        table = Sheet(columns, np.arange(self.body + 1, self.body + 1 + size), separator)
        if self.has_two_rows:
            table.note(f"The header is rows {self.body - 1} and {self.body}.")
        elif self.skipped:
            where = "The header is" if self.names else "The data start in"
            row = self.body if self.names else self.body + 1
            table.note(f"{where} row {row}; the rows above it are skipped.")
        if not self.names:
            table.note("There is no header.")
        return table


def is_value(cell: Cell) -> bool:
    """Whether the cell is a number, a date or a range, and so cannot be a heading."""
    has_digit = any(map(str.isdigit, str(cell)[:30]))
    return has_digit and (is_number(cell) or is_date(cell) or split_range(cell) is not None)


class _TopRows:
    """The first non-empty rows of a table. A `position` counts only these rows."""

    def __init__(self, rows: Sequence[Sequence[Cell]], options: ReadOptions) -> None:
        self.indices = [index for index, row in enumerate(rows) if any(map(text_of, row))]
        self.whole_rows = [rows[index] for index in self.indices]
        self.rows = [row[:_COLUMNS_SEARCHED] for row in self.whole_rows]
        self._asked = {key_of(name): role for role, name in options.columns.items()}

    def roles(self, cell: Cell) -> set[str]:
        if is_value(cell):
            return set()
        asked = self._asked.get(key_of(cell))
        return {*roles_named(text_of(cell)), *([asked] if asked else [])}

    def values_in(self, position: int) -> list[int]:
        return [column for column, cell in enumerate(self.rows[position]) if is_value(cell)]

    def heads_times(self, position: int) -> bool:
        """Whether the row names a column of times, and values follow below that name."""
        below = self.rows[position + 1 : position + 1 + _LOOK_BELOW]
        return any(
            not below or any(is_value(row[column]) for row in below if column < len(row))
            for column, cell in enumerate(self.rows[position])
            if self.roles(cell).intersection(TIME_ROLES)
        )

    def header(self, position: int) -> Header:
        names = list(map(text_of, self.whole_rows[position]))
        known = sum(bool(self.roles(cell)) for cell in self.rows[position])
        return Header(names, self.indices[position] + 1, len(names), known, position)


def find_header(rows: Sequence[Sequence[Cell]], options: ReadOptions) -> Header | None:
    """The row that names the columns. None when the rows hold no table."""
    top = _TopRows(rows, options)
    header = _by_names(top) or _by_shape(top)
    if header is None or not header.names:
        return header
    position = header.skipped
    return _in_two_rows(top, position) or _in_two_rows(top, position - 1) or header


def _in_two_rows(top: _TopRows, position: int) -> Header | None:
    """The header at `position` and the row below, if an upper name spans several lower ones."""
    if not 0 <= position < len(top.rows) - 2 or not top.values_in(position + 2):
        return None
    if top.indices[position + 1] > top.indices[position] + 1:
        return None
    if top.values_in(position) or top.values_in(position + 1):
        return None
    rows = (map(text_of, top.whole_rows[at]) for at in (position, position + 1))
    pairs = list(zip_longest(*rows, fillvalue=""))
    names, group, spans = [], "", False
    for (upper, lower), before in zip(pairs, [("", ""), *pairs], strict=False):
        spans |= bool(lower and before[1] and group and upper in ("", group))
        group = upper or group
        names.append(_joined(group, lower) if lower and lower != upper else upper)
    is_title = pairs[0][0] and len({upper for upper, _ in pairs} - {""}) == 1
    is_title = is_title and all(lower for _, lower in pairs) and not roles_named(pairs[0][0])
    if not spans or is_title or any(unit_named(lower.strip("()[]")) for u, lower in pairs if u):
        return None
    known = sum(bool(top.roles(name)) for name in names)
    if known < top.header(position + 1).known:
        return None
    return Header(names, top.indices[position + 1] + 1, len(names), known, position + 1, True)


def _joined(upper: str, lower: str) -> str:
    """One name for a column whose heading is in two rows."""
    if unit_named(unit_of(upper)) and roles_named(lower).keys() & {*TIME_ROLES} - {"time"}:
        return lower if bracketed(lower) else f"{lower} ({unit_of(upper)})"
    both = f"{upper} {lower}".strip()
    return both if roles_named(both) and not (roles_named(lower) or is_identifier(lower)) else lower


def _by_names(top: _TopRows) -> Header | None:
    """The header as the row with most known names, among those above a column of times."""
    best: Header | None = None
    widest = 0
    data_rows = 0  # once data have followed the best so far, only a better one replaces it
    for position, row in enumerate(top.rows):
        values = len(top.values_in(position))
        widest = max(widest, values)
        is_last = position + 1 == len(top.rows)
        # `Duration, 2000` above a table, or `12, failed` within it, is not a header.
        if values and (is_last or values >= sum(bool(top.roles(cell)) for cell in row)):
            data_rows += best is not None
            if data_rows == _ROWS_TO_SETTLE:
                break
        elif top.heads_times(position) and not (is_last and (best or position > 2 or widest > 2)):
            header = top.header(position)
            if best is None or header.known >= best.known + bool(data_rows):
                best, data_rows = header, 0
    return best


def _by_shape(top: _TopRows) -> Header | None:
    """The header as the row of text above the numbers, for a table without known names."""
    shapes = [top.values_in(position) for position in range(len(top.rows))]
    numeric = [position for position, shape in enumerate(shapes) if shape]
    if not numeric:
        return None
    column = Counter(column for shape in shapes for column in shape).most_common(1)[0][0]
    width = Counter(len(top.rows[position]) for position in numeric).most_common(1)[0][0]
    holding = [position for position in numeric if column in shapes[position]]
    # `Temperature, 85` may stand above the names.
    names = [
        position
        for position in range(holding[min(len(holding) // 2, _LOOK_BELOW)])
        if not shapes[position] and _could_name(top, position, column, width)
    ]
    if names:
        # Of `Breakdown` and `about 12`, one above the other, the first is the name.
        names = [p for p in names if not re.search(r"\d", str(top.rows[p][column]))] or names
        return top.header(max(names, key=lambda p: (sum(map(bool, top.rows[p])), p)))
    first = holding[0]
    while (
        first
        and len(top.rows[first - 1]) == width
        and (width == 1 or sum(map(bool, top.rows[first - 1])) > 1)
    ):
        first -= 1  # a faulty first row must be refused, not taken for a title
    width = width if width < _COLUMNS_SEARCHED else len(top.whole_rows[holding[0]])
    return Header([], top.indices[first], width, skipped=first)


def _could_name(top: _TopRows, position: int, column: int, width: int) -> bool:
    """Whether this row could be the header, to judge by its cell above the numbers in `column`."""
    row = top.rows[position]
    column += column == 0 and width > 1 and not row[0]  # row numbers often have no heading
    if len(row) < width or column >= len(row) or is_missing(row[column]):
        return False
    name = text_of(row[column])
    is_mistyped_number = is_number(name) or _MISTYPED_NUMBER.search(name)
    below = top.rows[position + 1]
    return not is_mistyped_number and not any(  # a status above another is a faulty row of data
        is_status_word(cell) and not roles_named(text_of(cell)) and is_status_word(under)
        for cell, under in zip(row, below, strict=False)
    )


def no_table(where: str) -> InputError:
    return InputError(
        f"{where} has no data: it is empty, or has no column of numbers or dates. Give one row "
        "for each unit, under a header such as time,status."
    )


def columns_of(rows: Sequence[Sequence[Cell]]) -> list[Cells]:
    return [CodedCells.of(column) for column in zip_longest(*rows, fillvalue="")]


def table_from_rows(
    rows: Sequence[Sequence[Cell]], options: ReadOptions, separator: str | None = None
) -> Sheet | None:
    """The table in these rows, under the header that they hold. None if there is no table."""
    header = find_header(rows[:ROWS_SEARCHED], options)
    return header.above(columns_of(rows[header.body :]), separator) if header else None
