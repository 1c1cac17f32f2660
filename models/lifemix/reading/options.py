"""The options of `read`, checked and put into one form."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from lifemix.errors import InputError
from lifemix.reading.text import cell_of, key_of, quoted, text_of
from lifemix.words import flag

ALIGNING_TABS = "\t+"  # the separator when a run of tabs counts as one
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "tabs": ALIGNING_TABS, "space": " ", "comma": ","}
_SEPARATOR_NAMES |= {"semicolon": ";", "pipe": "|", "none": ""}
_DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
DATE_ORDERS = ("dmy", "mdy", "ymd")
ROUNDINGS = ("nearest", "up", "down", "no")
ROLES = {  # what a column can hold. All but `as_of` and `unit` are keywords that name a column
    "time": "times",
    "time_lower": "lower times",
    "time_upper": "upper times",
    "failures": "failures",
    "survivors": "survivors",
    "cumulative_failures": "cumulative failures",
    "at_risk": "units at risk",
    "remaining": "units remaining",
    "inspected": "units inspected",
    "shipment": "shipments",
    "start": "start dates",
    "end": "end dates",
    "as_of": "as-of dates",
    "status": "status",
    "component": "failure modes",
    "count": "counts",
    "entry": "entry ages",
    "right_truncation": "ages of right truncation",
    "unit": "units of time",
}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read` that say how to parse a table."""

    columns: dict[str, str] = field(default_factory=dict)  # role → name, number or "none"
    sheet: str | None = None
    as_of: str | None = None
    failed: tuple[str, ...] = ()
    censored: tuple[str, ...] = ()
    failed_before: tuple[str, ...] = ()
    withdrawn: tuple[str, ...] = ()
    all_failed_before: bool = False
    skip: tuple[tuple[int, int], ...] = ()  # the first and last of each run of rows
    transpose: bool = False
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
    resolution: float | None = None

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "ReadOptions":
        """Check and convert the keywords of `read`."""
        get = keywords.get
        roles = [role for role in ROLES if role not in ("as_of", "unit") and get(role) is not None]
        is_all = words(get("failed_before")) == ("all",)
        return cls(
            {role: _column_of(role, get(role)) for role in roles},
            **{name: word(get(name)) for name in ("sheet", "as_of", "unit", "encoding")},
            failed=words(get("failed")),
            censored=words(get("censored")),
            failed_before=() if is_all else words(get("failed_before")),
            withdrawn=words(get("withdrawn")),
            all_failed_before=is_all,
            skip=tuple(map(_rows_of, words(get("skip")))),
            transpose=bool(get("transpose")),
            ignore=column_names(get("ignore")),
            covariates=column_names(get("covariates")),
            labels=() if get("ignore_labels") else _labels_of(words(get("labels"))),
            separator=_separator_of(get("separator")),
            decimal=_DECIMAL_MARKS.get(_choice("decimal", get("decimal"), _DECIMAL_MARKS) or ""),
            date_order=_choice("date_order", get("date_order"), DATE_ORDERS),
            rounded=_choice(
                "rounded", "no" if get("rounded") is False else get("rounded"), ROUNDINGS
            ),
            resolution=_resolution_of(get("resolution")),
            has_scheme=get("scheme") is not None,
        )

    @property
    def stated_statuses(self) -> tuple[str, ...]:
        return self.failed + self.censored + self.failed_before + self.withdrawn

    def closes(self, role: str) -> bool:
        """Whether the user gave `none` for this role, so that no column may take it."""
        return key_of(self.columns.get(role, "")) == "none"


def arguments_of(keywords: Mapping[str, Any]) -> list[str]:
    """The command's arguments for these keywords of `read`."""
    arguments = []
    for name, value in keywords.items():
        if name in ("ignore_labels", "transpose", "ramp"):
            arguments += [flag(name)] * bool(value)
        elif name == "ignore":
            arguments += [part for each in column_names(value) for part in (flag(name), each)]
        elif name != "covariates":  # a command takes those from its effects
            is_list = name != "scheme" and not isinstance(value, str)
            arguments += [flag(name), ",".join(words(value)) if is_list else str(value)]
    return arguments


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


def _separator_of(value: Any) -> str | None:
    if value is None:
        return None
    mark = _SEPARATOR_NAMES.get(str(value).lower(), str(value))
    is_mark = len(mark) < 2 and mark.isascii() and not mark.isalnum()
    if mark != ALIGNING_TABS and (not is_mark or mark in ('"', "\r", "\n", "\0")):
        raise InputError(
            f"Cannot separate columns by {quoted(str(value))}. Give --separator one mark, such as "
            '";", or tab, tabs, space or none.'
        )
    return mark


def _choice(name: str, value: Any, choices: Iterable[str]) -> str | None:
    if value is not None and str(value).lower() not in choices:
        *first, last = (each if each.isalpha() else f'"{each}"' for each in choices)
        raise InputError(
            f"{flag(name)} must be {', '.join(first)} or {last}, not {quoted(str(value))}."
        )
    return None if value is None else str(value).lower()


def _rows_of(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"([0-9]{1,12})(?: ?- ?([0-9]{1,12}))?", text)):
        raise InputError(f"--skip takes row numbers, such as 9 or 14-16, not {quoted(text)}.")
    return int(found[1]), int(found[2] or found[1])


def _labels_of(order: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(map(key_of, order)) - {""}) < len(order):
        raise InputError(
            "--labels repeats a label or has an empty one. Write it like seal,bearing."
        )
    return order


def _resolution_of(value: Any) -> float | None:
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


def _column_of(role: str, value: Any) -> str:
    if not isinstance(value, str | Integral):
        raise InputError(
            f"{role}= takes a column's name or number. To pass the values themselves, give a dict "
            "such as {'time': [...], 'status': [...]} as the source."
        )
    return text_of(str(value))
