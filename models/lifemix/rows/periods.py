"""Calendar periods as people name them: `Mar`, `2024-03`, `Q1 2024`, `Week 12`."""

import datetime
import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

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


class Period(NamedTuple):
    kind: str  # "month", "quarter", "day", or the text round a running number, as in "week {}"
    number: int
    has_year: bool = True


def month_named(text: str) -> int | None:
    named = (any(name.startswith(text) for name in names.split()) for names in MONTH_NAMES)
    months = [month for month, is_named in enumerate(named, 1) if is_named]
    return months[0] if len(months) == 1 else None


def period_named(name: str) -> Period | None:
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
    """The periods of one kind that these name, counted on where a year's names start again."""
    periods = [period for name in names if (period := period_named(name))]
    if len(periods) < len(names) or len({period.kind for period in periods}) != 1:
        return None
    if periods[0].kind == "day":
        days = [datetime.date.fromordinal(period.number) for period in periods]
        gaps = {abs(a.number - b.number) for a, b in pairwise(periods)}
        if min(gaps - {0}, default=28) >= 28:
            return [Period("month", 12 * day.year + day.month - 1) for day in days]
    cycle = 4 if periods[0].kind.lower() == "q{}" else 0 if periods[0].has_year else 12
    if not cycle:
        return periods
    ahead = [(b.number - a.number) % cycle for a, b in pairwise(periods)]
    back = [-(-step % cycle) for step in ahead]
    steps = ahead if sum(ahead) <= -sum(back) else back
    numbers = accumulate(steps, initial=periods[0].number)
    return [period._replace(number=n) for period, n in zip(periods, numbers, strict=True)]


def following(names: Sequence[str], count: int) -> list[str] | None:
    """Names for the periods after these, if they follow a calendar."""
    periods = in_sequence(names)
    if not periods or len(periods) < 2 or periods[-1].number <= periods[-2].number:
        return None
    kind, last, has_year = periods[-1]
    numbers = [last + (last - periods[-2].number) * ahead for ahead in range(1, count + 1)]
    if kind == "day":
        return [datetime.date.fromordinal(number).isoformat() for number in numbers]
    if kind == "quarter":
        return [f"{number // 4} Q{number % 4 + 1}" for number in numbers]
    if kind != "month":
        return [kind.format((n - 1) % 4 + 1 if kind.lower() == "q{}" else n) for n in numbers]
    if has_year:
        return [f"{number // 12}-{number % 12 + 1:02}" for number in numbers]
    return [MONTH_NAMES[number % 12][:3].title() for number in numbers]
