"""Turn a table that is laid out in another way into one with a row for each unit or age."""

import re
from dataclasses import replace

import numpy as np

from lifemix.errors import InputError
from lifemix.reading import names
from lifemix.reading.columns import MOST_COLUMNS, CodedCells, Column, Roles, Sheet, columns_from
from lifemix.reading.contents import is_numeric, is_summary_word, numbers_the_rows, split_mark
from lifemix.reading.fields import Fields
from lifemix.reading.header import no_table, table_from_rows
from lifemix.reading.numbers import parse_either, split_range
from lifemix.reading.options import ROLES, ReadOptions
from lifemix.reading.text import Cell, listed, quoted, rows_text, text_of
from lifemix.reading.units import unit_named
from lifemix.words import flag

READOUT_CELLS = ("failures", "cumulative_failures", "remaining")
FRACTION = re.compile(r"(\d+) ?/ ?(\d+)")  # failures over the units on test
_READOUT = re.compile(r"(\D*?)(\d(?:[\d,.]*\d)?)(\D*)")


def reshaped(table: Sheet, options: ReadOptions) -> Sheet:
    """The table without the rows of `--skip`, and turned by `--transpose`."""
    if options.skip:
        skipped = np.any([(a <= table.rows) & (table.rows <= b) for a, b in options.skip], axis=0)
        if not skipped.any():
            raise InputError("--skip names no row of the data. Count rows as a spreadsheet does.")
        note = f"Skipped {rows_text(table.rows[skipped])}, as asked."
        table = replace(table.take(np.flatnonzero(~skipped)), notes=[*table.notes, note])
    turned = transposed(table) if options.transpose else table
    if turned is None:
        raise no_table("The transposed table")
    has_readouts = options.columns.get("time", "").lower() == "headings"
    return readout_columns(turned)[0] if has_readouts else turned


def transposed(table: Sheet) -> Sheet | None:
    """The table with its rows and columns exchanged. None if that gives no table."""
    if table.rows.size > MOST_COLUMNS:
        return None
    has_names = any(column.name for column in table.columns)
    rows = [[c.name, *c.cells] if has_names else list(c.cells) for c in table.columns]
    turned = table_from_rows(rows, ReadOptions(), table.separator)
    note = "Rows and columns are exchanged, so row numbers count the file's columns."
    return replace(turned, notes=[note], days_offset=table.days_offset) if turned else None


def with_usgs_codes(table: Sheet) -> Sheet:
    """The table with USGS peak flows marked as censored: code 4 means less, and code 8 greater."""
    named = {column.name: column for column in table.columns}
    if not {"peak_va", "peak_cd"} <= named.keys():
        return table
    flows, codes = named["peak_va"], named["peak_cd"].cells
    less, more = codes.where(lambda c: "4" in text_of(c)), codes.where(lambda c: "8" in text_of(c))
    if not (less | more).any():
        return table
    signs = np.where(less, "<", np.where(more, ">", ""))
    cells = CodedCells.of([sign + text_of(flows.cells[i]) for i, sign in enumerate(signs.tolist())])
    columns = [replace(c, cells=cells) if c is flows else c for c in table.columns]
    note = "In 'peak_cd', code 4 means less than the flow given, and code 8 greater."
    return replace(table, columns=columns, notes=[*table.notes, note])


def marks_of(column: Column) -> Column | None:
    """The marks that some times carry, as in `647*`, as a column. None if there are none."""
    marks = column.rewritten(lambda cell: split_mark(cell)[1])
    found = set(map(str, marks.cells.distinct()[0])) - {""}
    found = {mark for mark in found if mark.lower() == "s" or not unit_named(mark)}
    return marks if 0 < len(found) < 4 else None


def with_split_cells(table: Sheet, roles: Roles) -> tuple[Sheet, Roles]:
    """Split a column that has two roles, as `647*` and `100-200` have, into one for each."""
    first, second = ("time", "status") if "time" in roles else ("time_lower", "time_upper")
    if (column := roles.get(first)) is None or column is not roles.get(second):
        return table, roles
    cells, codes = column.cells.distinct()
    parts = [split_mark(c) if first == "time" else _ends(c) for c in cells]
    if not any(part[1] for part in parts):
        raise InputError(f"{flag(first)} and {flag(second)} both name {column}. Change one.")
    one, other = (replace(column, cells=CodedCells([p[i] for p in parts], codes)) for i in (0, 1))
    other = replace(other, number=len(table.columns) + 1)
    columns = [one if each is column else each for each in table.columns]
    return replace(table, columns=[*columns, other]), roles | {first: one, second: other}


def _ends(cell: Cell) -> tuple[Cell, str]:
    """The two ends of `100-200`, `<100` or `200+`. A plain number is both."""
    text = text_of(cell)
    if text.startswith(("<", "≤")):
        return "0", text.lstrip("<≤=")
    return split_range(cell) or (cell, "" if re.search("[>≥+]", text) else text)


