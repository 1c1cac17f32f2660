"""Read the returns of a warranty table as the lives of its shipments' units."""

from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError
from lifemix.reading import dates, hints, names
from lifemix.reading.columns import question
from lifemix.reading.contents import is_numeric
from lifemix.reading.nevada import NOT_A_COUNT, NevadaChart, names_a_total, unit_counts
from lifemix.reading.options import ReadOptions
from lifemix.reading.text import listed, quoted, rows_text, text_of
from lifemix.reading.units import DAY
from lifemix.rows.periods import in_sequence
from lifemix.rows.table import Data
from lifemix.rows.warranty import Shipment, as_of, shipment_rows

_UNITS = {  # by the kind of period, and the step from one column to the next
    ("month", 1): "months",
    ("month", 3): "quarters",
    ("month", 12): "years",
    ("quarter", 1): "quarters",
    ("day", 1): "days",
    ("day", 7): "weeks",
}
_MONTHS_DIFFER = 3.0  # days, between the longest month and the shortest
_MANY_CELLS = 6  # more empty cells than end the rows of a gapless table by chance


def read_chart(chart: NevadaChart, options: ReadOptions) -> Data:
    """The rows of a warranty table. Notes and doubts are added to the chart's table."""
    table, headings, is_exact = chart.table, chart.headings, options.rounded == "no"
    returns = _returns_by_period(chart, options)
    _warn_of_further_counts(chart, returns.sum(axis=1))
    problem = "which is fewer than the row's returns. Correct them."
    table.refuse(chart.sizes < returns.sum(axis=1), chart.size, problem)
    by_age = _is_by_age(chart)
    offsets, ages = _spans_by_age(chart) if by_age else _spans_by_period(chart)
    starts, shipments = np.zeros_like(offsets) if by_age else offsets, []
    for i, name in enumerate(chart.shipments):
        own = tuple(map(int, returns[i, starts[i] : starts[i] + ages[i]]))
        row, size, offset = int(table.rows[i]), int(chart.sizes[i]), int(offsets[i])
        shipments.append(Shipment(name, row, size, offset, own))
    data = shipment_rows(shipments, () if by_age else headings, is_exact)
    table.note(
        f"This is a warranty table: shipments of {chart.size.title} units, with returns by "
        f"{'age' if by_age else 'period'} from {quoted(headings[0])} to {quoted(headings[-1])}."
    )
    oldest = int(starts.argmin())
    table.note(
        f"Period 1 of {quoted(chart.shipments[oldest])} is {quoted(headings[starts[oldest]])}. A "
        f"return in period n failed {'at n' if is_exact else 'between n - 1 and n'}; the rest "
        "are in service."
    )
    if (ages == 0).any():
        table.note(f"Left out {rows_text(table.rows[ages == 0])}: not yet in service.")
    if data.withdrawn.any():
        table.note(f"Returns stop after {ages.max()} periods; older units are withdrawn.")
    if (moment := options.as_of) is not None:
        day = None
        if dates.is_date(moment):
            day = dates.iso_day(dates.read_as_of(moment, options.date_order) / DAY, "ymd")
        data, last = as_of(data, day or moment, is_exact)
        table.note(f"As of {quoted(moment)}, the table ends with {quoted(last)}.")
    assert data.warranty
    return replace(data, unit=_unit(chart), calendar=data.warranty.calendar(_cohort_column(chart)))


def _returns_by_period(chart: NevadaChart, options: ReadOptions) -> Floats:
    """The new returns in each cell, once the cells and the headings have been checked."""
    table, problem = chart.table, "but a warranty table needs a number of units. Correct it."
    table.refuse((chart.sizes == NOT_A_COUNT) | np.isnan(chart.sizes), chart.size, problem)
    for column, counts in zip(chart.periods, chart.returns.T, strict=True):
        table.refuse(counts == NOT_A_COUNT, column, problem)
    if in_sequence(chart.headings) and not chart.calendar:
        raise question(
            f"The periods of this warranty table, {listed(map(quoted, chart.headings), 24)}, do "
            "not follow in even steps. Give every period a column, in order, even if it is empty.",
            may_be=("tally",),
        )
    returns, steps = np.nan_to_num(chart.returns), np.diff(chart.returns, axis=1)
    if options.closes("cumulative_failures"):
        return returns
    if "cumulative_failures" in options.columns:
        for column, step in zip(chart.periods[1:], steps.T, strict=True):
            table.refuse(step < 0, column, "which is below the cell before it. Correct it.")
        table.note("Each cell counts all of its shipment's returns so far.")
        return np.diff(np.maximum.accumulate(returns, axis=1), axis=1, prepend=0.0)
    if (steps > 0).sum() >= 6 and not (steps < 0).any():
        message = "The returns never fall from one period to the next, so may be running totals."
        guess, kept = {"cumulative_failures": "all"}, {"cumulative_failures": "none"}
        table.warn(message, chart.periods[-1], guess, kept=kept)
    return returns


