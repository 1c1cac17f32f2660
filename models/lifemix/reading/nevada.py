"""Recognise a warranty (Nevada) table: a row for each shipment, with its size and its returns.

A long table, with a row for each shipment and period, is first turned into that form.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, permutations

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError
from lifemix.reading import dates, hints, names
from lifemix.reading.columns import CodedCells, Column, Guess, Roles, Sheet
from lifemix.reading.contents import is_summary_word
from lifemix.reading.lookup import columns_called
from lifemix.reading.numbers import parse_number
from lifemix.reading.options import ReadOptions
from lifemix.reading.text import Cell, is_missing, rows_text, text_of
from lifemix.reading.units import conversion, unit_named
from lifemix.rows.periods import Period, as_days, in_sequence, name_of
from lifemix.rows.table import MAX_UNITS

_MOST_SHIPMENTS = 3_000  # a longer table is not examined for the shape of a warranty table
_MONTH = 365.25 / 12  # days
_MONTHS_IN = {"quarters?|qtrs?|q": 3, "mis": 1}  # words that are not units of life
_NEARLY_WHOLE = 0.15  # of a period: a day in a week, or what four weeks lack of a month
NOT_A_COUNT = -1.0  # stands for a cell that is filled, but not with a whole number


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
    age_name: str = ""  # a long table's words for its ages, which may name their unit

    @cached_property
    def shipments(self) -> list[str]:
        if self.label is None:
            return [f"row {row}" for row in self.table.rows]
        return _period_names([dates.on_common_clock(cell, self.table) for cell in self.label.cells])

    @cached_property
    def headings(self) -> list[str]:
        return _period_names([dates.on_common_clock(c.label, self.table) for c in self.periods])

    @cached_property
    def shipped(self) -> list[Period] | None:
        """The period of each shipment, if their names are periods."""
        return self._as_days[0] if self._as_days else in_sequence(self.shipments)

    @cached_property
    def calendar(self) -> list[Period] | None:
        """The period of each column, if the headings follow in even steps."""
        return self._as_days[1] if self._as_days else _calendar(self.headings)

    @cached_property
    def _as_days(self) -> tuple[list[Period], list[Period]] | None:
        """The shipments and columns as days, if both are dates and only one passes for months."""
        shipped, columns = as_days(self.shipments), as_days(self.headings)
        if not (shipped and columns and _rise_evenly(columns)):
            return None
        is_daily = shipped == in_sequence(self.shipments) or columns == in_sequence(self.headings)
        return (shipped, columns) if is_daily else None

    @cached_property
    def column_days(self) -> float | None:
        """The days from one column to the next, if headings such as `Week 1` give their unit."""
        if not (calendar := self.calendar) or "{}" not in calendar[0].kind:
            return None
        days = _days_named(calendar[0].kind.format(1)) or _days_named(self.age_name)
        return days and days * (calendar[1].number - calendar[0].number)

    @cached_property
    def offsets(self) -> Floats | None:
        """The time from the oldest shipment to each, in columns, if both have a known unit."""
        if self.label is None or not self.shipped or not self.column_days:
            return None
        # Dates a month apart are whole months, except beside ages in days or weeks.
        shipped = (self.column_days < _MONTH and as_days(self.shipments)) or self.shipped
        numbers, kind = np.array([period.number for period in shipped]), shipped[0].kind
        is_year = kind == "{}" and 1950 < numbers.min() <= numbers.max() < 2100
        days = _days_named("year" if is_year and self.column_days >= _MONTH else kind.format(1))
        if not days or ("{}" in kind and np.abs(np.diff(numbers)).max(initial=0) > 26):
            return None  # such as weeks whose numbers start again in a new year
        return np.asarray(np.round((numbers - numbers.min()) * days / self.column_days, 9))

    @cached_property
    def whole_offsets(self) -> Ints | None:
        """`offsets` in whole columns, if the shipments are nearly whole columns apart."""
        if self.offsets is None:
            return None
        times, order = np.unique(self.offsets, return_inverse=True)
        gaps = np.diff(times)
        whole = np.maximum(np.rint(gaps), 1).astype(np.int64)
        is_near = (np.abs(gaps - whole) < _NEARLY_WHOLE).all()
        return np.append(0, np.cumsum(whole))[order] if is_near else None

    @property
    def is_between_columns(self) -> bool:
        """Whether the shipments are known not to be even nearly whole columns apart."""
        return self.offsets is not None and self.whole_offsets is None

    @cached_property
    def places(self) -> Ints:
        """How many periods after the oldest each shipment was made."""
        shipped, calendar = self.shipped, self.calendar
        if self.label is None or shipped is None:
            return np.arange(self.sizes.size)
        numbers, kind, step = np.array([period.number for period in shipped]), shipped[0].kind, 1
        numbers -= numbers[0]
        if calendar and calendar[0].kind == kind:
            step = calendar[1].number - calendar[0].number
        elif calendar and (kind, calendar[0].kind) == ("quarter", "month"):
            numbers *= 3
        elif self.offsets is not None:
            whole = self.whole_offsets
            return self.offsets.astype(np.int64) if whole is None else whole
        elif kind in ("day", "month", "quarter"):
            step = 1 if kind == "quarter" else int(np.gcd.reduce(numbers)) or 1
            # Ages without a unit are months if only then the rows' lengths fit.
            months = (numbers - numbers.min()) * (3 if kind == "quarter" else 1)
            if kind != "day" and self._rows_fit(months) and not self._rows_fit(numbers // step):
                return np.asarray(months)
        elif "{}" in kind and np.abs(np.diff(numbers)).max(initial=0) > 3:
            return np.arange(self.sizes.size)  # such as lot numbers
        return np.asarray(numbers // step - numbers.min() // step)

    def _rows_fit(self, places: Ints) -> bool:
        """Whether the filled cells are just the ages that shipments in these places reach."""
        ages = (self.filled.sum(axis=1) + places).max() - places
        is_numbered = self.calendar and "{}" in self.calendar[0].kind
        reached = np.arange(len(self.periods)) < ages[:, None]
        return bool(is_numbered and (self.filled == reached).all())

    @property
    def filled(self) -> Bools:
        """Which cells of `returns` are not empty."""
        return ~np.isnan(self.returns)

    @property
    def too_early(self) -> Bools:
        """The cells that come before their shipment, if the columns are calendar periods."""
        return np.arange(len(self.periods)) < self.places[:, None]

    @property
    def first_filled(self) -> Ints | None:
        """Each row's first filled column, if every row is filled from there to the end."""
        first = len(self.periods) - self.filled.sum(axis=1)
        is_whole = (self.filled == (np.arange(len(self.periods)) >= first[:, None])).all()
        return first if is_whole else None


