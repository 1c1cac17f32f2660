"""The names of intervals, units, components and modes, for figures and pages."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from lifemix.inference.contract import Summary
from lifemix.interpretation.figure_values import describe_quantity
from lifemix.results.result import Result
from lifemix.words import series

INTERVAL_NAMES = {
    "eti": "equal-tailed",
    "hdi": "HPD",
    "profile": "profile",
    "boot_t": "bootstrap-t",
    "boot_p": "bootstrap",
    "wald": "Wald",
}


def interval_of(summary: Summary) -> tuple[str, tuple[float | None, float | None]]:
    """The most trustworthy interval that a parameter has, and its name."""
    for kind, name in INTERVAL_NAMES.items():
        if ends := summary.intervals.get(kind):
            return name, ends
    return "", (None, None)


def some_of(names: Sequence[str], most: int = 6) -> str:
    """Such as `a, b and 5 more`."""
    return series(
        names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    )


def spoken_unit(unit: str | None) -> tuple[float, str]:
    """A factor and a word, so that a sentence says `1,390 h` and not `1.39 1000 h`."""
    multiple = re.fullmatch(r"(10*|1(?:,000)+) ?([^\W\d].*)", unit or "")
    if multiple and len(multiple[1]) < 20:
        return float(multiple[1].replace(",", "")), multiple[2]
    return 1.0, f"× {unit}" if unit and unit[0].isdigit() else unit or ""


def singular(unit: str) -> str:
    """`hour` for `hours`. A symbol such as `ms` stays as it is."""
    return unit.removesuffix("s") if re.search(r"[a-z]{3}s$", unit) else unit


def meaning_of(result: Result, name: str) -> str:
    """What a parameter, or a quantity such as `b_life(10)`, stands for."""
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


def separate_modes(result: Result) -> dict[str, Mapping[str, Any]]:
    """The separate modes of the posterior by name, if there are several."""
    modes = result.inference.figures.get("modes") or ()
    named = {f"Explanation {chr(ord('A') + i)}": mode for i, mode in enumerate(modes)}
    return named if len(named) > 1 else {}