def _warn_of_further_counts(chart: NevadaChart, returned: Floats) -> None:
    """Warn of an unused column of counts that is neither the total returned nor the remainder."""
    used = {column.number for column in (chart.label, chart.size, *chart.periods) if column}
    for column in chart.table.columns:
        if column.number in used or column.number < chart.size.number:
            continue
        counts = np.nan_to_num(unit_counts(column))
        is_implied = (counts == returned).all() or (counts == chart.sizes - returned).all()
        is_other = names_a_total(column) or hints.describes_the_unit(column.name)
        if counts.min() >= 0 and counts.any() and not (is_implied or is_other):
            message = (
                f"Column {column.title} is not used, but may count returns or units. If it is a "
                "period, name it like the others."
            )
            chart.table.warn(message, column)


def _is_by_age(chart: NevadaChart) -> bool:
    """Whether the columns are ages in service, and not calendar periods."""
    calendar = chart.calendar
    counts_ages = calendar and "{}" in calendar[0].kind and calendar[0].number < 2
    thins_out = chart.filled[:, 0].sum() > chart.filled[:, -1].sum()
    is_too_early = (chart.returns[chart.too_early] > 0).any()
    is_within_one = chart.is_between_columns and not chart.places.any() and chart.filled.all()
    return chart.is_by_age or bool(counts_ages and (thins_out or is_too_early or is_within_one))


def _filled_until(chart: NevadaChart) -> Ints:
    """For each row, the number of columns up to its last filled one."""
    return np.asarray((chart.filled * np.arange(1, len(chart.periods) + 1)).max(axis=1))


def _spans_by_age(chart: NevadaChart) -> tuple[Ints, Ints]:
    """For columns that are ages: the periods before each shipment's first, and those in service."""
    width, places, seen = len(chart.periods), chart.places, _filled_until(chart)
    if (offsets := chart.offsets) is not None and (offsets % 1).any():
        if (spans := _spans_within_periods(chart, offsets)) is not None:
            return spans
        if chart.is_between_columns:
            raise _unknown_ages(chart, "later")
    is_padded = chart.filled.all() and not chart.is_by_age  # with zeros, for periods yet to come
    known = np.where(places == 0, width, 0) if is_padded else seen
    latest_return = ((np.arange(width) + 1 + places[:, None]) * (chart.returns > 0)).max()
    length = max((known + places)[known > 0].max(initial=0), latest_return)
    ages = np.clip(length - places, 0, width)
    if offsets is None and _cells_show_ages(chart, ages):
        chart.table.note("The shipments are not one column apart, so empty cells give their ages.")
        return seen.max() - seen, seen
    return places, ages


def _spans_within_periods(chart: NevadaChart, offsets: Floats) -> tuple[Ints, Ints] | None:
    """`_spans_by_age` for shipments a fraction of a column apart. None unless the cells tell.

    Their dates cannot say which have completed a period, as the table's own date is unknown.
    """
    assert chart.column_days
    width, seen = len(chart.periods), _filled_until(chart)
    is_padded = chart.filled.all() and not chart.is_by_age
    known = ((chart.returns > 0) * np.arange(1, width + 1)).max(axis=1) if is_padded else seen
    elapsed = (known + offsets)[known > 0].max(initial=0) - offsets + 1e-6  # at least
    surely = np.floor(elapsed - _MONTHS_DIFFER / chart.column_days)
    if (elapsed.min() < width) if is_padded else (seen < np.minimum(surely, width)).any():
        return None
    ages = np.where(seen < width, seen, np.maximum(elapsed.astype(np.int64), width))
    return ages.max() - ages, seen