def stacked_blocks(table: Sheet) -> Sheet | None:
    """Side-by-side blocks with the same headings, stacked into one table, or None."""
    columns = [column for column in table.columns if column.name]
    keys = [column.key for column in columns]
    width = len(set(keys))
    if not 1 < width < len(keys) or keys != keys[:width] * (len(keys) // width):
        return None
    stacks = {
        columns[n].name: [x for c in columns[n::width] for x in c.cells] for n in range(width)
    }
    rows = table.rows[0] + np.arange(table.rows.size * len(keys) // width)
    note = "The blocks of columns are read one below another, and their rows are numbered so."
    return Sheet(columns_from(stacks), rows, table.separator, notes=[note])


def every_cell(table: Sheet, options: ReadOptions) -> tuple[Sheet, dict[int, str]]:
    """A grid of times, as papers print them, as one column; and the use of each old column."""
    labels = [c for c in table.columns if c.is_index or _labels_the_rows(c)]
    labels = labels if len(labels) < len(table.columns) else []
    columns = [column for column in table.columns if column not in labels]
    cells = [(row, c.cells[at]) for at, row in enumerate(table.rows) for c in columns]
    filled = [(row, cell) for row, cell in cells if cell != ""]
    times = columns_from({"time": [cell for _, cell in filled]})
    rows = np.array([row for row, _ in filled], dtype=np.int64)
    but = f", but for the labels in {listed(labels)}" if labels else ""
    stacked = Sheet(
        times, rows, table.separator, notes=[*table.notes, f"Every cell is a time{but}."]
    )
    first, *rest = columns
    kinds = [names.name_key(re.sub(r"\d+|\b[A-Z]$", "", column.name)) for column in columns]
    is_unlike = len(rest) > 1 and kinds[0] not in kinds[1:] and len(set(kinds[1:])) == 1
    if first.name and is_unlike and not options.closes("count"):
        message = f"Column {first.title} is named unlike the others, but was read as times too."
        stacked.warn(message, first, {"ignore": first}, kept={"count": "none"})
    return stacked, {column.number: "times" for column in columns}


def _labels_the_rows(column: Column) -> bool:
    """Whether a column only names or numbers the rows of a grid of times."""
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
        if found and (time := parse_either(found[2])):
            words = [unit_named(w) or w for w in names.name_key(found[1] + found[3]).split()]
            runs.setdefault(" ".join(words), {})[column] = time.value
    run = max(runs.values(), key=len, default={})
    return table, run if len(run) > 1 and (np.diff(list(run.values())) > 0).all() else {}


def by_readout(
    table: Sheet, size: Column | None, options: ReadOptions
) -> tuple[Sheet, dict[int, str]]:
    """A table with a row per lot and a column per readout, rewritten as counts of intervals."""
    readouts = readout_columns(table)[1]
    holds = next((role for role in READOUT_CELLS if role in options.columns), "failures")
    are_fractions = all(column.mostly(FRACTION.fullmatch) for column in readouts)
    if not readouts or not (size or holds == "remaining" or are_fractions):
        raise InputError(
            "--time headings needs columns named by rising times, such as 168 h and 500 h, and "
            "the column of units at the start, which --at-risk names."
        )
    is_total = table.columns[0].cells.where(is_summary_word)
    is_blank = np.all([column.blank for column in readouts], axis=0)
    table = table.take(np.flatnonzero(~is_total & ~is_blank))
    same = {column.number: column for column in table.columns}
    counted = [same[column.number] for column in (size or next(iter(readouts)), *readouts)]
    # `Fields` reads these by role: "0" is the units at the start, and "n" the nth readout.
    roles = {str(n): column for n, column in enumerate(counted)}
    if are_fractions:
        roles = {f"{n} of": _part(column, 2) for n, column in roles.items()}
        roles |= {str(n): _part(column, 1 + (n == 0)) for n, column in enumerate(counted)}
    fields = Fields(table, roles, options)
    left, previous = fields.counts("0"), np.zeros(table.rows.size)
    sizes, parts = left, []
    for n, time in enumerate(readouts.values(), 1):
        cells, is_read = fields.counts(str(n)), ~counted[n].blank
        gone = np.where(is_read, left - fields.counts(f"{n} of"), 0) if are_fractions else 0 * left
        new = dict(zip(READOUT_CELLS, (cells, cells - sizes + left, left - cells), strict=True))
        failures, left = np.where(is_read, new[holds], 0.0), left - gone
        is_wrong = (failures < 0) | (failures > left) | (gone < 0)
        table.refuse(is_wrong, counted[n], "which the earlier numbers do not allow. Correct it.")
        parts.append((previous, np.full(left.size, np.inf), gone))
        parts.append((previous, np.full(left.size, time), failures))
        left, previous = left - failures, np.where(is_read, time, previous)
    parts.append((previous, np.full(left.size, np.inf), left))
    lower, upper, units = (np.column_stack(each).ravel() for each in zip(*parts, strict=True))
    kept, unit = np.flatnonzero(units), names.unit_of(re.sub(r"[\d.,]+", " at ", counted[1].name))
    suffix = f" ({unit})" if unit else ""
    made = {f"time_lower{suffix}": lower, f"time_upper{suffix}": upper, "count": units}
    columns = columns_from({name: values[kept].tolist() for name, values in made.items()})
    note = (
        f"Columns {quoted(counted[1].name)} to {quoted(counted[-1].name)} are readouts. Failures "
        "lie between successive readouts, and the other units are survivors at their row's last."
    )
    uses = {counted[0].number: ROLES["at_risk"]} | {c.number: ROLES[holds] for c in readouts}
    return Sheet(columns, table.rows[kept // len(parts)], notes=[*table.notes, note]), uses


def _part(column: Column, group: int) -> Column:
    """The numerators (1) or the denominators (2) of a column of fractions."""
    return column.rewritten(lambda c: m[group] if (m := FRACTION.fullmatch(text_of(c))) else c)