def _days_named(name: str) -> float | None:
    """The days in the period that a name such as `Week 1` or `Quarters in service` counts."""
    if days := conversion(unit_named(names.unit_of(name)) or "", "days"):
        return days
    key = names.name_key(name)
    return next((n * _MONTH for w, n in _MONTHS_IN.items() if re.search(rf"\b({w})\b", key)), None)


def find_chart(table: Sheet, options: ReadOptions, spare: list[Column]) -> NevadaChart | None:
    """The chart, if the `spare` columns form one and no option speaks of another layout."""
    if options.columns.keys() - {"count", "cumulative_failures"} or options.stated_statuses:
        return None
    if options.columns.get("cumulative_failures", "all").lower() not in ("all", "none"):
        return None
    if len(spare) < 3 or not 1 <= table.rows.size <= _MOST_SHIPMENTS:
        return None
    if any(c.named_roles.get("time") == names.STANDARD for c in spare):
        return None
    table = replace(table, columns=spare, notes=list(table.notes), doubts=[])
    size_name = None if options.closes("count") else options.columns.get("count")
    if any(column.name for column in spare):
        return _chart(table, size_name)
    # A header of dates or numbers was taken for data.
    for index in range(min(3, table.rows.size - 1)):
        chart = _chart(table.below_header(index), size_name)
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
        others = {c: unit_counts(c) for c in table.columns if c not in (shipment, time)}
        for (size, sizes), (returns, counts) in permutations(others.items(), 2):
            most = np.zeros(lots.size)
            np.fmax.at(most, place, sizes)
            is_size = lots.size > 1 and most.min() > 0 and not (sizes < most[place]).any()
            is_size = is_size and hints.cost_of_name(size.name, "at_risk") < 2
            if is_size and not (counts < 0).any() and not (counts >= most[place]).any():
                yield {"shipment": shipment, "time": time, "at_risk": size, "failures": returns}


