"""Numbers as people type them: either decimal mark, grouped thousands, `2000+`, `<5`, `12 h`."""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.reading.columns import Cells, Column, Sheet, question
from lifemix.reading.text import Cell, is_missing, quoted, text_of
from lifemix.reading.units import UNITS, conversion, finest

_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_FORMS = {
    decimal: re.compile(
        r"(?P<bound>[<>≤≥]?)=? ?(?P<sign>[-+]?)(?=[.,]?\d)"
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[{other} '’])"
        rf"(?:\d\d,)*\d{{3}}(?:(?P=group)\d{{3}})*)"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?P<exponent>e[-+]?\d+)?"
        r" ?(?P<plus>\+?) ?(?P<unit>[a-z]*)\.? ?(?P<late_plus>\+?)"
    )
    for decimal, other in _OTHER.items()
}
_CLOCK = re.compile(r"(?:(\d+) ?d(?:ays?)?,? \+?|(\d+)\.)?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_RANGE = re.compile(r"[(\[]?(\d[\d.,]*) ?(?:[-–]|to|bis|\.\.) ?((?!0\d)\d[\d.,]*)[)\]]?")
_PLAIN = re.compile(r"[0-9]{1,30}(\.[0-9]{1,30})?")
_PART = r"(\d+(?:\.\d+)?) ?([a-z]+)"
_PARTS = re.compile(rf"(?:{_PART}(?:,? | and )?){{2,6}}")
_ISO_SPAN = re.compile(
    r"p(?=t?\d){}{}{}{}(?:t{}{}{})?".format(*(rf"(?:(\d+(?:\.\d+)?){c})?" for c in "ymwdhms"))
)
_ISO_UNITS = ("years", "months", "weeks", "days", "hours", "minutes", "seconds")
_EITHER_WAY = r"^[^0-9.,]*[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9.,]*$"
_INFINITE = ("inf", "+inf", "infinity", "∞")
_VOTERS = 200  # numbers of each column, from which the decimal mark is judged


class Number(NamedTuple):
    """One cell's number, with the sign of censoring and the unit that were written beside it."""

    value: float
    bound: int = 0  # 1 for "more than", -1 for "less than"
    unit: str | None = None
    is_grouped: bool = False


@dataclass(frozen=True)
class Numbers:
    """A column's values, with NaN where a cell is empty."""

    values: Floats
    more: Bools  # written as 2000+ or >2000
    less: Bools
    unit: str | None  # written in the cells


def parse_number(cell: Cell, decimal: str) -> Number | None:
    """The cell's number under this decimal mark, or None if it holds none."""
    if not isinstance(cell, str):
        return Number(cell)
    text = unicodedata.normalize("NFKC", text_of(cell)).lower().replace("−", "-").lstrip("'")
    found = _FORMS[decimal].fullmatch(text) if len(text) < 400 else None
    if found is None:
        return Number(math.inf) if text in _INFINITE else _duration(text)
    bound, sign, whole, group, fraction, exponent, plus, unit, late_plus = found.groups("")
    more, less = bound in (">", "≥") or bool(plus or late_plus), bound in ("<", "≤")
    if (unit and unit not in UNITS) or (more and less) or (group and exponent):
        return None
    digits = re.sub(r"\D", "", whole) if group else whole
    value = float(f"{sign}{digits}.{fraction}{exponent}")
    return Number(value, more - less, UNITS.get(unit), bool(group))


def parse_either(cell: Cell) -> Number | None:
    """The number with a decimal point or, failing that, with a decimal comma."""
    return parse_number(cell, ".") or parse_number(cell, ",")


def split_range(cell: Cell) -> tuple[str, str] | None:
    """`100-200` as its two ends."""
    if not (found := _RANGE.fullmatch(text_of(cell))):
        return None
    low, high = map(parse_either, found.groups())
    return (found[1], found[2]) if low and high and low.value < high.value else None


def _duration(text: str) -> Number | None:
    """A duration such as `3 days 04:30:00`, `2h 30m` or `P3DT4H`, in its first unit."""
    parts: list[tuple[str | None, str | None]]
    if len(text) > 60 or not (text[-1:].isalnum() and (text[0].isdigit() or text[0] == "p")):
        return None
    if clock := _CLOCK.fullmatch(text):
        parts = list(zip((clock[1] or clock[2], *clock.groups()[2:]), _ISO_UNITS[3:], strict=True))
    elif span := _ISO_SPAN.fullmatch(text) if "t" in text or text.endswith("d") else None:
        parts = list(zip(span.groups(), _ISO_UNITS, strict=True))
    elif _PARTS.fullmatch(text):
        words = re.findall(_PART, text)
        letters = {"w": "weeks", "m": "months" if UNITS.get(words[0][1]) == "years" else "minutes"}
        parts = [(amount, UNITS.get(word) or letters.get(word)) for amount, word in words]
    else:
        return None
    written = [(float(amount), unit or "") for amount, unit in parts if amount]
    if not written or not all(conversion(unit, "seconds") for _, unit in written):
        return None
    first = written[0][1]
    return Number(sum(n * (conversion(unit, first) or 0) for n, unit in written), unit=first)


@lru_cache(maxsize=4096)
def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_PLAIN.fullmatch(cell) or parse_either(cell))


