"""Numbers and names for figures and pages, which are read. The terminal's are also pasted."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from lifemix.inference.contract import Summary
from lifemix.interpretation.figure_values import describe_quantity
from lifemix.results.result import Result

MISSING = "–"
INTERVAL_NAMES = {
    "eti": "equal-tailed",
    "hdi": "HPD",
    "profile": "profile",
    "boot_t": "bootstrap-t",
    "boot_p": "bootstrap",
    "wald": "Wald",
}


def number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "infinite"
    if value == 0:
        return "0"
    rounded = f"{value:.{digits - 1}e}"
    leading, power = rounded.split("e")
    if -5 < int(power) < 9:
        return f"{float(rounded):,.{max(0, digits - 1 - int(power))}f}"
    return f"{leading}e{int(power)}"


def decimals(value: float | None, places: int = 0) -> str:
    return MISSING if value is None else f"{value:,.{places}f}"


def percent(share: float | None, digits: int = 3) -> str:
    """With enough digits to tell a share from 0% and from 100%."""
    if share is None or math.isnan(share):
        return MISSING
    gap = min(share, 1 - share)
    if gap < -1e-9:  # a Wald interval may leave the range
        return f"{100 * share:.1f}%"
    if gap < 1e-6:
        return "under 0.0001%" if share < 0.5 else "over 99.9999%"
    return f"{100 * share:.{max(0, digits - 4 - math.floor(math.log10(gap) + 1e-9))}f}%"


def span(ends: Iterable[Any] | None, write: Callable[[Any], str]) -> str:
    """Such as `2.1 to 3.4`."""
    texts = [] if ends is None else [write(end) for end in ends]
    return " to ".join(texts) if set(texts) - {MISSING} else MISSING


def with_span(
    estimate: float | None, ends: Iterable[Any] | None, write: Callable[[Any, int], str]
) -> tuple[str, str]:
    """An estimate and its interval, with the fewest digits that tell the three numbers apart."""
    values = [estimate, *(() if ends is None else ends)]
    for digits in range(3, 9):
        if len({write(value, digits) for value in values}) == len(set(values)):
            break
    else:
        digits = 3
    return write(estimate, digits), span(values[1:], lambda end: write(end, digits))


def interval_of(summary: Summary) -> tuple[str, tuple[float | None, float | None]]:
    """The most trustworthy interval that a parameter has, and its name."""
    for kind, name in INTERVAL_NAMES.items():
        if ends := summary.intervals.get(kind):
            return name, ends
    return "", (None, None)


def spoken_unit(unit: str | None) -> tuple[float, str]:
    """A factor and a word, so that a sentence says `1,390 h` and not `1.39 1000 h`."""
    multiple = re.fullmatch(r"(10*|1(?:,000)+) ?([^\W\d].*)", unit or "")
    if multiple and len(multiple[1]) < 20:
        return float(multiple[1].replace(",", "")), multiple[2]
    return 1.0, "time units" if not unit else f"× {unit}" if unit[0].isdigit() else unit


def singular(unit: str) -> str:
    """`hour` for `hours`. A symbol such as `ms` stays as it is."""
    return unit.removesuffix("s") if re.search(r"[a-z]{3}s$", unit) else unit


def meaning_of(result: Result, name: str) -> str:
    """Of a parameter, or of a quantity such as `b_life(10)`."""
    if name in result.model.reported:
        return result.model.parameter(name).meaning
    return describe_quantity(name).meaning


def parameter_unit(result: Result, name: str) -> str:
    unit = result.data.unit
    if not unit:
        return ""
    is_own = name in result.model.reported
    parameter = result.model.parameter(name) if is_own else describe_quantity(name)
    if parameter.log_time:
        return f"log of {unit}"
    if parameter.time_power in (0, 1, -1):
        return ("", unit, f"1 / {unit}")[int(parameter.time_power)]
    return f"({unit})^{parameter.time_power:g}"


def component_name(result: Result, number: int) -> str:
    name = result.data.component_name(number)
    return name[0].upper() + name[1:]


def rival_modes(result: Result) -> dict[str, Mapping[str, Any]]:
    """The separate modes of the posterior by name, if there are several."""
    modes = result.inference.figures.get("modes") or ()
    named = {f"Explanation {chr(ord('A') + i)}": mode for i, mode in enumerate(modes)}
    return named if len(named) > 1 else {}


def digits_to_show_spread(summary: Summary, least: int) -> int:
    """Enough that the ends of a narrow interval differ."""
    centre, spread = summary.estimate, summary.sd
    low, high = summary.intervals.get("eti") or (None, None)
    if low is not None and high is not None:  # a minor mode can rule the mean and sd
        centre, spread = max(abs(low), abs(high)), (high - low) / 4
    if not centre or not spread:
        return least
    ratio = abs(centre / spread)
    return max(least, 2 + math.ceil(math.log10(min(ratio, 1e8)))) if ratio > 1 else least