def _periods_by_row(table: Sheet, column: Column) -> tuple[list[Period], Ints] | None:
    """Every period from the column's first to its last, and each row's place among them."""
    if not (column.name and _periods(list(dict.fromkeys(column.sample)))):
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
    (_, lot), (steps, step) = shipped, ages
    units, returned = unit_counts(size), unit_counts(failures)
    for column, counts in ((size, units), (failures, returned)):
        table.refuse(counts < 0, column, "but a number of units is needed. Correct it.")
    is_by_age = "{}" in steps[0].kind and steps[0].number < 2
    firsts = np.sort(np.unique(lot, return_index=True)[1])
    place = np.argmax(lot[:, None] == lot[firsts], axis=1)
    sizes, returns = np.full(firsts.size, np.nan), np.zeros((firsts.size, len(steps)))
    np.fmax.at(sizes, place, units)
    table.refuse(units < sizes[place], size, "but its shipment has another size too.")
    np.add.at(returns, (place, step), np.nan_to_num(returned))
    is_listed = np.zeros(returns.shape, dtype=bool)
    is_listed[place, step] = True
    # Periods without returns are often left out, so only the ends of a row are empty.
    later = np.logical_or.accumulate(is_listed[:, ::-1], axis=1)[:, ::-1]
    returns[~(later if is_by_age else np.logical_or.accumulate(is_listed, axis=1))] = np.nan
    unit = names.unit_of(time.name) or "age"
    headings = [f"{unit} {p.number}" if is_by_age else name_of(p) for p in steps]
    periods = [
        Column(name, failures.number, CodedCells.of([v if v == v else "" for v in cells.tolist()]))
        for name, cells in zip(headings, returns.T, strict=True)
    ]
    label, size = shipment.take(firsts), size.take(firsts)
    short = replace(table, columns=[], notes=list(table.notes), doubts=[]).take(firsts)
    age_name = f"{time.name} {name_of(steps[0])}" if is_by_age else ""
    chart = NevadaChart(short, label, size, periods, sizes, returns, is_by_age, age_name)
    if not (is_by_age and returned.all()):
        return chart
    # The oldest ages may have had no return, and so no row.
    unlisted = int(((lot if chart.offsets is None else chart.places[place]) + step).max()) + 1
    more = range(len(steps), unlisted if unlisted < len(steps) + 3 else 0)
    nothing = CodedCells.of([""] * firsts.size)
    periods = periods + [
        Column(f"{unit} {steps[0].number + n}", failures.number, nothing) for n in more
    ]
    returns = np.pad(returns, ((0, 0), (0, len(more))), constant_values=np.nan)
    return replace(chart, periods=periods, returns=returns)


def _count(cell: Cell) -> float:
    """The cell's whole number; NaN if it is empty, and `NOT_A_COUNT` for anything else."""
    if is_missing(cell):
        return np.nan
    for mark in ".,":
        number = parse_number(cell, mark)
        if number and not number.unit and 0 <= number.value <= MAX_UNITS and number.value % 1 == 0:
            return number.value
    return NOT_A_COUNT


def unit_counts(column: Column) -> Floats:
    """Whole numbers, with NaN for an empty cell and `NOT_A_COUNT` for anything else."""
    return np.asarray(column.cells.mapped(_count))


