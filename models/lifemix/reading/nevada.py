"""Warranty (Nevada) tables: a row for each shipment, with its size and its returns by period."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError
from lifemix.reading import dates, hints, names
from lifemix.reading.columns import Column, Sheet
from lifemix.reading.footers import is_summary_word
from lifemix.reading.numbers import parse_number
from lifemix.reading.options import ReadOptions
from lifemix.reading.text import Cell, is_missing, listed, quoted, rows_text, text_of
from lifemix.rows.periods import Period, in_sequence
from lifemix.rows.table import MAX_UNITS, Data
from lifemix.rows.warranty import WarrantyTable

_MOST_SHIPMENTS = 3_000
_NOT_A_COUNT = -1.0
_UNITS = {
    ("month", 1): "months",
    ("month", 3): "quarters",
    ("month", 12): "years",
    ("quarter", 1): "quarters",
    ("day", 1): "days",
    ("day", 7): "weeks",
}


@dataclass(frozen=True)
class NevadaChart:
    """The parts of a table that has the shape of a warranty table."""

    table: Sheet
    label: Column | None
    size: Column
    periods: list[Column]
    sizes: Floats
    returns: Floats  # (shipment, period); NaN where empty

    @property
    def numbers(self) -> set[int]:
        """Of the columns that it uses."""
        return {column.number for column in (self.label, self.size, *self.periods) if column}

    @property
    def shipments(self) -> list[str]:
        if self.label is None:
            return [f"row {row}" for row in self.table.rows]
        return _period_names([self.label.cells[i] for i in range(self.sizes.size)])

    @property
    def headings(self) -> list[str]:
        return _period_names([column.label for column in self.periods])


def find_chart(table: Sheet, options: ReadOptions, spare: list[Column]) -> NevadaChart | None:
    """The chart, if the `spare` columns form one and no option speaks of another layout."""
    if (
        options.columns.keys() - {"count", "cumulative_failures"}
        or options.states_statuses
        or options.as_of
    ):
        return None
    if options.columns.get("cumulative_failures", "all").lower() not in ("all", "none"):
        return None
    if len(spare) < 3 or not 1 <= table.rows.size <= _MOST_SHIPMENTS:
        return None
    if any(names.roles_named(c.name).get("time") == names.STANDARD for c in spare):
        return None
    table = replace(table, columns=spare, notes=list(table.notes))
    if any(column.name for column in spare):
        return _chart(table)
    # A header of dates or numbers was taken for data.
    for index in range(min(3, table.rows.size - 1)):
        below = table.take(np.arange(index + 1, table.rows.size))
        named = zip(below.columns, table.line(index), strict=True)
        notes = [f"The header is row {table.rows[index]}."]
        chart = _chart(replace(below, columns=[replace(c, name=n) for c, n in named], notes=notes))
        if chart and not _count(chart.size.name) >= 0:
            return chart
    return None


def _count(cell: Cell) -> float:
    if is_missing(cell):
        return np.nan
    for mark in ".,":
        number = parse_number(cell, mark)
        if number and not number.unit and 0 <= number.value <= MAX_UNITS and number.value % 1 == 0:
            return number.value
    return _NOT_A_COUNT


def _counts(column: Column) -> Floats:
    cells, codes = column.cells.distinct()
    return np.array(list(map(_count, cells)))[codes]


def _chart(table: Sheet) -> NevadaChart | None:
    columns = [
        column for column in table.columns if (column.name or column.sample) and not column.is_index
    ]
    if len(columns) < 3 or not _could_be_periods(columns):
        return None
    columns = [column for column in table.columns if column.is_index] + columns
    table = replace(table, columns=columns)
    is_total = np.logical_or.reduce([c.cells.where(is_summary_word) for c in columns[:2]])
    is_blank = np.logical_and.reduce([c.cells.where(is_missing) for c in columns[1:]])
    if (is_total | is_blank).all():
        return None
    skipped = table.rows[is_total | (is_blank & ~columns[0].cells.where(is_missing))]
    table = table.take(np.flatnonzero(~is_total & ~is_blank))
    counts = {column: _counts(column) for column in table.columns}
    for at, size in enumerate(table.columns[:-2]):
        if np.mean(counts[size] > 0) < 0.7 or _is_calendar(size):
            continue
        later = [c for c in table.columns[at + 1 :] if np.mean(counts[c] == _NOT_A_COUNT) < 0.5]
        periods = _run_of_periods([c for c in later if not _is_total(c)])
        if len(periods) < 2 or "time" in names.roles_named(size.name):
            continue
        others = [c for c in table.columns if c is not size and c.number < periods[0].number]
        others += [c for c in table.columns if c.is_index]
        labels = [c for c in others if in_sequence(_period_names(c.sample))] or others
        labels.sort(key=lambda column: -len(set(column.sample)))
        returns = np.column_stack([counts[column] for column in periods])
        chart = NevadaChart(table, next(iter(labels), None), size, periods, counts[size], returns)
        if _has_the_shape(chart):
            if skipped.size:
                table.notes.append(f"Skipped {rows_text(skipped)}: a total or a remark.")
            return chart
    return None


def _could_be_periods(columns: list[Column]) -> bool:
    """A quick look, since every small table comes by here."""
    return any(
        in_sequence(_period_names([a.name, b.name]))
        or is_missing(b.cells[len(b.cells) - 1])
        or is_missing(a.cells[len(a.cells) // 2])
        for a, b in pairwise(columns[1:])
    )


def _is_calendar(column: Column) -> bool:
    periods = in_sequence(_period_names(column.sample))
    steps = np.diff([period.number for period in periods or ()])
    is_even = np.unique(steps).size == 1 or not periods or periods[0].kind == "{}"
    return bool(steps.size and np.abs(steps).max() in (1, 2, 3, 7) and is_even)


def _is_total(column: Column) -> bool:
    return any(map(is_summary_word, names.name_key(column.name).split()))


def _run_of_periods(columns: list[Column]) -> list[Column]:
    """The columns without those at either end that break an otherwise regular calendar."""
    if in_sequence(_period_names([column.name for column in columns])):
        return columns
    for dropped in range(min(5, len(columns) - 1)):
        for first in range(dropped + 1):
            run = columns[first : len(columns) - (dropped - first)]
            if 2 * len(run) >= len(columns) and _calendar([column.name for column in run]):
                return run
    return columns


def _period_names(cells: list[Cell] | list[str]) -> list[str]:
    """The cells as text, with dates in one spelling."""
    texts = [text_of(cell) for cell in cells]
    if not texts or not all(map(dates.is_date, texts)):
        return texts
    readings = [[dates.iso_day(text, order) for text in texts] for order in ("dmy", "mdy", "ymd")]
    whole = [[day for day in days if day] for days in readings if all(days)]
    # 01/02, 01/03 and 01/04 are the firsts of months more often than days in a row.
    return min(whole, key=lambda days: len({day[-2:] for day in days}), default=texts)


def _calendar(headings: list[str]) -> list[Period] | None:
    periods = in_sequence(_period_names(headings))
    steps = set(np.diff([period.number for period in periods or ()]).tolist())
    return periods if len(steps) == 1 and min(steps) > 0 else None


def _has_the_shape(chart: NevadaChart) -> bool:
    shipments, width = chart.returns.shape
    if np.mean(np.nan_to_num(chart.returns).max(axis=1) <= chart.sizes) < 0.7:
        return False
    filled = ~np.isnan(chart.returns)
    named = in_sequence(chart.headings)
    names_periods = bool(_calendar(chart.headings) or (named and "{}" not in named[0].kind))
    labels = in_sequence(chart.shipments) if chart.label else None
    if names_periods and "start" in names.roles_named(chart.size.name):
        return True  # shipped, sold or installed
    places = _places(chart)
    later = places[:, None] - places.min()
    before, beyond = (
        np.arange(width) < later,
        np.arange(width) >= max(width, later.max() + 1) - later,
    )
    if names_periods:
        triangles = [part for part in (before, beyond) if part.any() and part.all(axis=1).sum() < 4]
        is_empty = any(not np.nansum(chart.returns[part]) for part in triangles)
        return bool(is_empty and np.nansum(chart.returns) and (labels or shipments > 2))
    first = np.where(filled.any(axis=1), filled.argmax(axis=1), width)
    is_stairs = (filled == (np.arange(width) >= first[:, None])).all() and (
        np.diff(first) >= 0
    ).all()
    is_named = any(names.roles_named(column.name) for column in chart.periods)
    return bool(is_stairs and np.unique(first).size > 2 and width > 2 and not is_named)


def _places(chart: NevadaChart) -> Ints:
    """How many periods after the first row's each shipment was made."""
    labels, calendar = in_sequence(chart.shipments), _calendar(chart.headings)
    if chart.label is None or labels is None:
        return np.arange(chart.sizes.size)
    numbers = np.array([period.number for period in labels]) - labels[0].number
    step = 1
    if calendar and calendar[0].kind == labels[0].kind:
        step = calendar[1].number - calendar[0].number
    elif calendar and (labels[0].kind, calendar[0].kind) == ("quarter", "month"):
        numbers *= 3
    elif labels[0].kind in ("day", "month"):
        step = int(np.gcd.reduce(numbers)) or 1
    elif "{}" in labels[0].kind and np.abs(np.diff(numbers)).max(initial=0) > 3:
        return np.arange(chart.sizes.size)  # such as lot numbers
    return np.asarray(numbers // step)


def _spans(chart: NevadaChart) -> tuple[Ints, Ints, bool]:
    """The column of each shipment's period 1, its periods so far, and whether columns are ages."""
    width = chart.returns.shape[1]
    filled, returned = ~np.isnan(chart.returns), chart.returns > 0
    places = _places(chart)
    places = places - places.min()
    labels, calendar = in_sequence(chart.shipments), _calendar(chart.headings)
    columns = np.arange(width)
    fits_calendar = not (returned & (columns < places[:, None])).any()
    counts_ages = calendar is not None and "{}" in calendar[0].kind and calendar[0].number < 2
    last = np.where(filled.any(axis=1), width - filled[:, ::-1].argmax(axis=1), 0)
    thins_out = filled[:, 0].sum() > filled[:, -1].sum()
    if counts_ages and (thins_out or not fits_calendar):
        seen = last if not filled.all() else np.where(places == 0, width, 0)
        reach = max((seen + places)[seen > 0].max(initial=0), 0)
        reach = max(reach, ((columns + 1 + places[:, None]) * returned).max())
        return np.zeros_like(places), np.clip(reach - places, 0, width), True
    has_stairs = not filled.all()
    marks = filled if has_stairs and not (filled & (columns < places[:, None])).any() else returned
    first = np.where(marks.any(axis=1), marks.argmax(axis=1), width + places)
    latest = 0  # the column in which the oldest shipment's period 1 may fall
    if labels and calendar and labels[0].kind == calendar[0].kind:
        step = calendar[1].number - calendar[0].number
        gap = min(period.number for period in labels) - calendar[0].number
        if not (labels[0].has_year and calendar[0].has_year):
            gap = (gap + 6) % 12 - 6
        latest = max(gap // step + (marks is filled), 0)
    starts = places + min((first - places).min(), latest)
    if labels is None and has_stairs:
        own = np.where(filled.any(axis=1), filled.argmax(axis=1), width)
        is_whole = (filled == (columns >= own[:, None])).all()
        if is_whole and (starts.min() < 0 or (np.diff(own) > 0).all()):
            starts = own
    if starts.min() < 0:
        wrong = returned & (columns < places[:, None])
        row, column = np.argwhere(wrong if wrong.any() else filled)[0]
        raise InputError(
            f"This looks like a warranty table, but row {chart.table.rows[row]} has returns in "
            f"{chart.periods[column]}, too early for its place among the shipments. List the "
            "shipments from the oldest, with a column for every period since the first of them."
        )
    ages = np.maximum(width - starts, 0)
    # Where every row stops at the same age, the warranty ran out.
    cut = (last < width) & (last > starts)
    length = (last - starts)[cut].max(initial=0)
    is_band = (
        filled == ((columns >= starts[:, None]) & (columns < starts[:, None] + length))
    ).all()
    return starts, np.minimum(ages, length) if cut.sum() > 1 and is_band else ages, False


def read_chart(chart: NevadaChart, options: ReadOptions) -> Data:
    table = chart.table
    for column, counts in zip(
        [chart.size, *chart.periods], [chart.sizes, *chart.returns.T], strict=True
    ):
        wrong = (counts == _NOT_A_COUNT) | (np.isnan(counts) & (column is chart.size))
        table.refuse(wrong, column, "but a warranty table needs a number of units. Correct it.")
    _refuse_uneven_periods(chart)
    returns = _returns_by_period(chart, options)
    _warn_of_further_counts(chart, returns.sum(axis=1))
    left = chart.sizes - returns.sum(axis=1)
    table.refuse(left < 0, chart.size, "which is fewer than the row's returns. Correct them.")
    starts, ages, by_age = _spans(chart)
    shipment, period = np.nonzero(returns)
    age = period - starts[shipment] + 1.0
    kept = np.flatnonzero((ages > 0) & (left > 0))
    if not shipment.size + kept.size:
        raise InputError("No shipment in this warranty table has been in service for a period.")
    is_exact = options.rounded == "no"
    headings = chart.headings
    table.notes.append(
        f"This is a warranty table: shipments of {chart.size.title} units, with returns by "
        f"{'age' if by_age else 'period'} from {quoted(headings[0])} to {quoted(headings[-1])}."
    )
    oldest = int(starts.argmin())
    table.notes.append(
        f"Period 1 of {quoted(chart.shipments[oldest])} is {quoted(headings[starts[oldest]])}. A "
        f"return in period n failed {'at n' if is_exact else 'between n - 1 and n'}; the rest "
        "are in service."
    )
    if (ages == 0).any():
        table.notes.append(f"Left out {rows_text(table.rows[ages == 0])}: not yet in service.")
    is_over = (ages < len(headings) - starts) & (not by_age)
    if is_over.any():
        table.notes.append(f"Returns stop after {ages.max()} periods; older units are withdrawn.")
    data = Data.from_arrays(
        np.append(age - (not is_exact), ages[kept]),
        np.append(age, np.full(kept.size, np.inf)),
        count=np.append(returns[shipment, period], left[kept]),
        withdrawn=np.append(np.zeros(age.size, dtype=bool), is_over[kept]),
        row=table.rows[np.append(shipment, kept)],
        unit=_unit(chart),
    )
    shown = ~is_over
    warranty = WarrantyTable(
        tuple(name for name, is_shown in zip(chart.shipments, shown, strict=True) if is_shown),
        tuple(chart.sizes[shown].astype(np.int64).tolist()),
        tuple(returns.sum(axis=1)[shown].astype(np.int64).tolist()),
        tuple(ages[shown].tolist()),
        () if by_age else tuple(headings),
        () if by_age else tuple(returns.sum(axis=0).astype(np.int64).tolist()),
    )
    return replace(data.take(np.argsort(data.row, kind="stable")), warranty=warranty)


def _refuse_uneven_periods(chart: NevadaChart) -> None:
    if in_sequence(chart.headings) and not _calendar(chart.headings):
        raise InputError(
            f"The periods of this warranty table, {listed(map(quoted, chart.headings), 24)}, do "
            "not follow in even steps. Give every period a column, in order, even if it is empty."
        )


def _warn_of_further_counts(chart: NevadaChart, returned: Floats) -> None:
    for column in chart.table.columns:
        if column.number in chart.numbers or column.number < chart.size.number:
            continue
        counts = np.nan_to_num(_counts(column))
        is_implied = any(
            np.array_equal(counts, sums) for sums in (returned, chart.sizes - returned)
        )
        is_other = _is_total(column) or hints.describes_the_unit(column.name)
        if counts.min() >= 0 and counts.any() and not (is_implied or is_other):
            chart.table.warn(
                column,
                f"Column {column.title} is not used, but may count returns or units. If it is a "
                "period, name it like the others; if it counts units taken out of service, list "
                f"the units by age instead. Otherwise give --ignore {column.typed}.",
            )


def _returns_by_period(chart: NevadaChart, options: ReadOptions) -> Floats:
    returns, steps = np.nan_to_num(chart.returns), np.diff(chart.returns, axis=1)
    if options.closes("cumulative_failures"):
        return returns
    if "cumulative_failures" in options.columns:
        for column, step in zip(chart.periods[1:], steps.T, strict=True):
            chart.table.refuse(step < 0, column, "which is below the cell before it. Correct it.")
        chart.table.notes.append("Each cell counts all of its shipment's returns so far.")
        return np.diff(np.maximum.accumulate(returns, axis=1), axis=1, prepend=0.0)
    if (steps > 0).sum() >= 6 and not (steps < 0).any():
        chart.table.warn(
            chart.periods[-1],
            "The returns never fall from one period to the next, so they may be running totals. "
            "If they are, give --cumulative-failures all; if each cell counts only its own "
            "period, give --cumulative-failures none.",
        )
    return returns


def _unit(chart: NevadaChart) -> str:
    calendar = _calendar(chart.headings)
    if calendar is None:
        return "periods"
    kind, step = calendar[0].kind, calendar[1].number - calendar[0].number
    named = names.unit_of(kind.format(1)) if step == 1 else None
    return _UNITS.get((kind, step)) or named or "periods"
