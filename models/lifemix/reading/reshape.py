"""Turn a table that is laid out in another way into one with a row for each unit or age."""

import re
from dataclasses import replace

import numpy as np

from lifemix.errors import InputError
from lifemix.reading import names
from lifemix.reading.columns import CodedCells, Column, Doubt, Sheet
from lifemix.reading.contents import is_numeric, numbers_the_rows, split_mark
from lifemix.reading.fields import Fields
from lifemix.reading.footers import is_summary_word
from lifemix.reading.header import ROWS_SEARCHED, columns_of, find_header, no_table, table_under
from lifemix.reading.numbers import parse_number
from lifemix.reading.options import ROLES, ReadOptions
from lifemix.reading.text import Cell, is_missing, listed, quoted, rows_text, text_of
from lifemix.reading.units import unit_named

READOUT_CELLS = ("failures", "cumulative_failures", "remaining")
_MOST_TRANSPOSED = 2_000  # rows, which is the limit on columns
_READOUT = re.compile(r"(\D*?)(\d(?:[\d,.]*\d)?)(\D*)")


def reshaped(table: Sheet, options: ReadOptions) -> Sheet:
    """The table without the rows of `--skip`, and turned by `--transpose`."""
    if options.skip:
        skipped = np.any([(a <= table.rows) & (table.rows <= b) for a, b in options.skip], axis=0)
        if not skipped.any():
            raise InputError("--skip names no row of the data. Count rows as a spreadsheet does.")
        note = f"Skipped {rows_text(table.rows[skipped])}, as asked."
        table = replace(table.take(np.flatnonzero(~skipped)), notes=[*table.notes, note])
    if options.transpose and not (table := transposed(table)):  # type: ignore[assignment]
        raise no_table("The transposed table")
    return table


def transposed(table: Sheet) -> Sheet | None:
    if table.rows.size > _MOST_TRANSPOSED:
        return None
    has_names = any(column.name for column in table.columns)
    rows = [[c.name] * has_names + [c.cells[i] for i in range(len(c.cells))] for c in table.columns]
    header = find_header(rows[:ROWS_SEARCHED], ReadOptions())
    if header is None:
        return None
    turned = table_under(header, columns_of(rows[header.body :]), table.separator)
    note = "Rows and columns are exchanged, so row numbers count the file's columns."
    return replace(turned, notes=[note], days_offset=table.days_offset)


def with_usgs_codes(table: Sheet) -> Sheet:
    """In USGS peak flows, code 4 means less than the value given, and code 8 greater."""
    named = {column.name: column for column in table.columns}
    if not {"peak_va", "peak_cd"} <= named.keys():
        return table
    flows, codes = named["peak_va"], named["peak_cd"].cells
    less, more = (codes.where(lambda cell, code=code: code in text_of(cell)) for code in "48")  # type: ignore[misc]
    if not (less | more).any():
        return table
    signs = np.where(less, "<", np.where(more, ">", ""))
    cells = CodedCells.of([sign + text_of(flows.cells[i]) for i, sign in enumerate(signs.tolist())])
    columns = [replace(c, cells=cells) if c is flows else c for c in table.columns]
    note = "In 'peak_cd', code 4 means less than the flow given, and code 8 greater."
    return replace(table, columns=columns, notes=[*table.notes, note])


def marks_of(column: Column) -> Column | None:
    """The marks that some times carry, as in `647*`, as a column. None if there are none."""
    cells, codes = column.cells.distinct()
    marks = [split_mark(cell)[1] for cell in cells]
    found = {mark for mark in marks if mark and (mark.lower() == "s" or not unit_named(mark))}
    return replace(column, cells=CodedCells(list(marks), codes)) if 0 < len(found) < 4 else None


def without_marks(column: Column) -> Column:
    cells, codes = column.cells.distinct()
    return replace(column, cells=CodedCells([split_mark(cell)[0] for cell in cells], codes))


def every_cell(table: Sheet, options: ReadOptions) -> tuple[Sheet, dict[int, str]]:
    """Times in rows and columns, as papers print them, without the rows' numbers or names."""
    labels = [c for c in table.columns[:-1] if c.is_index or _labels_the_rows(c)]
    columns = [column for column in table.columns if column not in labels]
    cells = [(row, c.cells[at]) for at, row in enumerate(table.rows) for c in columns]
    filled = [(row, cell) for row, cell in cells if cell != ""]
    times = Column("time", 1, CodedCells.of([cell for _, cell in filled]))
    rows = np.array([row for row, _ in filled], dtype=np.int64)
    but = f", but for the labels in {listed(labels)}" if labels else ""
    stacked = Sheet(
        [times], rows, table.separator, notes=[*table.notes, f"Every cell is a time{but}."]
    )
    first, *rest = columns
    kinds = [names.name_key(re.sub(r"\d+|\b[A-Z]$", "", column.name)) for column in columns]
    if first.name and len(rest) > 1 and kinds[0] not in kinds[1:] and len(set(kinds[1:])) == 1:
        message = f"Column {first.title} is named unlike the others, but was read as times too."
        doubt = Doubt(message, first, [{"ignore": first}], kept={"count": "none"})
        stacked.doubts.extend([] if options.closes("count") else [doubt])
    return stacked, {column.number: "times" for column in columns}


