"""From a table of cells to validated rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.reading.body import no_rows, unit_rows
from lifemix.reading.columns import CodedCells, Column, Roles, Sheet
from lifemix.reading.fields import Fields
from lifemix.reading.labels import read_labels
from lifemix.reading.leftovers import account_for
from lifemix.reading.lives import read_lives
from lifemix.reading.nevada import find_chart, read_chart
from lifemix.reading.options import ReadOptions
from lifemix.reading.roles import MEANINGS, assign_roles, open_columns, roles_note
from lifemix.reading.stresses import SpareColumns
from lifemix.reading.text import listed, rows_text
from lifemix.rows.table import MAX_UNITS, Data
from lifemix.words import number_text

_CELLS_HELD = 500_000


def assemble(table: Sheet, options: ReadOptions) -> Data:
    """The table's units. Failures at time 0 are left for `--resolution` to settle."""
    if not table.rows.size:
        raise no_rows()
    columns = open_columns(table, options)
    if options.columns.get("time", "").lower() == "all" and all(
        c.name.lower() != "all" for c in columns
    ):
        return _every_cell(replace(table, columns=columns), options)
    roles: Roles = {}
    if chart := find_chart(table, options, columns):
        data, read = read_chart(chart, options), chart.table
        if others := [c.title for c in table.columns if c.name and c.number not in chart.numbers]:
            read.notes.append(f"Ignored {listed(others, 12)}.")
    else:
        roles = assign_roles(table, options)
        while True:
            read = replace(
                table, notes=[*table.notes, roles_note(table, roles, options)], caveats=[]
            )
            data = _units(read, roles, options)
            spare = [column for column in columns if column not in roles.values()]
            found = account_for(read, spare, roles, data, options)
            if not found:
                break
            roles = roles | found
    stresses = SpareColumns(table, {}, options.decimal)
    used = {column.number: (column.name, MEANINGS[role]) for role, column in roles.items()}
    held = replace(table, columns=[c for c in table.columns if c.number not in used])
    if not held.columns:
        held = held.take(np.arange(0))
    is_large = len(held.columns) * held.rows.size > _CELLS_HELD
    return replace(
        data,
        notes=tuple(read.notes),
        caveats=tuple(read.caveats),
        covariates={name: stresses(name, data.row) for name in options.covariates},
        fetch=SpareColumns(
            table.again if is_large and table.again else held, used, options.decimal
        ),
    )


def _every_cell(table: Sheet, options: ReadOptions) -> Data:
    """Times laid out in rows and columns, as papers print them."""
    cells = [(row, c.cells[at]) for at, row in enumerate(table.rows) for c in table.columns]
    filled = [(row, cell) for row, cell in cells if cell != ""]
    times = Column("time", 1, CodedCells.of([cell for _, cell in filled]))
    rows = np.array([row for row, _ in filled], dtype=np.int64)
    stacked = Sheet([times], rows, table.separator, notes=[*table.notes, "Every cell is a time."])
    return assemble(
        stacked, replace(options, columns=options.columns | {"time": "time"}, ignore=())
    )


def _units(table: Sheet, roles: Roles, options: ReadOptions) -> Data:
    table, roles = unit_rows(table, roles)
    fields = Fields(table, roles, options)
    lives, entries = read_lives(fields), fields.entries()

    def per_life(values: Any) -> Any:
        return values if lives.origin is None else values[lives.origin]

    if lives.count is not None and lives.count.sum() > MAX_UNITS:
        raise InputError(f"The counts add up to more than {MAX_UNITS:.0e} units. Check them.")
    components, labels = np.zeros((), dtype=np.int64), tuple[str, ...]()
    if "component" in roles:
        survived = np.isinf(lives.upper)
        no_failure = np.ones(table.rows.size, dtype=bool)
        no_failure[per_life(np.arange(no_failure.size))[~survived]] = False
        is_status = roles["component"] is roles.get("status")
        by_row, labels = read_labels(
            table, roles["component"], no_failure, options.labels, is_status
        )
        # Where a row holds both a failure and a survivor, its mode is the failure's.
        components = np.where(
            (survived & ~per_life(no_failure)) | lives.fails_later, 0, per_life(by_row)
        )
    data = Data.from_arrays(
        lives.lower,
        lives.upper,
        count=1 if lives.count is None else lives.count,
        component=components,
        entry=0.0 if entries is None else per_life(entries),
        withdrawn=lives.withdrawn,
        row=per_life(table.rows),
        labels=labels,
        unit=fields.unit,
    )
    if "right_truncation" in roles:
        horizon = fields.unmarked("right_truncation", may_be_infinite=True)
        data = _truncated(data, per_life(np.where(np.isnan(horizon), np.inf, horizon)))
    data = _informative(data, table.notes)
    return data if entries is None else _after_entry(data)


def _informative(data: Data, notes: list[str]) -> Data:
    unused = data.is_censored & (data.lower == 0)
    for rows, reason in ((unused, "survivors of age 0 say nothing"), (data.count == 0, "count 0")):
        if rows.any():
            notes.append(f"Left out {rows_text(data.row[rows])}: {reason}.")
            unused = unused | rows
    if unused.all():
        raise InputError("There are no units with a time above 0. Check the times and the counts.")
    return data.take(~unused) if unused.any() else data


def _truncated(data: Data, horizon: Floats) -> Data:
    survivors = data.is_censored & np.isfinite(horizon)
    if survivors.any():
        raise InputError(
            f"Row {data.row[survivors.argmax()]} is a survivor, but right truncation says that it "
            "is listed because it failed. Empty that cell, or give --right-truncation none."
        )
    late = (data.lower > horizon) | ((data.lower == horizon) & ~data.is_exact)
    if late.any():
        index = late.argmax()
        raise InputError(
            f"Row {data.row[index]} failed after its age of right truncation, "
            f"{number_text(horizon[index])}. Both are ages counted from new: correct them, or "
            "give --right-truncation none if the column holds something else."
        )
    return replace(data, upper=np.minimum(data.upper, horizon), right_truncation=horizon)


def _after_entry(data: Data) -> Data:
    last = data.last_seen
    wrong = (data.entry > last) | ((data.entry == last) & ~data.is_censored & (last > 0))
    if wrong.any():
        index = wrong.argmax()
        raise InputError(
            f"Row {data.row[index]} enters observation at {number_text(data.entry[index])}, which "
            f"is not before its time, {number_text(last[index])}. Both are ages counted from new: "
            "correct them, or give --entry none if the column holds something else."
        )
    # A unit was working when it entered, whatever its interval says.
    return replace(data, lower=np.maximum(data.lower, data.entry))
