"""Calendar periods as people name them: `Mar`, `2024-03`, `Q1 2024`, `Week 12`."""

import datetime
import math
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.rows.calendar import Calendar

MONTH_NAMES = (
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_FORMS = (
    ("month", rf"{_YEAR}[-/. m]?(?P<part>0[1-9]|1[0-2])"),
    ("month", rf"{_YEAR}[-/. m](?P<part>[1-9]|[^\W\d]{{3,}})"),
    ("month", rf"(?P<part>\d\d?)[-/.]{_YEAR}"),
    ("month", r"(?:.* )??(?P<part>[^\W\d]{3,})\.?(?:[-/ ']*(?P<year>\d\d|\d{4}))?(?: \D*)?"),
    ("quarter", rf"{_YEAR}[-/ ]?q(?P<part>[1-4])"),
    ("quarter", r"q(?P<part>[1-4])[-/ ']+(?P<year>\d\d|\d{4})"),
)
_IN_A_YEAR = {"month": 12, "quarter": 4}
_MOST_COHORTS = 36  # months of start dates, beyond which they are grouped more coarsely
_DAY_0 = np.datetime64("1899-12-30", "s")  # of a spreadsheet


class Period(NamedTuple):
    """A calendar or numbered period. Successive periods of one kind have successive numbers."""

    kind: str  # "month", "quarter", "day", or the text round a running number, as in "week {}"
    number: int
    has_year: bool = True


def month_named(text: str) -> int | None:
    """The month, from 1, whose name starts with `text`. None unless exactly one does."""
    named = (any(name.startswith(text) for name in names.split()) for names in MONTH_NAMES)
    months = [month for month, is_named in enumerate(named, 1) if is_named]
    return months[0] if len(months) == 1 else None


@lru_cache(maxsize=4096)
def period_named(name: str) -> Period | None:
    """The period that a heading or a cell names, or None."""
    text = name[:40].strip().lower()
    if re.match(r"\d{4}-\d\d-\d\d", text):
        try:
            return Period("day", datetime.date.fromisoformat(text[:10]).toordinal())
        except ValueError:
            return None
    for kind, form in _FORMS:
        if found := re.fullmatch(form, text):
            part = int(found["part"]) if found["part"].isdecimal() else month_named(found["part"])
            if part and part <= 12:
                year = int(found["year"] or 0) + 2000 * (len(found["year"] or "") == 2)
                return Period(kind, year * _IN_A_YEAR[kind] + part - 1, bool(year))
    if found := re.fullmatch(r"([^\d{}]*)([0-9]{1,6})([^\d{}]*)", name.strip()):
        return Period(f"{found[1]}{{}}{found[3]}", int(found[2]))
    return None


def in_sequence(names: Sequence[str]) -> list[Period] | None:
    """The named periods, or None unless all are of one kind. `Dec`, `Jan` count as consecutive."""
    periods = [period for name in names if (period := period_named(name))]
    if len(periods) < len(names) or len({period.kind for period in periods}) != 1:
        return None
    if periods[0].kind == "day" and (months := _as_months([each.number for each in periods])):
        return months
    cycle = 4 if periods[0].kind.lower() == "q{}" else 0 if periods[0].has_year else 12
    if not cycle:
        return periods
    ahead = [(b.number - a.number) % cycle for a, b in pairwise(periods)]
    back = [-(-step % cycle) for step in ahead]
    steps = ahead if sum(ahead) <= -sum(back) else back
    numbers = accumulate(steps, initial=periods[0].number)
    return [period._replace(number=n) for period, n in zip(periods, numbers, strict=True)]


def _as_months(days: list[int]) -> list[Period] | None:
    """The months of these day numbers, unless they are closer or follow a fixed number of days."""
    if any(0 < abs(a - b) < 28 for a, b in pairwise(days)):
        return None
    months = [12 * day.year + day.month - 1 for day in map(datetime.date.fromordinal, days)]
    step = math.gcd(*(day - days[0] for day in days))
    pairs = zip(days, months, strict=True)
    rates = {(month - months[0]) / (day - days[0]) for day, month in pairs if day != days[0]}
    drifts = step >= 28 and (len(rates) > 1 or 0 in rates)
    # Up to four first Mondays of the month can be four weeks apart.
    is_four_weekly = step == 28 and len(set(days)) > 4
    return None if drifts or is_four_weekly else [Period("month", month) for month in months]


def as_days(names: Sequence[str]) -> list[Period] | None:
    """The named days, however far apart they are. None unless every name is an ISO date."""
    days = [period for period in map(period_named, names) if period and period.kind == "day"]
    return days if len(days) == len(names) else None


def following(names: Sequence[str], count: int) -> list[str] | None:
    """Names for the periods after these, if they follow a calendar."""
    periods = in_sequence(names)
    if not periods or len(periods) < 2 or periods[-1].number <= periods[-2].number:
        return None
    last, step = periods[-1], periods[-1].number - periods[-2].number
    return [name_of(last._replace(number=last.number + step * n)) for n in range(1, count + 1)]


def name_of(period: Period) -> str:
    kind, number, has_year = period
    if kind == "day":
        return datetime.date.fromordinal(number).isoformat()
    if kind == "quarter":
        return f"{number // 4} Q{number % 4 + 1}"
    if kind != "month":
        return kind.format((number - 1) % 4 + 1 if kind.lower() == "q{}" else number)
    if has_year:
        return f"{number // 12}-{number % 12 + 1:02}"
    return MONTH_NAMES[number % 12][:3].title()


def periods_until(names: Sequence[str], moment: str) -> int | None:
    """How many of these periods had ended by an ISO date, or by the end of a named period.

    None if the moment cannot be placed among them.
    """
    periods, named = in_sequence(names), period_named(moment)
    same = [n for n, name in enumerate(names, 1) if name.casefold() == moment.casefold()]
    if len(same) == 1 or not (periods and named):
        return same[0] if len(same) == 1 else None
    kind, _, has_year = periods[0]
    numbers = [period.number for period in periods]
    if named.kind == "day":
        after = datetime.date.fromordinal(named.number + 1)
        month = 12 * after.year + after.month - 1
    elif named.kind in _IN_A_YEAR:
        month = (named.number + 1) * 12 // _IN_A_YEAR[named.kind]
    elif named.kind == kind or "{}" not in kind:
        return sum(number <= named.number for number in numbers) if named.kind == kind else None
    else:
        return numbers.index(named.number) + 1 if named.number in numbers else None
    # `month` is now the first that had not ended.
    if kind == "month" and not (has_year and named.has_year):
        same = [n for n, number in enumerate(numbers, 1) if (number + 1 - month) % 12 == 0]
        return same[0] if len(same) == 1 else None
    if kind == "day":
        first = datetime.date(max(month // 12, 1), month % 12 + 1, 1).toordinal()
        return sum(n < (named.number + 1 if named.kind == "day" else first) for n in numbers)
    months_in = {"month": 1, "quarter": 3, "{}": 12 if numbers[0] > 1900 else 0}.get(kind)
    if not months_in:
        return None
    step = numbers[1] - numbers[0] if len(numbers) > 1 else 1
    return sum((number + step) * months_in <= month for number in numbers)


def calendar_of_dates(rows: Ints, starts: Floats, end: float, unit: float) -> Calendar:
    """A calendar whose cohorts are start months, or quarters or years if the months are many.

    `starts` and the latest `end` are in seconds from a spreadsheet's day 0, and `unit` is the
    seconds in the data's unit of time.
    """
    moments = _DAY_0 + np.append(starts, end).astype("m8[s]")
    months = moments.astype("M8[M]").astype(np.int64) + 12 * 1970
    for kind, size in (("month", 1), ("quarter", 3), ("year", 12)):  # noqa: B007
        if np.ptp(months[:-1] // size) < _MOST_COHORTS:
            break
    numbers = np.arange(months.min() // size, months.max() // size + 2)
    names = [name_of(Period("{}" if size == 12 else kind, n)) for n in numbers[:-1].tolist()]
    edges = ((numbers * size - 12 * 1970).astype("M8[M]") - _DAY_0).astype(float)
    started, cohort = np.unique(months[:-1] // size - numbers[0], return_inverse=True)
    cohorts = tuple(names[place] for place in started.tolist())
    origin = edges[0]
    starts, edges = (starts - origin) / unit, (edges - origin) / unit
    return Calendar(f"start_{kind}", rows, starts, cohort, cohorts, edges, tuple(names))
