"""From a table of cells to validated rows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.reading import nevada, reshape
from lifemix.reading.body import no_rows, unit_rows
from lifemix.reading.columns import Column, Doubt, DoubtError, Roles, Sheet, question, titles
from lifemix.reading.contents import is_dated
from lifemix.reading.doubts.unused import check_unused_columns
from lifemix.reading.fields import Fields
from lifemix.reading.labels import read_labels
from lifemix.reading.lives import read_lives
from lifemix.reading.lookup import available_columns, column_for, effect_columns
from lifemix.reading.options import ReadOptions
from lifemix.reading.roles import assign_roles, uses_of
from lifemix.reading.shipments import read_chart
from lifemix.reading.stresses import SpareColumns
from lifemix.reading.text import rows_text
from lifemix.reading.units import seconds_in
from lifemix.rows.periods import calendar_of_dates
from lifemix.rows.table import MAX_UNITS, Data
from lifemix.words import flag, number_text

_CELLS_HELD = 500_000  # of unused columns; a larger file is read again if an effect needs one
_MOST_GROUPS = 200  # distinct values, in an unused column that may hold groups


class Outcome(NamedTuple):
    """The result of reading a table under one set of options."""

    data: Data
    uses: dict[int, str]  # what each column holds, by its number
    doubts: list[Doubt]  # those that did not stop the reading


def assemble(table: Sheet, options: ReadOptions) -> Outcome:
    """Read a table as a grid of times, as a warranty table, or by the roles of its columns."""
    if not table.rows.size:
        raise no_rows()
    table, layout = reshape.with_usgs_codes(table), options.columns.get("time", "").lower()
    if layout == "all" and (blocks := reshape.stacked_blocks(table)):
        named = {role: name for role, name in options.columns.items() if role != "time"}
        return assemble(blocks, replace(options, columns=named))
    free, for_effects = available_columns(table, options), effect_columns(table, options)
    if layout in ("all", "headings") and all(c.name.lower() != layout for c in free):
        data, read, uses = _from_grid(replace(table, columns=free), options)
    elif chart := _chart(table, options, free, for_effects):
        data, read = read_chart(chart, options), chart.table
        uses = {c.number: "returns" for c in chart.periods} | {chart.size.number: "units shipped"}
        uses |= {chart.label.number: "shipments"} if chart.label else {}
        uses |= {c.number: "periods" for c in free if c is column_for(table, options, "time")}
    else:
        data, read, uses = _from_columns(table, free, options)
    unused = [c for c in table.columns if c.number not in uses and (c.name or c.sample)]
    if left_out := titles((c for c in unused if c not in for_effects), 12):
        read.note(f"Not used, unless an effect names them: {left_out}.")
    doubted = {doubt.column.number for doubt in read.doubts if doubt.column and doubt.is_likely}
    groups = [c for c in unused if c in free and c.number not in doubted and _may_hold_groups(c)]
    data = replace(data, notes=tuple(read.notes), group_columns=tuple(c.name for c in groups))
    return Outcome(_with_covariates(data, table, uses, options), uses, read.doubts)


def _with_covariates(
    data: Data, table: Sheet, uses: Mapping[int, str], options: ReadOptions
) -> Data:
    """`data` with the columns that effects name, and a `fetch` that reads the others on demand."""
    read_now = SpareColumns(table, {}, options.decimal, data.calendar)
    uses = {number: use for number, use in uses.items() if use != "shipments"}
    used = {c.number: (c.name, uses[c.number]) for c in table.columns if c.number in uses}
    held = [column for column in table.columns if column.number not in used]
    again = table.again if len(held) * table.rows.size > _CELLS_HELD else None
    spare = replace(table, columns=[c for c in held if not again or c.name in data.group_columns])
    spare = spare if spare.columns else spare.take(np.arange(0))
    return replace(
        data,
        covariates={name: read_now(name, data.row) for name in options.covariates},
        fetch=SpareColumns(spare, used, options.decimal, data.calendar, again),
    )


def _may_hold_groups(column: Column) -> bool:
    """Whether a column has few enough distinct values to be a grouping factor."""
    if not column.name or is_dated(column) or len(column.sample) < 4:
        return False
    top = column.cells.take(np.arange(0, len(column.cells), 1 + len(column.cells) // 5_000))
    return 1 < len(top.distinct()[0]) <= min(_MOST_GROUPS, len(top) / 2)


def _chart(
    table: Sheet, options: ReadOptions, free: list[Column], for_effects: list[Column]
) -> nevada.NevadaChart | None:
    """The table as a warranty (Nevada) table, long or wide. None if it is not one."""
    if "shipment" in options.columns:
        needed = ("shipment", "time", "at_risk", "failures")
        _refuse_other_roles(options, "--shipment", *needed, "cumulative_failures")
        roles = {role: c for role in needed if (c := column_for(table, options, role))}
        if len(roles) < len(needed):
            raise InputError("--shipment needs --time, --at-risk and --failures too. Name them.")
        return nevada.chart_of_long_table(replace(table, columns=list(roles.values())), roles)
    labels = [column for column in for_effects if nevada.names_periods(column)]
    return nevada.find_chart(table, options, [c for c in table.columns if c in free + labels])


def _refuse_other_roles(options: ReadOptions, layout: str, *allowed: str) -> None:
    """Refuse an option that names a column for which this layout has no use."""
    for role in options.columns:
        if role not in allowed and not options.closes(role):
            raise InputError(f"{flag(role)} cannot be used with {layout}. Leave one of them out.")


def _from_grid(table: Sheet, options: ReadOptions) -> tuple[Data, Sheet, dict[int, str]]:
    """Read `--time all` or `--time headings`: the data, the reshaped table and column uses."""
    try:
        if options.columns["time"].lower() == "all":
            _refuse_other_roles(options, "--time all", "time")
            read, uses = reshape.every_cell(table, options)
        else:
            allowed = ("time", "at_risk", *reshape.READOUT_CELLS)
            _refuse_other_roles(options, "--time headings", *allowed)
            read, uses = reshape.by_readout(table, column_for(table, options, "at_risk"), options)
        names = ["time"] if len(read.columns) == 1 else ["time_lower", "time_upper", "count"]
        roles = dict(zip(names, read.columns, strict=True))
        return _read_units(read, roles, options), read, uses
    except DoubtError as error:  # its columns are not the file's
        raise DoubtError(replace(error.doubt, column=None, may_be=())) from None


def _from_columns(
    table: Sheet, free: list[Column], options: ReadOptions
) -> tuple[Data, Sheet, dict[int, str]]:
    """Read by the columns' roles, and start again whenever an unused column proves to have one."""
    roles = assign_roles(table, options)
    settled = {*roles, *options.columns} & {"status", "at_risk", "remaining", "survivors", "end"}
    if not settled and not options.columns.keys() & {"count", "failures"}:
        for guess in nevada.long_tables(replace(table, columns=free)):
            message = f"This may be a warranty table, with the shipments in {guess['shipment']}."
            raise question(message, guess, {"status": "none"}, may_be=("tally",))
    while True:
        used = ", ".join(f"{use} from {column.title}" for use, column in uses_of(roles).items())
        read = replace(table, notes=[*table.notes, f"Columns: {used}."], doubts=[])
        try:
            data = _read_units(read, roles, options)
        except DoubtError as error:
            raise DoubtError(replace(error.doubt, roles=roles)) from None
        ignored = {column.number for column in table.columns if column not in free}
        read.doubts[:] = [d for d in read.doubts if not (d.column and d.column.number in ignored)]
        unused = [column for column in free if column not in roles.values()]
        if not (found := check_unused_columns(read, unused, roles, data, options)):
            return data, read, {column.number: use for use, column in uses_of(roles).items()}
        roles = roles | found


