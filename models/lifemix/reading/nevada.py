"""Warranty (Nevada) tables: a row for each shipment, with its size and its returns by period."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, permutations

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError
from lifemix.reading import dates, hints, names
from lifemix.reading.columns import CodedCells, Column, Doubt, Guess, Roles, Sheet, question
from lifemix.reading.footers import is_summary_word
from lifemix.reading.numbers import parse_number
from lifemix.reading.options import ReadOptions
from lifemix.reading.text import Cell, is_missing, listed, quoted, rows_text, text_of
from lifemix.reading.units import DAY
from lifemix.rows.periods import Period, in_sequence, name_of
from lifemix.rows.table import MAX_UNITS, Data
from lifemix.rows.warranty import Shipment, as_of, shipment_rows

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
    is_by_age: bool = False  # if that is known

    @property
    def numbers(self) -> set[int]:
        """Of the columns that it uses."""
        return {column.number for column in (self.label, self.size, *self.periods) if column}

    @property
    def shipments(self) -> list[str]:
        if self.label is None:
            return [f"row {row}" for row in self.table.rows]
        cells = (self.label.cells[i] for i in range(self.sizes.size))
        return _period_names([dates.on_common_clock(cell, self.table) for cell in cells])

    @property
    def headings(self) -> list[str]:
        return _period_names([dates.on_common_clock(c.label, self.table) for c in self.periods])


def find_chart(table: Sheet, options: ReadOptions, spare: list[Column]) -> NevadaChart | None:
    """The chart, if the `spare` columns form one and no option speaks of another layout."""
    if options.columns.keys() - {"count", "cumulative_failures"} or options.stated_statuses:
        return None
    if options.columns.get("cumulative_failures", "all").lower() not in ("all", "none"):
        return None
    if len(spare) < 3 or not 1 <= table.rows.size <= _MOST_SHIPMENTS:
        return None
    if any(names.roles_named(c.name).get("time") == names.STANDARD for c in spare):
        return None
    table = replace(table, columns=spare, notes=list(table.notes), doubts=[])
    if any(column.name for column in spare):
        return _chart(table)
    # A header of dates or numbers was taken for data.
    for index in range(min(3, table.rows.size - 1)):
        chart = _chart(table.below_header(index))
        if chart and not _count(chart.size.name) >= 0:
            return chart
    return None


def long_tables(table: Sheet) -> Iterator[Guess]:
    """The ways to read a table as a warranty table with a row for each shipment and period."""
    if not 4 <= len(table.columns) <= 12 or not 5 < table.rows.size <= 10 * _MOST_SHIPMENTS:
        return
    periods = {c: found for c in table.columns if (found := _periods_by_row(table, c)) is not None}
    for (shipment, (_, shipped)), (time, (steps, when)) in permutations(periods.items(), 2):
        lots, place = np.unique(shipped, return_inverse=True)
        is_grid = np.unique(np.column_stack([shipped, when]), axis=0).shape[0] == place.size
        if not is_grid or place.size < max(2 * lots.size, 0.25 * lots.size * len(steps)):
            continue
        others = {c: _counts(c) for c in table.columns if c not in (shipment, time)}
        for (size, sizes), (returns, counts) in permutations(others.items(), 2):
            most = np.zeros(lots.size)
            np.fmax.at(most, place, sizes)
            is_size = lots.size > 1 and most.min() > 0 and not (sizes < most[place]).any()
            is_size = is_size and hints.cost_of_name(size.name, "at_risk") < 2
            if is_size and not (counts < 0).any() and not (counts >= most[place]).any():
                yield {"shipment": shipment, "time": time, "at_risk": size, "failures": returns}


def _periods_by_row(table: Sheet, column: Column) -> tuple[list[Period], Ints] | None:
    """Every period from the column's first to its last, and each row's place among them."""
    if not (column.name and in_sequence(_period_names(list(dict.fromkeys(column.sample))))):
        return None
    cells, codes = column.cells.distinct()
    texts = _period_names([dates.on_common_clock(cell, table) for cell in cells])
    if not (found := in_sequence(texts)):
        return None
    numbers = np.array([period.number for period in found])
    is_age = "{}" in found[0].kind and numbers.min() < 4
    first = min(numbers.min(), 1) if is_age else numbers.min()
    step = 1 if "{}" in found[0].kind else int(np.gcd.reduce(numbers - first)) or 1
    every = range(first, numbers.max() + 1, step)
    if len(every) > _MOST_SHIPMENTS / 10:
        return None
    return [found[0]._replace(number=n) for n in every], (numbers[codes] - first) // step


def chart_of_long_table(table: Sheet, roles: Roles) -> NevadaChart:
    """The chart, with each shipment in the row where it first appears."""
    shipment, time, size, failures = (roles[r] for r in ("shipment", "time", "at_risk", "failures"))
    shipped, ages = _periods_by_row(table, shipment), _periods_by_row(table, time)
    if shipped is None or ages is None:
        raise InputError(
            "Every row needs a period in the columns of --shipment and --time, such as 2024-03, "
            "Week 12 or 7. Correct the cells, or leave out other rows with --skip."
        )
    for column in (size, failures):
        table.refuse(_counts(column) < 0, column, "but a number of units is needed. Correct it.")
    is_by_age = "{}" in ages[0][0].kind and ages[0][0].number < 2
    if is_by_age and _counts(failures).all():  # the oldest ages have no row if they had no return
        reach = int((shipped[1] + ages[1]).max()) + 1 - len(ages[0])
        ages[0].extend(Period("{}", ages[0][-1].number + 1) for _ in range(reach * (reach < 3)))
    firsts = np.sort(np.unique(shipped[1], return_index=True)[1])
    place = np.argmax(shipped[1][:, None] == shipped[1][firsts], axis=1)
    sizes, returns = np.full(firsts.size, np.nan), np.zeros((firsts.size, len(ages[0])))
    np.fmax.at(sizes, place, _counts(size))
    table.refuse(_counts(size) < sizes[place], size, "but its shipment has another size too.")
    np.add.at(returns, (place, ages[1]), np.nan_to_num(_counts(failures)))
    is_listed = np.zeros(returns.shape, dtype=bool)
    is_listed[place, ages[1]] = True
    # Periods without returns are often left out, so only the ends of a row are empty.
    later = np.logical_or.accumulate(is_listed[:, ::-1], axis=1)[:, ::-1]
    returns[~(later if is_by_age else np.logical_or.accumulate(is_listed, axis=1))] = np.nan
    short = replace(table.take(firsts), notes=list(table.notes), doubts=[])
    same, unit = {c.number: c for c in short.columns}, names.unit_of(time.name) or "age"
    headings = [f"{unit} {p.number}" if is_by_age else name_of(p) for p in ages[0]]
    periods = [
        Column(name, failures.number, CodedCells.of([v if v == v else "" for v in cells.tolist()]))
        for name, cells in zip(headings, returns.T, strict=True)
    ]
    label, size = same[shipment.number], same[size.number]
    short = replace(short, columns=[c for c in short.columns if c.number != time.number])
    return NevadaChart(short, label, size, periods, sizes, returns, is_by_age)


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
    if hints.cost_of_name(columns[-1].name, "at_risk") < 0 and not _is_total(columns[-1]):
        is_size = not any(hints.cost_of_name(c.name, "at_risk") < 0 for c in columns[1:-1])
        columns.insert(1 if is_size else len(columns), columns.pop())  # it may follow the returns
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


def names_periods(column: Column) -> bool:
    """Whether each row names a period of its own, as the shipments of a warranty table do."""
    periods = in_sequence(_period_names(column.sample))
    is_numbered = periods and "{}" in periods[0].kind and not _calendar(column.sample)
    return bool(periods and not is_numbered and 2 * len(set(periods)) > len(periods))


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
    is_dated = bool(_calendar(chart.headings) or (named and "{}" not in named[0].kind))
    labels = in_sequence(chart.shipments) if chart.label else None
    if is_dated and "start" in names.roles_named(chart.size.name):
        return True  # shipped, sold or installed
    places = _places(chart)
    later = places[:, None] - places.min()
    before, beyond = (
        np.arange(width) < later,
        np.arange(width) >= max(width, later.max() + 1) - later,
    )
    if is_dated:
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
    if chart.is_by_age or (counts_ages and (thins_out or not fits_calendar)):
        seen = last if chart.is_by_age or not filled.all() else np.where(places == 0, width, 0)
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
        raise question(
            f"This looks like a warranty table, but row {chart.table.rows[row]} has returns in "
            f"{chart.periods[column]}, too early for its place among the shipments. List the "
            "shipments from the oldest, with a column for every period since the first of them.",
            may_be=("tally",),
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
    is_exact, headings = options.rounded == "no", chart.headings
    offsets = _places(chart) - _places(chart).min() if by_age else starts
    shipments = [
        Shipment(
            name, int(row), int(size), int(offset), tuple(map(int, cells[first : first + age]))
        )
        for name, row, size, offset, cells, first, age in zip(
            chart.shipments, table.rows, chart.sizes, offsets, returns, starts, ages, strict=True
        )
    ]
    data = shipment_rows(shipments, () if by_age else headings, is_exact)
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
    if data.withdrawn.any():
        table.notes.append(f"Returns stop after {ages.max()} periods; older units are withdrawn.")
    if options.as_of is not None:
        moment = options.as_of
        if dates.is_date(moment):
            moment = dates.iso_day(dates.read_as_of(moment, options.date_order) / DAY, "ymd") or ""
        data, last = as_of(data, moment or options.as_of, is_exact)
        table.notes.append(f"As of {quoted(options.as_of)}, the table ends with {quoted(last)}.")
    return replace(data, unit=_unit(chart))


def _refuse_uneven_periods(chart: NevadaChart) -> None:
    if in_sequence(chart.headings) and not _calendar(chart.headings):
        raise question(
            f"The periods of this warranty table, {listed(map(quoted, chart.headings), 24)}, do "
            "not follow in even steps. Give every period a column, in order, even if it is empty.",
            may_be=("tally",),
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
            message = (
                f"Column {column.title} is not used, but may count returns or units. If it is a "
                "period, name it like the others."
            )
            chart.table.doubts.append(Doubt(message, column))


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
        message = "The returns never fall from one period to the next, so may be running totals."
        guess, kept = ({"cumulative_failures": word} for word in ("all", "none"))
        chart.table.doubts.append(Doubt(message, chart.periods[-1], [guess], kept=kept))
    return returns


def _unit(chart: NevadaChart) -> str:
    calendar = _calendar(chart.headings)
    if calendar is None:
        return "periods"
    kind, step = calendar[0].kind, calendar[1].number - calendar[0].number
    named = names.unit_of(kind.format(1)) if step == 1 else None
    return _UNITS.get((kind, step)) or named or "periods"
