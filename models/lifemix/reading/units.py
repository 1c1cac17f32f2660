"""Units of life, as people spell them."""

import math
from collections.abc import Sequence

from lifemix.errors import InputError
from lifemix.reading.text import key_of, quoted

_SPELLINGS = {
    "seconds": "s sec secs second seconds sekunden",
    "minutes": "min mins minute minutes minuten",
    "hours": "h hr hrs hour hours std stunden betriebsstunden heures horas ore",
    "days": "d day days tage jours dias",
    "weeks": "wk wks week weeks wochen semaines semanas",
    "months": "mo month months monate mois meses",
    "years": "y yr yrs year years jahre",
    "cycles": "cycle cycles zyklen lastwechsel ciclos",
    "kilocycles": "kcycles kilocycles",
    "miles": "mi mile miles",
    "km": "km kms kilometer kilometers kilometre kilometres",
    "revolutions": "revs revolutions",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
DAY = 86_400.0  # seconds
_SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": DAY,
    "weeks": 7 * DAY,
    "months": 365.25 * DAY / 12,
    "years": 365.25 * DAY,
}
_SCALES = (_SECONDS, {"km": 1.0, "miles": 1.609344}, {"cycles": 1.0, "kilocycles": 1000.0})


def conversion(unit: str, into: str) -> float | None:
    """How many of `into` make one `unit`; None if they measure different things."""
    sizes = (scale[unit] / scale[into] for scale in _SCALES if unit in scale and into in scale)
    return 1.0 if unit == into else next(sizes, None)


def finest(units: Sequence[str]) -> str:
    """The smallest of the units that measure the same thing as the first."""
    return min(units, key=lambda unit: conversion(unit, units[0]) or math.inf)


def unit_named(text: str | None) -> str | None:
    """The standard name of the unit that is spelt so, if it is one."""
    return UNITS.get(key_of(text or ""))


def seconds_in(unit: str | None) -> float:
    """The seconds in a unit of time, which is days by default."""
    name = unit_named(unit or "days")
    if name not in _SECONDS:
        raise InputError(
            f"Time between dates cannot be counted in {quoted(unit or '')}. Give --unit one of: "
            f"{', '.join(_SECONDS)}."
        )
    return _SECONDS[name]
