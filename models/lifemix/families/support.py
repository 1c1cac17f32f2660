"""Find the support of a user's family, and give its formulas their right values outside it.

Formulas copied from a paper hold only inside it. Outside they give NaN, or a survival above 1.
"""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lifemix.families.graphs import Evaluator
from lifemix.families.logspace import Tensor, pt
from lifemix.families.probes import LOG_AGES, trial_parameters

if TYPE_CHECKING:
    from lifemix.families.base import Family

_EARLIEST, _LATEST = np.exp(LOG_AGES[[0, -1]])
_ROUNDING = 1e-12
_BEFORE_AND_AFTER = {
    "logpdf": (-math.inf, -math.inf),
    "logsf": (0.0, -math.inf),
    "logcdf": (-math.inf, 0.0),
}


def needs_guard(family: Family) -> bool:
    """Whether the formulas stop making sense at some age, other than by overflow far in a tail."""
    logpdf, logsf = Evaluator(family, "logpdf"), Evaluator(family, "logsf")
    ages = np.exp(LOG_AGES)
    for theta in trial_parameters(family):
        density, survival = logpdf(theta, ages), logsf(theta, ages)
        is_outside = np.isnan(density) | ~(survival <= _ROUNDING)
        if is_outside.any() and not is_outside.all():
            return True
    return False


def support_of(family: Family) -> dict[str, object]:
    """The attributes that say where a family's support lies, for formulas that hold at all ages."""
    logpdf, trials = Evaluator(family, "logpdf"), trial_parameters(family)
    found: dict[str, object] = {"begins_at": None, "ends_at": None}
    for i, parameter in enumerate(family.parameters):
        sides = {
            tuple(np.isfinite(logpdf(theta, theta[i] * np.array([1 - 1e-6, 1 + 1e-6]))))
            for theta in trials
            if theta[i] > 0
        }
        for attribute, pattern in (("begins_at", (False, True)), ("ends_at", (True, False))):
            if sides == {pattern}:
                found[attribute] = parameter.name
    # Overflow far in a tail looks like an end too, but that only costs the searches a check.
    has_gaps = any(np.isneginf(logpdf(theta, np.exp(LOG_AGES))).any() for theta in trials)
    return found | {"has_moving_support": has_gaps and not family.never_fails}


def guarded_formulas(family: Family) -> dict[str, partial[Tensor]]:
    return {formula: partial(_guarded, family, formula) for formula in _BEFORE_AND_AFTER}


def _guarded(family: Family, formula: str, x: Tensor, *parameters: Tensor) -> Tensor:
    from pytensor.gradient import disconnected_grad

    def is_outside(age: Tensor) -> Tensor:
        age = pt.as_tensor_variable(age)
        density, survival = family.logpdf(age, *parameters), family.logsf(age, *parameters)
        return pt.isnan(density) | pt.isnan(survival) | pt.gt(survival, np.float64(_ROUNDING))

    # With a gap at one end only, that is the side. Nothing tells the sides of two gaps apart.
    before, after = _BEFORE_AND_AFTER[formula]
    ends_early = pt.isnan(family.logsf(pt.as_tensor_variable(_LATEST), *parameters))
    if before != after:
        after = pt.switch(is_outside(_EARLIEST), pt.switch(ends_early, math.nan, before), after)
    outside = is_outside(x)
    # PyTensor's gradient would carry the NaN out of the unused branch.
    safe = [pt.switch(outside, disconnected_grad(each), each) for each in (x, *parameters)]
    inside = getattr(family, formula)(*safe)
    if formula != "logpdf":  # within rounding of the first age, a survival may pass 1
        inside = pt.switch(pt.gt(family.logsf(*safe), 0), before, inside)
    return pt.switch(outside, after, inside)