def _unknown_ages(chart: NevadaChart, empty: str) -> InputError:
    """The refusal of a table that must leave each row's `earlier` or `later` periods empty."""
    remedy = f"Write 0 for a period in service without returns, and leave {empty} periods empty."
    if chart.is_by_age:
        remedy = "Give each shipment a row for every period that it has completed, even with 0."
    elif empty == "later":
        remedy += " If all are complete, add an empty column for the next period."
    return InputError(
        "The shipments of this warranty table are not a whole number of its periods apart, and "
        f"its cells do not show how many periods each has completed. {remedy}"
    )


def _cells_show_ages(chart: NevadaChart, ages: Ints) -> bool:
    """Whether the rows end before these `ages` in a staircase that omitted zeros do not explain."""
    seen, returns = _filled_until(chart), chart.returns
    falls = -np.diff(seen[np.argsort(chart.places, kind="stable")])
    if (chart.filled.sum(axis=1) < seen).any() or (falls < 0).any():
        return False
    # In a long table, a zero within a row may be a period that was left out.
    written = returns[np.arange(seen.size), seen - 1] if chart.is_by_age else returns
    if (written == 0).any():
        return bool((ages > seen).sum() > 1)
    is_even = seen.max() == len(chart.periods) and seen.all() and falls.max(initial=0) == 1
    return bool(is_even and not (returns == 0).any() and (ages - seen).sum() >= _MANY_CELLS)


def _spans_by_period(chart: NevadaChart) -> tuple[Ints, Ints]:
    """For calendar columns: each shipment's first column, and its periods in service."""
    width, places, filled = len(chart.periods), chart.places, chart.filled
    shipped, calendar, returned = chart.shipped, chart.calendar, chart.returns > 0
    gaps_show_starts = not filled.all() and not filled[chart.too_early].any()
    marks = filled if gaps_show_starts else returned
    first = np.where(marks.any(axis=1), marks.argmax(axis=1), width + places)
    latest = 0  # the column in which the oldest shipment's period 1 may fall
    if shipped and calendar and shipped[0].kind == calendar[0].kind:
        gap = min(period.number for period in shipped) - calendar[0].number
        if not (shipped[0].has_year and calendar[0].has_year):
            gap = (gap + 6) % 12 - 6
        latest = max(gap // (calendar[1].number - calendar[0].number) + gaps_show_starts, 0)
    starts = places + min(int((first - places).min()), latest)
    first_filled = None if shipped or filled.all() else chart.first_filled
    if chart.is_between_columns:
        if chart.first_filled is None or (filled.all() and places.any()):
            raise _unknown_ages(chart, "earlier")
        starts = chart.first_filled
    if first_filled is not None and (starts.min() < 0 or (np.diff(first_filled) > 0).all()):
        starts = first_filled
    if starts.min() < 0:
        wrong = returned & chart.too_early
        row, column = np.argwhere(wrong if wrong.any() else filled)[0]
        raise question(
            f"This looks like a warranty table, but row {chart.table.rows[row]} has returns in "
            f"{chart.periods[column]}, too early for its place among the shipments. List the "
            "shipments from the oldest, with a column for every period since the first of them.",
            may_be=("tally",),
        )
    ages, last = np.maximum(width - starts, 0), _filled_until(chart)
    # Where every row stops at the same age, the warranty ran out.
    cut = (last < width) & (last > starts)
    length, age = (last - starts)[cut].max(initial=0), np.arange(width) - starts[:, None]
    is_band = (filled == ((age >= 0) & (age < length))).all()
    return starts, np.minimum(ages, length) if cut.sum() > 1 and is_band else ages


def _unit(chart: NevadaChart) -> str:
    if (calendar := chart.calendar) is None:
        return "periods"
    kind, step = calendar[0].kind, calendar[1].number - calendar[0].number
    named = names.unit_of(kind.format(1)) if step == 1 else None
    return _UNITS.get((kind, step)) or named or "periods"


def _cohort_column(chart: NevadaChart) -> str:
    """The name by which an effect refers to the shipments: their heading, or `shipment`."""
    label = chart.label
    if label is None or not label.name or is_numeric(label):
        return "shipment"
    return label.name if list(map(text_of, label.cells)) == chart.shipments else "shipment"
