"""Numbers and names as a reader of a figure or a report should see them."""

import math

from lifemix.inference.result import Summary
from lifemix.results.result import Result

MISSING = "–"
INTERVAL_NAMES = {
    "hdi": "HPD",
    "eti": "equal-tailed",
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


def percent(share: float | None) -> str:
    """With enough digits to tell a share from 0% and from 100%."""
    if share is None or math.isnan(share):
        return MISSING
    gap = min(share, 1 - share)
    if gap < 1e-6:
        return "under 0.0001%" if share < 0.5 else "over 99.9999%"
    return f"{100 * share:.{max(0, -1 - math.floor(math.log10(gap) + 1e-9))}f}%"


def interval_of(summary: Summary) -> tuple[str, tuple[float | None, float | None]]:
    """The most trustworthy interval that a parameter has, and its name."""
    for kind, name in INTERVAL_NAMES.items():
        if ends := summary.intervals.get(kind):
            return name, ends
    return "", (None, None)


def parameter_unit(result: Result, name: str) -> str:
    parameter, unit = result.model.parameter(name), result.data.unit
    if not unit:
        return ""
    if parameter.log_time:
        return f"log of {unit}"
    if parameter.time_power in (0, 1, -1):
        return ("", unit, f"1 / {unit}")[int(parameter.time_power)]
    return f"({unit})^{parameter.time_power:g}"