def _chart(table: Sheet, size_name: str | None) -> NevadaChart | None:
    """The chart from the first column of sizes that has a warranty table's returns after it."""
    columns = [c for c in table.columns if (c.name or c.sample) and not c.is_index]
    if len(columns) < 3 or not _could_be_periods(columns):
        return None
    if hints.fits(columns[-1].name, "at_risk") and not names_a_total(columns[-1]):
        is_size = not any(hints.fits(c.name, "at_risk") for c in columns[1:-1])
        columns.insert(1 if is_size else len(columns), columns.pop())  # it may follow the returns
    columns = [column for column in table.columns if column.is_index] + columns
    table = replace(table, columns=columns)
    is_total = np.logical_or.reduce([c.cells.where(is_summary_word) for c in columns[:2]])
    is_blank = np.logical_and.reduce([c.blank for c in columns[1:]])
    if (is_total | is_blank).all():
        return None
    skipped = table.rows[is_total | (is_blank & ~columns[0].blank)]
    table = table.take(np.flatnonzero(~is_total & ~is_blank))
    counts = {column: unit_counts(column) for column in table.columns}
    for at, size in enumerate(table.columns[:-2]):
        if size_name is not None and size not in columns_called(table, size_name):
            continue
        if np.mean(counts[size] > 0) < 0.7 or _is_calendar(size):
            continue
        later = [c for c in table.columns[at + 1 :] if np.mean(counts[c] == NOT_A_COUNT) < 0.5]
        periods = _run_of_periods([c for c in later if not names_a_total(c)])
        if len(periods) < 2 or "time" in size.named_roles:
            continue
        others = [c for c in table.columns if c is not size and c.number < periods[0].number]
        others += [c for c in table.columns if c.is_index]
        labels = [c for c in others if _periods(c.sample)] or others
        labels.sort(key=lambda column: -len(set(column.sample)))
        returns = np.column_stack([counts[column] for column in periods])
        chart = NevadaChart(table, next(iter(labels), None), size, periods, counts[size], returns)
        if _has_the_shape(chart):
            if skipped.size:
                table.note(f"Skipped {rows_text(skipped)}: a total or a remark.")
            return chart
    return None


def _could_be_periods(columns: list[Column]) -> bool:
    """A cheap test for period headings or an empty corner, which rules out most other tables."""
    return any(
        _periods([a.name, b.name])
        or is_missing(b.cells[len(b.cells) - 1])
        or is_missing(a.cells[len(a.cells) // 2])
        for a, b in pairwise(columns[1:])
    )


def names_periods(column: Column) -> bool:
    """Whether each row names a period of its own, as the shipments of a warranty table do."""
    periods = _periods(column.sample)
    is_numbered = periods and "{}" in periods[0].kind and not _calendar(column.sample)
    return bool(periods and not is_numbered and 2 * len(set(periods)) > len(periods))


def _is_calendar(column: Column) -> bool:
    """Whether a column of numbers counts periods, such as years or weeks, and not units."""
    periods = _periods(column.sample)
    steps = np.diff([period.number for period in periods or ()])
    is_even = np.unique(steps).size == 1 or not periods or periods[0].kind == "{}"
    return bool(steps.size and np.abs(steps).max() in (1, 2, 3, 7) and is_even)


def names_a_total(column: Column) -> bool:
    return any(map(is_summary_word, column.key.split()))


def _run_of_periods(columns: list[Column]) -> list[Column]:
    """The columns without those at either end whose names break an otherwise regular calendar."""
    if _periods([column.name for column in columns]):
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


def _periods(names: list[str]) -> list[Period] | None:
    """The periods that these names or dates stand for. None unless all are of one kind."""
    return in_sequence(_period_names(names))


def _calendar(headings: list[str]) -> list[Period] | None:
    """The periods that these name, if they rise in even steps."""
    periods = _periods(headings)
    return periods if periods and _rise_evenly(periods) else None


def _rise_evenly(periods: list[Period]) -> bool:
    steps = {b.number - a.number for a, b in pairwise(periods)}
    return len(steps) == 1 and min(steps) > 0


def _has_the_shape(chart: NevadaChart) -> bool:
    """Whether later shipments have fewer periods, so that one corner of the table is empty."""
    shipments, width = chart.returns.shape
    if np.mean(np.nan_to_num(chart.returns).max(axis=1) <= chart.sizes) < 0.7:
        return False
    named = in_sequence(chart.headings)
    if chart.calendar or (named and "{}" not in named[0].kind):
        if "start" in chart.size.named_roles:
            return True  # shipped, sold or installed
        too_late = np.arange(width) >= max(width, chart.places.max() + 1) - chart.places[:, None]
        corners = [c for c in (chart.too_early, too_late) if c.any() and c.all(axis=1).sum() < 4]
        is_empty = any(not np.nansum(chart.returns[corner]) for corner in corners)
        has_rows = (chart.label and chart.shipped) or shipments > 2
        return bool(is_empty and np.nansum(chart.returns) and has_rows)
    first = chart.first_filled
    is_triangular = first is not None and (np.diff(first) >= 0).all() and np.unique(first).size > 2
    return bool(is_triangular and width > 2 and not any(c.named_roles for c in chart.periods))