def read_numbers(table: Sheet, column: Column, decimal: str, unit: str | None = None) -> Numbers:
    """The column's numbers. `unit` is the one that cells without a unit are known to be in."""
    values = column.cells.plain(decimal)
    more, less = np.zeros((2, values.size), dtype=bool)
    rest = np.flatnonzero(np.isnan(values))
    if not rest.size:
        return Numbers(values, more, less, None)
    values[rest] = column.cells.take(rest).plain(decimal, plus=True)
    more[rest] = ~np.isnan(values[rest])
    rest = rest[~more[rest]]
    if not rest.size:
        return Numbers(values, more, less, None)
    cells, codes = column.cells.take(rest).distinct()
    parsed = [Number(math.nan) if is_missing(c) else parse_number(c, decimal) for c in cells]

    def among(chosen: list[bool]) -> Bools:
        rows = np.zeros(values.size, dtype=bool)
        rows[rest] = np.array(chosen)[codes]
        return rows

    numbers = [number for number in parsed if number is not None]
    if len(numbers) < len(parsed):
        wrong = among([number is None for number in parsed])
        problem = "which is not a number. Correct the cell, or delete the row."
        if is_number(column.cells[int(wrong.argmax())]):
            problem = (
                f"but the decimal mark is a {_MARK_NAMES[decimal]}. Use one mark throughout, and "
                "name it with --decimal if that is the wrong one."
            )
        table.refuse(wrong, column, problem)
    values[rest] = np.array([number.value for number in numbers])[codes]
    units = list(dict.fromkeys(number.unit for number in numbers if number.unit))
    written = (unit or finest(units)) if units else None
    if written:
        factors = [conversion(number.unit or written, written) for number in numbers]
        odd = among([factor is None for factor in factors])
        if unit is None or "seconds" in set(units) - {unit}:  # `647 S` may mean suspended
            odd |= (values > 0) & ~among([number.unit is not None for number in numbers])
        problem = f"but other times are in {written}. Give all of them in one unit, or none."
        table.refuse(odd, column, problem)
        values[rest] *= np.array(factors)[codes]
        if others := [other for other in units if other != written]:
            table.note(f"In {column}, turned {' and '.join(others)} into {written}.")
    for cell, number in zip(cells, numbers, strict=True):
        if number.is_grouped:
            table.note(f"Read {quoted(cell)} in {column} as {text_of(number.value)}.")
            break
    more |= among([number.bound > 0 for number in numbers])
    less |= among([number.bound < 0 for number in numbers])
    return Numbers(values, more, less, written)


def decimal_mark(table: Sheet, columns: list[Column], counts: Column | None) -> str:
    """The decimal mark that the numbers show. Raises if a number could be read either way."""
    top = np.arange(min(table.rows.size, _VOTERS))
    mark = _vote([column.cells.take(top) for column in columns])
    mark = mark or _vote([column.cells for column in columns])
    if mark is None and counts is not None:
        # 1,200 units cannot be 1.2 units.
        grouped = counts.cells.matching(r"^[1-9][0-9]{0,2}[.,]([1-9]..|.[1-9].|..[1-9])$")
        if grouped.any():
            mark = "." if "," in str(counts.cells[int(grouped.argmax())]) else ","
    if mark is None:
        for column in columns:
            _refuse_doubtful(table, column)
    if mark == ",":
        table.note("The decimal mark is a comma.")
    return mark or "."


def _vote(columns: list[Cells]) -> str | None:
    """The decimal mark of most of the numbers that can be read in only one way."""
    votes: Counter[str] = Counter()
    for cells in columns:
        marked = cells.take(np.flatnonzero(cells.matching("[.,．，]")))
        for index in np.flatnonzero(~marked.matching(_EITHER_WAY))[:_VOTERS].tolist():
            possible = [mark for mark in _OTHER if parse_number(marked[index], mark)]
            if len(possible) == 1:
                votes[possible[0]] += 1
    return votes.most_common(1)[0][0] if votes else None


def _refuse_doubtful(table: Sheet, column: Column) -> None:
    """Refuse a number such as 1,234 whose mark could be a decimal or a thousands separator.

    Unless other cells suggest otherwise, 1.234 is a decimal, and 1,234 in a CSV is a thousand.
    """
    indices = np.flatnonzero(column.cells.matching(_EITHER_WAY))
    if not indices.size:
        return
    doubtful = column.cells.take(indices)
    has_comma = doubtful.matching(",")
    asked = has_comma & (table.separator != "," or not has_comma.all())
    if table.separator == ";":
        asked[:] = True
    elif column.cells.matching("^[1-9][0-9]{0,2}[^0-9.,]*$", numbers=True).any():
        # No program writes 850 beside 1.200 and means 1.2.
        asked |= doubtful.matching(r"\...0" if table.separator == "," else r"\.")
    if asked.any():
        index = int(indices[asked.argmax()])
        cell = column.cells[index]
        readings = [(mark, parse_number(cell, mark)) for mark in _OTHER]
        choices = [f'--decimal "{mark}" for {text_of(n.value)}' for mark, n in readings if n]
        if choices:
            raise question(
                f"Row {table.rows[index]} has {quoted(cell)} in {column}, where the mark could "
                f"stand before decimals or between thousands. Give {', or '.join(choices)}.",
                *({"decimal": mark} for mark in _OTHER),
            )
