"""What the user says about a file, checked once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from lifemix.errors import InputError
from lifemix.reading.text import cell_of, key_of, quoted, text_of

_SEPARATOR_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "none": "",
}
_DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
DATE_ORDERS = ("dmy", "mdy", "ymd")
ROUNDINGS = ("nearest", "up", "down", "no")


@dataclass(frozen=True)
class ReadOptions:
    columns: dict[str, str] = field(default_factory=dict)  # role → name, number or "none"
    sheet: str | None = None
    as_of: str | None = None
    failed: tuple[str, ...] = ()
    censored: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    unit: str | None = None
    encoding: str | None = None
    separator: str | None = None  # "" for a single column
    decimal: str | None = None
    date_order: str | None = None
    covariates: tuple[str, ...] = ()
    has_scheme: bool = False
    rounded: str | None = None

    @property
    def states_statuses(self) -> bool:
        return bool(self.failed or self.censored)

    def closes(self, role: str) -> bool:
        return key_of(self.columns.get(role, "")) == "none"


def word(value: Any) -> str | None:
    return None if value is None else text_of(cell_of(value))


def words(value: Any) -> tuple[str, ...]:
    """The items of a list, or of text with commas between them."""
    if value is None:
        return ()
    if isinstance(value, str):
        value = value.split(",")
    items = value if isinstance(value, Iterable) else [value]
    return tuple(text_of(cell_of(item)) for item in items)


def column_names(value: Any) -> tuple[str, ...]:
    """One name, which may have commas in it, or several."""
    items = [value] if isinstance(value, str | Integral) else [] if value is None else value
    return tuple(dict.fromkeys(map(str, items)))


def separator_of(value: Any) -> str | None:
    if value is None:
        return None
    mark = _SEPARATOR_NAMES.get(str(value).lower(), str(value))
    if len(mark) > 1 or mark.isalnum() or not mark.isascii() or mark in ('"', "\r", "\n", "\0"):
        raise InputError(
            f"Cannot separate columns by {quoted(str(value))}. Give --separator one mark, such as "
            "';', or tab, space or none."
        )
    return mark


def decimal_of(value: Any) -> str | None:
    if value is not None and str(value).lower() not in _DECIMAL_MARKS:
        raise InputError(f"--decimal must be '.' or ',', not {quoted(str(value))}.")
    return _DECIMAL_MARKS.get(str(value).lower())


def date_order_of(value: Any) -> str | None:
    if value is not None and str(value).lower() not in DATE_ORDERS:
        raise InputError(f"--date-order must be dmy, mdy or ymd, not {quoted(str(value))}.")
    return None if value is None else str(value).lower()


def rounding_of(value: Any) -> str | None:
    text = "no" if value is False else str(value).lower()
    if value is not None and text not in ROUNDINGS:
        raise InputError(f"--rounded must be nearest, up, down or no, not {quoted(str(value))}.")
    return None if value is None else text


def resolution_of(value: Any) -> float | None:
    if value is None:
        return None
    try:
        step = float(value)
    except (TypeError, ValueError, OverflowError):
        step = math.nan
    if not 0 < step < 1e300:
        raise InputError(
            f"--resolution must be a positive step, such as 1 or 0.5, not {quoted(str(value))}."
        )
    return step


def column_of(role: str, value: Any) -> str:
    if not isinstance(value, str | Integral):
        raise InputError(
            f"{role}= takes a column's name or number. To pass the values themselves, give a dict "
            "such as {'time': [...], 'status': [...]} as the source."
        )
    return text_of(str(value))
