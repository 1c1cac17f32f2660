"""The number of units that gives an interval of a stated width."""

import math
from dataclasses import dataclass

import numpy as np

from lifemix.errors import InputError
from lifemix.inference.quantities import Quantity
from lifemix.inference.search.curvature import critical_z
from lifemix.planning.base import MAX_UNITS, Setting
from lifemix.planning.estimation import Estimand, EstimationPlan, interval_factor, with_simulation
from lifemix.planning.information import type1_information
from lifemix.rows.schemes.built_in import Type1

_DRAWS = 1024  # another seed then moves the number of units by about 1%
_OTHER_DURATIONS = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0)  # as multiples of the one asked for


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


def plan_precision(
    setting: Setting, quantity: Quantity, duration: float, factor: float | None, units: int | None
) -> PrecisionPlan:
    """The fewest units whose interval is within `factor`, or else the factor that `units` give."""
    estimand = Estimand(setting, quantity, _DRAWS)
    theta, z = estimand.theta, critical_z(setting.confidence)
    information = type1_information(setting, theta, duration)
    if units:
        estimand.require_a_failure(units, duration)
    estimand.require_estimable(information)
    one_unit = float(estimand.sd_log(information))
    wanted = math.log(factor) / z if factor else one_unit / math.sqrt(units or 1)

    def option(length: float) -> DurationOption:
        own = information if length == duration else type1_information(setting, theta, length)
        needed = float(np.square(estimand.sd_log(own) / wanted)) * (1 - 1e-12)
        if not needed <= MAX_UNITS:
            return DurationOption(length, None, None)
        count = max(math.ceil(needed), 1)
        chance = float(setting.chance_of_failing(theta, length).mean())
        return DurationOption(length, count, count * chance)

    chosen = option(duration)
    if chosen.units is None or chosen.expected_failures is None:
        reach = interval_factor(one_unit / math.sqrt(MAX_UNITS), setting.confidence)
        best = f" Even that many reach only a factor of {reach:.5g}." * (reach < 1e6)
        belief = "" if setting.belief.is_certain else ", narrow the belief"
        raise InputError(
            f"This needs over {MAX_UNITS:,} units.{best} Raise --factor, lengthen --duration"
            f"{belief}, or choose a quantity nearer to the ages tested."
        )
    if chosen.expected_failures < 1:
        raise InputError(
            f"So wide an interval seems to need only {chosen.expected_failures:.2g} failures, but "
            "such a test would estimate nothing. Lower --factor."
        )
    sd_log = one_unit / math.sqrt(chosen.units)
    scheme = setting.at_test_condition(Type1(chosen.units, duration))
    common = estimand.plan(scheme, information, sd_log, chosen.expected_failures)
    others = tuple(option(duration * multiple) for multiple in _OTHER_DURATIONS)
    plan = PrecisionPlan(**vars(common), duration=duration, trade_off=others)
    return with_simulation(setting, plan)
