"""Single cells: tidy them, compare them, and quote them in messages."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from lifemix.words import number_text

Cell: TypeAlias = str | float  # a float only where the source stores a number as one

_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\u200b\u200e\u200f\ufeff\ud800-\udfff]"
)
_WHOLE = re.compile(r"(-?\d+)[.,]0+")
_SCIENTIFIC = re.compile(r"\d(\.\d+)?e[-+]?\d{1,2}")
_MISSING = {"", "-", "--", "–", "—", "?", ".", "*"}
_MISSING |= {"na", "n/a", "n.a", "#n/a", "<na>", "nan", "nat", "null", "none"}


def cell_of(value: Any) -> Cell:
    """A value from a workbook or from Python as a cell. What is missing becomes empty text."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds() / 3600:.9e} h"
    if isinstance(value, Real | Decimal) and not isinstance(value, np.timedelta64):
        number = float(Decimal(value) if isinstance(value, int) else value)  # huge ints become inf
        return number if number == number else ""
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    return "" if value is None else str(value)


def text_of(cell: Cell) -> str:
    """The cell as a person sees it: no control characters, and single spaces."""
    if not isinstance(cell, str):
        return number_text(cell)
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    text = " ".join(cell.split())
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] == '"' else text


def unguarded(cell: Cell) -> str:
    """The text without the apostrophe by which `to_csv` guards a formula."""
    return re.sub(r"^'(?=[-=+@])", "", text_of(cell))


@lru_cache(maxsize=4096, typed=True)
def key_of(cell: Cell) -> str:
    """The same text for cells that differ only in case, width, a full stop or a trailing `.0`."""
    text = unicodedata.normalize("NFKC", text_of(cell)).casefold()
    if whole := _WHOLE.fullmatch(text):
        return whole[1]
    if _SCIENTIFIC.fullmatch(text):
        return number_text(float(text))
    return text.removesuffix(".") or text


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell[-1:].isdigit() and key_of(cell) in _MISSING


def quoted(cell: Cell) -> str:
    """The cell in quotes for a message, cut short if it is long."""
    text = text_of(cell)
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    every = list(items)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(str, every[:most])) + more


def rows_text(rows: Any) -> str:
    """`row 3`, or `rows 3, 4, 9`."""
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""  # without listing a million
    return f"row{'s' if len(rows) > 1 else ''} {listed(rows[:5])}{more}"
