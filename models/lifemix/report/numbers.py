"""Numbers as text, for pages, figures and the terminal."""

import math
from collections.abc import Callable, Iterable
from typing import Any

MISSING = "-"
Ends = Iterable[float | None] | None  # of an interval
Writer = Callable[[Any, int], str]  # takes a value and a number of significant digits


def number(value: float | None, digits: int = 3, *, plain: bool = False) -> str:
    """`value` to `digits` significant digits, with an exponent only if it is tiny or huge.

    A `plain` number is for pasting: it has no thousands separators, and keeps every whole digit.
    """
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    power = int(scientific.partition("e")[2])
    if not -5 < power < (7 if plain else 9):
        return scientific
    places = max(0, digits - 1 - power)
    return f"{value:.{places}f}" if plain else f"{float(scientific):,.{places}f}"


def decimals(value: float | None, places: int = 0) -> str:
    """`value` to a fixed number of decimal places."""
    return MISSING if value is None or not math.isfinite(value) else f"{value:z.{places}f}"


def probability(value: float | None, digits: int = 4) -> str:
    """A probability, with the digits to show how far it is from 1 as well as from 0."""
    if value is None or not 0.99 < value < 1:
        return number(value, digits, plain=True)
    return decimals(value, min(max(digits - 1, 2 - math.floor(math.log10(1 - value))), 16))


def percent(share: float | None, digits: int = 3) -> str:
    """A proportion as a percentage, with enough digits to tell it from 0% and from 100%."""
    if share is None or math.isnan(share):
        return MISSING
    gap = min(share, 1 - share)
    if gap < -1e-9:  # a Wald interval may leave the range
        return f"{100 * share:.1f}%"
    if gap < 1e-6:
        return "under 0.0001%" if share < 0.5 else "over 99.9999%"
    return f"{100 * share:.{max(0, digits - 4 - math.floor(math.log10(gap) + 1e-9))}f}%"


def widened_to(estimate: float | None, ends: Ends) -> tuple[float | None, float | None]:
    """An interval, stretched if need be to hold its estimate.

    A posterior mean lies outside its interval when a few draws differ greatly from the rest. Below
    a likely threshold, for example, a reliability is exactly 1 in nearly every draw. An interval
    of 1 to 1 would then claim a certainty that the fit does not have.
    """
    low, high = (None, None) if ends is None else ends
    if estimate is None or low is None or high is None:
        return low, high
    return min(low, estimate), max(high, estimate)


def interval_text(ends: Ends, write: Callable[[Any], str]) -> str:
    """An interval as text, such as `2.1 to 3.4`."""
    texts = [] if ends is None else [write(end) for end in ends]
    return " to ".join(texts) if set(texts) - {MISSING} else MISSING


def estimate_and_interval(estimate: float | None, ends: Ends, write: Writer) -> tuple[str, str]:
    """An estimate and its interval as two texts, with the fewest digits that tell them apart."""
    values = [estimate, *(() if ends is None else widened_to(estimate, ends))]
    enough = (
        digits
        for digits in range(3, 9)
        if len({write(value, digits) for value in values}) == len(set(values))
    )
    digits = next(enough, 3)
    texts = dict.fromkeys(write(end, digits) for end in values[1:])  # "never", not "never to never"
    return write(estimate, digits), " to ".join(texts) or MISSING
