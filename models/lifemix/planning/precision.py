"""The number of units that gives an interval of a stated width."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.inference.quantities import Quantity
from lifemix.inference.search.curvature import critical_z
from lifemix.planning.base import MAX_UNITS, Setting, TestPlan
from lifemix.planning.estimand import Estimand
from lifemix.planning.information import type1_information
from lifemix.planning.simulation import checked, simulate_estimates
from lifemix.rows.schemes.built_in import Type1
from lifemix.rows.schemes.conditions import condition_text
from lifemix.words import counted

_DRAWS = 1024  # another seed then moves the number of units by about 1%
_OTHER_DURATIONS = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0)  # as multiples of the one asked for


@dataclass(frozen=True, kw_only=True)
class EstimationPlan(TestPlan):
    """A plan whose aim is to estimate one quantity."""

    quantity: Quantity
    value: float  # of the quantity, at the centre of the belief
    confidence: float
    sd_log: float
    factor: float  # the interval runs from the estimate over this to the estimate times this
    expected_failures: float


@dataclass(frozen=True)
class DurationOption:
    duration: float
    units: int | None  # that reach the same precision; None if over the limit
    expected_failures: float | None


@dataclass(frozen=True, kw_only=True)
class PrecisionPlan(EstimationPlan):
    kind = "precision"

    duration: float
    trade_off: tuple[DurationOption, ...]


def interval_factor(sd_log: float, confidence: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.exp(critical_z(confidence) * sd_log))


def require_a_failure(setting: Setting, theta: Floats, units: int, duration: float) -> None:
    """Refuse a test from which no estimate at all is to be expected."""
    if (expected := units * setting.chance_of_failing(theta, duration).mean()) < 1:
        where = f" at {condition_text(setting.test)}" if setting.test else ""
        raise InputError(
            f"With {counted(units, 'unit')}{where}, only {expected:.2g} failures are expected, so "
            "the test would estimate nothing. Lengthen --duration, or raise --units or the stress. "
            "To show a requirement without failures, use `lifemix plan demonstration`."
        )


def plan_precision(
    setting: Setting,
    quantity: Quantity,
    confidence: float,
    duration: float,
    factor: float | None,
    units: int | None,
) -> PrecisionPlan:
    """The fewest units whose interval is within `factor`, or else the factor that `units` give."""
    estimand = Estimand.of(setting.belief, quantity, _DRAWS)
    theta, z = estimand.theta, critical_z(confidence)
    information = type1_information(setting, theta, duration)
    if units:
        require_a_failure(setting, theta, units, duration)
    estimand.require_estimable(information, setting.constant_coefficients([setting.test or {}]))
    one_unit = float(estimand.sd_log(information))
    wanted = math.log(factor) / z if factor else one_unit / math.sqrt(units or 1)

    def option(length: float) -> DurationOption:
        own = information if length == duration else type1_information(setting, theta, length)
        needed = float(np.square(estimand.sd_log(own) / wanted)) * (1 - 1e-12)
        if not needed <= MAX_UNITS:
            return DurationOption(length, None, None)
        count = max(math.ceil(needed), 1)
        return DurationOption(
            length, count, count * float(setting.chance_of_failing(theta, length).mean())
        )

    chosen = option(duration)
    if chosen.units is None or chosen.expected_failures is None:
        reach = interval_factor(one_unit / math.sqrt(MAX_UNITS), confidence)
        best = f" Even that many reach only a factor of {reach:.5g}." * (reach < 1e6)
        belief = "" if setting.belief.is_certain else ", narrow the belief"
        raise InputError(
            f"This needs over {MAX_UNITS:,} units.{best} Raise --factor, lengthen --duration"
            f"{belief}, or choose a quantity nearer to the ages tested."
        )
    sd_log = one_unit / math.sqrt(chosen.units)
    scheme = setting.at_test_condition(Type1(chosen.units, duration))
    plan = PrecisionPlan(
        scheme=scheme,
        quantity=quantity,
        value=float(quantity.values(setting.belief.model, setting.belief.centre)),
        confidence=confidence,
        units=chosen.units,
        duration=duration,
        sd_log=sd_log,
        factor=interval_factor(sd_log, confidence),
        expected_failures=chosen.expected_failures,
        trade_off=tuple(option(duration * multiple) for multiple in _OTHER_DURATIONS),
        caveats=estimand.caveats(information),
    )
    return checked(plan, simulate_estimates(setting, scheme, quantity, confidence), sd_log=sd_log)
