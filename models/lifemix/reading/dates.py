"""Dates in their usual spellings, as seconds on one clock."""

import datetime
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.reading.columns import Column, Sheet, question
from lifemix.reading.options import DATE_ORDERS
from lifemix.reading.text import Cell, is_missing, quoted, text_of
from lifemix.reading.units import DAY
from lifemix.rows.periods import month_named

_EPOCH = datetime.datetime(1899, 12, 30)  # day 0 of a spreadsheet
_SERIAL = re.compile(r"[2-6]\d{4}([.,]\d+)?")  # its days from 1954 to 2091
_ISO = re.compile(r"\d{4}-\d\d-\d\d|(19|20)\d{6}($|T)")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{1,4}|[^\W\d]{3,10})(?:st|nd|rd|th)?[-/., 年]{1,2}"
    r"(\d{1,2}|[^\W\d]{3,10})(?:st|nd|rd|th)?[-/., 月]{1,2}(\d{1,4})[.日]?"
    r"(?:,?[ t](\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?)?"
)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def parse_date(cell: Cell, order: str) -> float | None:
    """A date in seconds from a spreadsheet's day 0, or None. `order` settles 01/02/2024."""
    text = unicodedata.normalize("NFKC", text_of(cell))
    if _SERIAL.fullmatch(text):
        return float(text.replace(",", ".")) * DAY
    with suppress(ValueError):
        if _ISO.match(text):
            moment = datetime.datetime.fromisoformat(text.removesuffix(" UTC"))
            offset = moment.utcoffset() or datetime.timedelta()
            return (moment.replace(tzinfo=None) - _EPOCH - offset).total_seconds()
    with suppress(ValueError):
        if found := _DATE.fullmatch(text.lower()):
            return _seconds(found, order)
    return None


def _seconds(found: re.Match[str], order: str) -> float:
    first, second, third, hour, minute, seconds, half = found.groups("")
    if first.isalpha():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif second.isalpha() and (order != "ymd" or len(third) == 4):
        order = "dmy"
    parts = dict(zip(order, (first, second, third), strict=True))
    if len(parts["y"]) not in (2, 4):
        raise ValueError
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 69 else 1900
    hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
    month = month_named(parts["m"]) or int(parts["m"])
    moment = datetime.datetime(year, month, int(parts["d"]), hours, int(minute or 0))
    return (moment - _EPOCH).total_seconds() + float(seconds or 0)


@lru_cache(maxsize=4096)
def is_date(cell: Cell) -> bool:
    if isinstance(cell, str) and (len(cell) < 5 or cell.isalpha()):
        return False
    return any(parse_date(cell, order) is not None for order in DATE_ORDERS)


def iso_day(cell: Cell, order: str) -> str | None:
    seconds = parse_date(cell, order)
    if seconds is None:
        return None
    return (_EPOCH + datetime.timedelta(seconds=seconds)).date().isoformat()


def date_order(table: Sheet, columns: list[Column]) -> str | None:
    """The order of day, month and year that fits the dates; None if it makes no difference."""
    readings: dict[Cell, dict[str, float]] = {}
    for column in columns:
        unsure = column.cells.take(np.flatnonzero(~column.cells.matching("^[0-9]{4}", True)))
        for cell in unsure.distinct()[0]:
            found = _moments_by_order(cell)
            if found and (len(found) < len(DATE_ORDERS) or len(set(found.values())) > 1):
                readings[cell] = found
    if not readings:
        return None
    fitted = {order: sum(order in found for found in readings.values()) for order in DATE_ORDERS}
    best = [order for order in DATE_ORDERS if fitted[order] == max(fitted.values())]
    if all("." in text_of(cell)[:3] for cell in readings) and "dmy" in best:
        best = ["dmy"]
    elif len(best) > 1 and not any(re.match(r"\d+-\d", text_of(cell)) for cell in readings):
        best = [order for order in best if order != "ymd"]  # 24/01/31 is too rare to ask about
    doubtful = {c for c, found in readings.items() if len({found.get(o) for o in best}) > 1}
    for column in columns if doubtful else []:
        wrong = column.cells.where(doubtful.__contains__)
        if wrong.any():
            index = int(wrong.argmax())
            raise question(
                f"Row {table.rows[index]} has {quoted(column.cells[index])} in {column}, and no "
                f"date shows which part is the day. Give --date-order {' or '.join(best)}.",
                *({"date_order": order} for order in best),
            )
    if len(best) > 1:
        return None
    table.note(f"Dates are {_ORDER_NAMES[best[0]]}.")
    return best[0]


def _moments_by_order(cell: Cell) -> dict[str, float]:
    """The moment that the cell stands for, under each order of dates that fits it."""
    moments = {order: parse_date(cell, order) for order in DATE_ORDERS}
    return {order: moment for order, moment in moments.items() if moment is not None}


def on_common_clock(cell: Cell, table: Sheet) -> Cell:
    """The cell, with a date serial of the 1904 system converted to the usual 1900 system."""
    is_serial = table.days_offset and _SERIAL.fullmatch(text_of(cell))
    return float(text_of(cell).replace(",", ".")) + table.days_offset if is_serial else cell


def read_dates(table: Sheet, column: Column, order: str | None) -> Floats:
    """The column's dates in seconds, with NaN where a cell is empty."""
    cells, codes = column.cells.distinct()
    cells = [on_common_clock(cell, table) for cell in cells] if table.days_offset else cells
    moments = [parse_date(c, order or "dmy") or parse_date(c, order or "mdy") for c in cells]
    wrong = [m is None and not is_missing(cell) for cell, m in zip(cells, moments, strict=True)]
    how = f" with the {_ORDER_NAMES[order]}" if order else ""
    problem = f"which is not a date{how}. Write it like 2024-01-31."
    table.refuse(np.array(wrong, dtype=bool)[codes], column, problem)
    return np.array(moments, dtype=float)[codes]


def read_as_of(text: str, order: str | None) -> float:
    """The date of `--as-of` in seconds. An ambiguous date is refused."""
    moments = {moment for o, moment in _moments_by_order(text).items() if o == order}
    moments = moments or set(_moments_by_order(text).values())
    if len(moments) != 1:
        raise InputError(
            f"--as-of {quoted(text)} is not one clear date, nor a column. Write it like 2024-01-31."
        )
    return moments.pop()