def _labels_the_rows(column: Column) -> bool:
    is_unique = len(set(column.sample)) == len(column.sample) > 1
    if not is_numeric(column):
        return is_unique and not any(split_mark(text)[1] for text in column.sample)
    steps = np.diff(column.cells.plain("."))
    is_named = names.is_identifier(column.name) and column.number == 1 and is_unique
    return numbers_the_rows(column) or (is_named and bool((steps > 0).all() and steps.min() == 1))


def readout_columns(table: Sheet) -> tuple[Sheet, dict[Column, float]]:
    """The columns whose names are rising times, such as `168 h` and `500 h`, with those times."""
    if not any(column.name for column in table.columns) and table.rows.size > 1:
        table = table.below_header(0)
    runs: dict[str, dict[Column, float]] = {}
    for column in table.columns:
        found = _READOUT.fullmatch(column.name)
        if found and (time := parse_number(found[2], ".") or parse_number(found[2], ",")):
            words = [
                unit_named(word) or word for word in names.name_key(found[1] + found[3]).split()
            ]
            runs.setdefault(" ".join(words), {})[column] = time.value
    run = max(runs.values(), key=len, default={})
    return table, run if len(run) > 1 and (np.diff(list(run.values())) > 0).all() else {}


def by_readout(
    table: Sheet, size: Column | None, options: ReadOptions
) -> tuple[Sheet, dict[int, str]]:
    """From a row for each lot and a column for each readout, to counts of intervals."""
    table, readouts = readout_columns(table)
    holds = next((role for role in READOUT_CELLS if role in options.columns), "failures")
    if not readouts or not (size or holds == "remaining"):
        raise InputError(
            "--time headings needs columns named by rising times, such as 168 h and 500 h, and "
            "the column of units at the start, which --at-risk names."
        )
    is_total = table.columns[0].cells.where(is_summary_word)
    is_blank = np.all([column.cells.where(is_missing) for column in readouts], axis=0)
    table = table.take(np.flatnonzero(~is_total & ~is_blank))
    same = {column.number: column for column in table.columns}
    counted = [same[column.number] for column in (size or next(iter(readouts)), *readouts)]
    fields = Fields(table, {str(n): column for n, column in enumerate(counted)}, options)
    left, previous = fields.counts("0"), np.zeros(table.rows.size)
    sizes, parts = left, []
    for n, time in enumerate(readouts.values(), 1):
        cells, is_read = fields.counts(str(n)), ~counted[n].cells.where(is_missing)
        new = {"failures": cells, "cumulative_failures": cells - sizes + left}.get(
            holds, left - cells
        )
        new = np.where(is_read, new, 0.0)
        fields.refuse((new < 0) | (new > left), str(n), "which the earlier numbers do not allow.")
        parts.append((previous, np.full(new.size, time), new))
        left, previous = left - new, np.where(is_read, time, previous)
    parts.append((previous, np.full(left.size, np.inf), left))
    lower, upper, units = (np.column_stack(each).ravel() for each in zip(*parts, strict=True))
    kept, unit = np.flatnonzero(units), names.unit_of(re.sub(r"[\d.,]+", " at ", counted[1].name))
    suffix = f" ({unit})" if unit else ""
    made = {f"time_lower{suffix}": lower, f"time_upper{suffix}": upper, "count": units}
    cells_of: dict[str, list[Cell]] = {name: values[kept].tolist() for name, values in made.items()}
    note = (
        f"Columns {quoted(counted[1].name)} to {quoted(counted[-1].name)} are readouts. Failures "
        "lie between successive readouts, and the other units are survivors at their row's last."
    )
    columns = [Column(name, n, CodedCells.of(c)) for n, (name, c) in enumerate(cells_of.items(), 1)]
    uses = {counted[0].number: ROLES["at_risk"]} | {c.number: ROLES[holds] for c in readouts}
    return Sheet(columns, table.rows[kept // len(parts)], notes=[*table.notes, note]), uses
