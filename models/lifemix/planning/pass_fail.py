"""What demonstration and assurance share: a test that passes if few enough of its units fail."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.inference.quantities import Requirement
from lifemix.planning.base import MAX_UNITS, Setting, TestPlan
from lifemix.rows.schemes import Scheme
from lifemix.rows.schemes.built_in import Type1


@dataclass(frozen=True, kw_only=True)
class PassFailPlan(TestPlan):
    requirement: Requirement
    confidence: float  # as asked for
    duration: float
    failures: int  # the most that a passing test may have


def chance_of_passing(failures: int, units: int, chance_of_failing: ArrayLike) -> Floats:
    """The binomial chance that at most `failures` of the units fail."""
    from scipy.special import bdtr

    return np.asarray(bdtr(min(failures, units), units, chance_of_failing))


def fewest_units(is_enough: Callable[[int], bool], failures: int) -> int | None:
    """The first number of units that is enough, or None if none up to the limit is.

    Under a belief, more units are not always better, so the search rises in modest steps.
    """
    low = failures
    while low < MAX_UNITS:
        high = min(max(low + 1, math.floor(1.3 * low)), MAX_UNITS)
        if is_enough(high):
            return low + 1 + bisect_left(range(low + 1, high), True, key=is_enough)
        low = high
    return None


def allowed_failures(failures: int) -> list[int]:
    """The numbers of failures to set beside the one that was asked for."""
    return list(range(max(failures - 2, 0), max(failures + 3, 4)))


def scheme_of(setting: Setting, units: int, duration: float, is_solved: bool) -> Scheme:
    """A duration that was solved for is rounded up to six digits, so that it can be typed."""
    rounded = float(Context(6, ROUND_CEILING).create_decimal(f"{duration:.10g}"))
    return setting.at_test_condition(Type1(units, rounded if is_solved else duration))