def _read_units(table: Sheet, roles: Roles, options: ReadOptions) -> Data:
    """The checked rows that the columns give in these roles."""
    table, roles = unit_rows(*reshape.with_split_cells(table, roles))
    fields = Fields(table, roles, options)
    lives, entries = read_lives(fields), fields.truncation_ages("entry", 0.0)

    def per_life(values: Any) -> Any:
        return values if lives.origin is None else values[lives.origin]

    if lives.count is not None and lives.count.sum() > MAX_UNITS:
        raise InputError(f"The counts add up to more than {MAX_UNITS:.0e} units. Check them.")
    components, labels = np.zeros((), dtype=np.int64), tuple[str, ...]()
    if modes := roles.get("component"):
        survived = np.isinf(lives.upper)
        no_failure = np.ones(table.rows.size, dtype=bool)
        no_failure[per_life(np.arange(no_failure.size))[~survived]] = False
        is_status = modes is roles.get("status")
        by_row, labels = read_labels(table, modes, no_failure, options.labels, is_status)
        # Where a row holds both a failure and a survivor, its mode is the failure's.
        is_unknown = (survived & ~per_life(no_failure)) | lives.fails_later
        components = np.where(is_unknown, 0, per_life(by_row))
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
        heading=roles["time"].name if "time" in roles else None,
    )
    if fields.starts is not None:
        unit = seconds_in(fields.unit)
        end = (fields.starts + unit * data.last_seen).max()
        data = replace(data, calendar=calendar_of_dates(table.rows, fields.starts, end, unit))
    if (horizon := fields.truncation_ages("right_truncation", np.inf)) is not None:
        data = _with_right_truncation(data, per_life(horizon))
    data = _without_empty_rows(data, table.notes)
    return data if entries is None else _with_checked_entry(data)


def _without_empty_rows(data: Data, notes: list[str]) -> Data:
    """`data` without the rows that carry no information: count 0, or censored at age 0."""
    unused = data.is_censored & (data.lower == 0)
    for rows, reason in ((unused, "survivors of age 0 say nothing"), (data.count == 0, "count 0")):
        if rows.any():
            notes.append(f"Left out {rows_text(data.row[rows])}: {reason}.")
            unused = unused | rows
    if unused.all():
        raise InputError("There are no units with a time above 0. Check the times and the counts.")
    return data.take(~unused) if unused.any() else data


def _with_right_truncation(data: Data, horizon: Floats) -> Data:
    """`data` with each row's age of right truncation, checked against its failure time."""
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


def _with_checked_entry(data: Data) -> Data:
    """`data` with no interval starting before its entry age. Refuses a life that ends earlier."""
    last = data.last_seen
    wrong = (data.entry > last) | ((data.entry == last) & ~data.is_censored & (last > 0))
    if wrong.any():
        index = wrong.argmax()
        raise question(
            f"Row {data.row[index]} enters observation at {number_text(data.entry[index])}, which "
            f"is not before its time, {number_text(last[index])}. Both are ages counted from new: "
            "correct them, or give --entry none if the column holds something else.",
            *([{"entry": "none"}] if wrong.mean() >= 0.25 else []),
        )
    # A unit was working when it entered, whatever its interval says.
    return replace(data, lower=np.maximum(data.lower, data.entry))
