"""Read the numbers of an option such as `--b-life 1,10`, keeping each as it was typed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from lifemix.errors import InputError
from lifemix.rows.table import MAX_UNITS
from lifemix.validation import number_or_nan
from lifemix.words import flag

Asked: TypeAlias = str | float | Iterable[str | float] | None

MAX_VALUES = 1000  # of one option; each is answered on its own, so more would take minutes


@dataclass(frozen=True)
class Allowed:
    """The numbers that an option accepts, with the words and the example for a refusal."""

    words: str
    example: str
    holds: Callable[[float], bool]


AGE = Allowed("a time of 0 or more", "100,1000", lambda x: x >= 0)
DURATION = Allowed("a time above 0", "100,1000", lambda x: x > 0)
PERCENT = Allowed("a percentage above 0 and below 100", "1,10", lambda x: 0 < x < 100)
PERIOD = Allowed("a return period above 1", "10,100", lambda x: x > 1)
COST = Allowed("a cost above 0", "85", lambda x: x > 0)
SHARE = Allowed("a probability above 0 and below 1", "0.95", lambda x: 0 < x < 1)
RANK = Allowed(
    f"a whole number from 1 to {MAX_UNITS:.0e}",
    "10",
    lambda x: 1 <= x <= MAX_UNITS and x.is_integer(),
)
UNITS = Allowed("a whole number of units", "500,500,0", lambda x: 0 <= x <= 1e12 and x.is_integer())
PERIODS = Allowed("a number of periods from 1 to 240", "6", lambda x: x in range(1, 241))


def read_values(name: str, asked: Asked, allowed: Allowed) -> dict[str, float]:
    """The values of one option, from a number, from text such as "1,5", or from a list."""
    return {word: _number(name, word, allowed) for word in _words(name, asked)}


def read_list(name: str, asked: Asked, allowed: Allowed) -> tuple[float, ...]:
    """The values of one option in their order, with any repeats."""
    return tuple(_number(name, word, allowed) for word in _words(name, asked))


def _words(name: str, asked: Asked) -> list[str]:
    """Split an option's value at commas into the texts of its numbers."""
    if asked is None:
        return []
    given: Any = asked.tolist() if isinstance(asked, np.ndarray) else asked
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    items = given if is_list else [given]
    words = [word.strip() for item in items for word in str(item).split(",")]
    if len(words) > MAX_VALUES:
        raise InputError(f"{flag(name)} has {len(words):,} values. Give at most {MAX_VALUES:,}.")
    for word in words:
        if len(word) == 3 and word.startswith("0") and word.isdecimal():
            raise InputError(
                f"{word!r} in {flag(name)} looks like part of a larger number, but commas "
                "separate values here. Write numbers without a thousands separator."
            )
    return words


def read_one(name: str, asked: Asked, allowed: Allowed) -> float | None:
    """The value of an option that takes one number, or None if it was not given."""
    values = list(read_values(name, asked, allowed).values())
    if len(values) > 1:
        raise InputError(f"{flag(name)} takes one number, such as {allowed.example.split(',')[0]}.")
    return values[0] if values else None


def _number(name: str, word: str, allowed: Allowed) -> float:
    value = number_or_nan(word)
    if not (math.isfinite(value) and allowed.holds(value)):
        raise InputError(
            f"{word!r} in {flag(name)} is not {allowed.words}. "
            f"Write it like {flag(name)} {allowed.example}."
        )
    return value
