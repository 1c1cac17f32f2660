"""What the data's values measure: lives, strengths, or maxima such as annual floods."""

import re
from dataclasses import dataclass

from lifemix.reading.units import UNITS
from lifemix.results.result import Result


@dataclass(frozen=True)
class Measure:
    """The words that reports and figures use for one kind of value."""

    title: str  # of the report
    noun: str
    axis: str
    point: str  # one value on that axis
    above: str  # the label of the survival function
    below: str  # the label of the CDF


LIFE = Measure("Lifetime analysis", "life", "Time", "age", "Share surviving", "Share failed")
STRENGTH = Measure(
    "Strength analysis", "strength", "Strength", "load", "Share surviving", "Share failed"
)
MAXIMUM = Measure(
    "Extreme value analysis", "level", "Level", "level", "Share exceeding", "Cumulative probability"
)

_UNIT_PATTERNS = {
    MAXIMUM: r"/ ?(s|sec|h)\b|\b(cfs|cms|cumecs?|ft|feet|mm|inch(es)?|mph|knots?)\b",
    STRENGTH: r"\b([kmg]?pa|[kp]si|[km]?n|lbf|kgf|k?v|volts?|bar)\b",
}
_HEADING_PATTERNS = {
    LIFE: r"time|life|lives|\bage\b|duration",
    MAXIMUM: (
        r"flood|flow|discharge|peak|precip|gust|surge|level|height|\bmax"
        r"|(?<![a-z])(rain|wave)|wind(?!shield|screen|ing|ow)"  # not strain, microwave or winding
    ),
    STRENGTH: r"strength|stress|strain|load|force|toughness|pressure|voltage",
}


def measure_of(result: Result) -> Measure:
    """Whether the values are lives, strengths or maxima, judged by unit, heading and then family.

    The answer chooses the report's words and questions, and never changes a number.
    """
    data = result.data
    unit, heading = (data.unit or "").casefold(), (data.heading or "").casefold()
    if "/" not in unit and UNITS.keys() & re.findall(r"[a-z]+", unit):
        return LIFE
    # `time` is the standard heading, under which any kind of value may stand.
    clues = [(unit, _UNIT_PATTERNS)] + [(heading, _HEADING_PATTERNS)] * (heading != "time")
    for text, patterns in clues:
        for measure, pattern in patterns.items():
            if re.search(pattern, text):
                return measure
    has_gev = any(family.name == "gev" for family in result.model.components)
    return MAXIMUM if has_gev and not data.censored else LIFE


def axis_label(result: Result) -> str:
    """The label of the data's axis, such as `Time (hours)`."""
    return with_unit(measure_of(result).axis, result.data.unit)


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name
