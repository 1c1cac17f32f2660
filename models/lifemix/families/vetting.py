"""Check a user's family: that its formulas agree with each other, and where its support lies.

Formulas copied from a paper hold only inside the support. Outside it they give NaN, or a survival
above 1, so the checked copy guards them to give the right values there.
"""

import copy
import math
import re
from functools import partial

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.errors import InputError
from lifemix.families.base import Family, Parameter
from lifemix.families.graphs import Evaluator
from lifemix.families.logspace import Tensor, pt
from lifemix.families.probes import LOG_AGES, quantile_ages, trial_parameters

_TOLERANCE = 2e-4  # PyTensor keeps some constants in 32 bits
_AGES = np.exp(LOG_AGES)
_EARLIEST, _LATEST = np.exp(LOG_AGES[[0, -1]])
_ROUNDING = 1e-12  # a log survival this far above 0 is put down to rounding
_BEFORE_AND_AFTER = {
    "logpdf": (-math.inf, -math.inf),
    "logsf": (0.0, -math.inf),
    "logcdf": (-math.inf, 0.0),
}
# For each fingerprint that has passed: whether it needs a guard, and where its support lies.
_passed: dict[str, tuple[bool, dict[str, object]]] = {}


def vetted(family: Family) -> Family:
    """A checked copy, which later changes to the user's object do not reach."""
    if family.is_built_in or family.unvetted is not None:
        return family
    _require_description(family)
    original, fingerprint = copy.copy(family), family.fingerprint
    is_new = fingerprint not in _passed
    is_guarded, support = (_needs_guard(original), {}) if is_new else _passed[fingerprint]
    taken = copy.copy(original)
    vars(taken).update(unvetted=original, _fingerprint=fingerprint)
    if is_guarded:
        vars(taken).update({name: partial(_guarded, original, name) for name in _BEFORE_AND_AFTER})
    if is_new and not family.never_fails:
        _require_agreement(taken)
        support = _support_of(taken)
    vars(taken).update(support)
    _passed[fingerprint] = is_guarded, support
    return taken


def _require_description(family: Family) -> None:
    kind = type(family).__name__
    if not (hasattr(family, "name") and hasattr(family, "parameters")):
        raise InputError(f"Give the class {kind} a `name` and `parameters`.")
    if not isinstance(family.name, str) or re.search(r"[+*]|^\s*$", family.name):
        raise InputError(f"The `name` of {kind} must be text without + or *, not {family.name!r}.")
    parameters = family.parameters
    if not (
        isinstance(parameters, tuple | list) and all(isinstance(p, Parameter) for p in parameters)
    ):
        raise InputError(
            f"The `parameters` of {kind} must be a tuple such as (Parameter('scale'),). A tuple "
            "of one needs that comma."
        )
    for parameter in parameters:
        if not parameter.low < parameter.high:
            raise InputError(f"In {kind}, the `low` of {parameter.name} must be below its `high`.")
        if parameter.rate_of not in (None, *(p.name for p in parameters)):
            raise InputError(
                f"In {kind}, {parameter.name} is the `rate_of` {parameter.rate_of!r}, which is "
                "not one of the parameters."
            )


def _require_agreement(family: Family) -> None:
    formulas = ["logpdf", "logsf", "logcdf", *["quantile"] * family.has_quantile]
    evaluators = {formula: Evaluator(family, formula) for formula in formulas}
    was_tried = False
    for theta in trial_parameters(family):
        ages = quantile_ages(evaluators["logsf"], theta)
        if ages.size:
            with np.errstate(all="ignore"):
                _require_agreement_at(family, evaluators, theta, ages)
            was_tried = True
    if not was_tried:
        raise InputError(
            f"In the family {family.name}, logsf does not fall with age at any of the parameters "
            "tried. It must be the log of the share that outlives x. If the support has two ends, "
            "use pt.switch to give 0 before it and -inf after it. If ordinary values do not suit "
            "the parameters, give the family a `start`."
        )


def _require_agreement_at(
    family: Family, evaluators: dict[str, Evaluator], theta: list[float], ages: Floats
) -> None:
    """Check that the density, CDF and quantile agree with `logsf`, at the parameters `theta`."""
    at = {formula: partial(evaluator, theta) for formula, evaluator in evaluators.items()}

    def fault(
        is_wrong: Bools, x: Floats, values: list[Floats], found: str, advice: str
    ) -> InputError:
        wrong = np.flatnonzero(is_wrong)
        i = wrong[wrong.size // 2]
        pairs = zip(family.parameters, theta, strict=True)
        place = ", ".join([f"x={x[i]:.6g}", *(f"{p.name}={value:.6g}" for p, value in pairs)])
        return InputError(
            f"The formulas of the family {family.name} do not make a distribution. At "
            f"{place}, {found.format(*(each[i] for each in values))}. {advice}."
        )

    if (is_lost := np.isnan(everywhere := at["logsf"](_AGES))).sum() > 1:
        advice = "Use pt.switch to give 0 before the support, and -inf after it"
        raise fault(is_lost, _AGES, [everywhere], "logsf gives {:g}", advice)
    x, gaps = ages[1:-1], np.diff(ages)
    step = 1e-3 * np.minimum(np.minimum(gaps[:-1], gaps[1:]), x)
    log_sf, density = at["logsf"](x), np.exp(at["logpdf"](x))
    survival = np.exp(log_sf)
    fall = (np.exp(at["logsf"](x - step)) - np.exp(at["logsf"](x + step))) / (2 * step)
    is_wrong = ~np.isclose(density, fall, _TOLERANCE, 0) & (step > 1e-11 * x)
    if is_wrong.sum() > 1:  # one age may sit on a jump in the hazard
        found = "logpdf gives a density of {:.6g}, but the slope of logsf implies {:.6g}"
        advice = "The density must be minus the derivative of the survival: correct one of them"
        raise fault(is_wrong, x, [density, fall], found, advice)
    cdf = np.exp(at["logcdf"](x))
    if (is_wrong := ~np.isclose(cdf, 1 - survival, _TOLERANCE, 1e-9)).any():
        found = "logcdf gives a share of {:.6g}, but logsf implies {:.6g}"
        raise fault(is_wrong, x, [cdf, 1 - survival], found, "Correct logcdf, or leave it out")
    if "quantile" in at:
        back = at["quantile"](np.log1p(-survival), log_sf)
        if (is_wrong := ~(np.abs(back - x) <= step + 1e-9 * x) & (density > 0)).any():
            found = "quantile gives {:.6g} for the shares that logsf gives there"
            raise fault(is_wrong, x, [back], found, "Correct quantile, or leave it out")


def _needs_guard(family: Family) -> bool:
    """Whether the formulas stop making sense at some age, other than by overflow far in a tail."""
    logpdf, logsf = Evaluator(family, "logpdf"), Evaluator(family, "logsf")
    for theta in trial_parameters(family):
        density, survival = logpdf(theta, _AGES), logsf(theta, _AGES)
        is_outside = np.isnan(density) | ~(survival <= _ROUNDING)
        if is_outside.any() and not is_outside.all():
            return True
    return False


def _support_of(family: Family) -> dict[str, object]:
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
    has_gaps = any(np.isneginf(logpdf(theta, _AGES)).any() for theta in trials)
    return found | {"has_moving_support": has_gaps and not family.never_fails}


def _guarded(family: Family, formula: str, x: Tensor, *parameters: Tensor) -> Tensor:
    """A family's formula inside its support, and the formula's limit on either side of it."""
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
