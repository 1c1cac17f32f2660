"""Take in a user's family: note what it computes now, and check that its formulas agree."""

from __future__ import annotations

import copy
import re

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.errors import InputError
from lifemix.families.base import Family, Parameter
from lifemix.families.graphs import Evaluator
from lifemix.families.probes import LOG_AGES, telling_ages, trial_parameters
from lifemix.families.support import guarded_formulas, needs_guard, support_of

_TOLERANCE = 2e-4  # PyTensor keeps some constants in 32 bits
# For each fingerprint that has passed: whether it needs a guard, and where its support lies.
_passed: dict[str, tuple[bool, dict[str, object]]] = {}


def vetted(family: Family) -> Family:
    """A checked copy, which later changes to the user's object do not reach."""
    if family.is_built_in or family.unvetted is not None:
        return family
    _require_description(family)
    original, fingerprint = copy.copy(family), family.fingerprint
    is_new = fingerprint not in _passed
    is_guarded, support = (needs_guard(original), {}) if is_new else _passed[fingerprint]
    taken = copy.copy(original)
    vars(taken).update(unvetted=original, _fingerprint=fingerprint)
    if is_guarded:
        vars(taken).update(guarded_formulas(original))
    if is_new and not family.never_fails:
        _require_agreement(taken)
        support = support_of(taken)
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
    trial = {formula: Evaluator(family, formula) for formula in formulas}
    was_tried = False
    for theta in trial_parameters(family):
        ages = telling_ages(trial["logsf"], theta)
        if ages.size:
            with np.errstate(all="ignore"):
                _Trial(family, trial, theta, ages).run()
            was_tried = True
    if not was_tried:
        raise InputError(
            f"In the family {family.name}, logsf does not fall with age at any of the parameters "
            "tried. It must be the log of the share that outlives x. If the support has two ends, "
            "use pt.switch to give 0 before it and -inf after it. If ordinary values do not suit "
            "the parameters, give the family a `start`."
        )


class _Trial:
    """The formulas at one set of parameters."""

    def __init__(
        self, family: Family, formulas: dict[str, Evaluator], theta: list[float], ages: Floats
    ) -> None:
        self.family, self.formulas, self.theta = family, formulas, theta
        gaps = np.diff(ages)
        self.x = ages[1:-1]
        self.step = 1e-3 * np.minimum(np.minimum(gaps[:-1], gaps[1:]), self.x)

    def at(self, formula: str, *columns: Floats) -> Floats:
        return self.formulas[formula](self.theta, *columns)

    def run(self) -> None:
        x, step = self.x, self.step
        ages = np.exp(LOG_AGES)
        if (is_lost := np.isnan(everywhere := self.at("logsf", ages))).sum() > 1:
            advice = "Use pt.switch to give 0 before the support, and -inf after it"
            raise self.fault(is_lost, ages, everywhere, "logsf gives {:g}", advice)
        log_sf, density = self.at("logsf", x), np.exp(self.at("logpdf", x))
        survival = np.exp(log_sf)
        fall = (np.exp(self.at("logsf", x - step)) - np.exp(self.at("logsf", x + step))) / (
            2 * step
        )
        is_wrong = ~np.isclose(density, fall, _TOLERANCE, 0) & (step > 1e-11 * x)
        if is_wrong.sum() > 1:  # one age may sit on a jump in the hazard
            found = "logpdf gives a density of {:.6g}, but the slope of logsf implies {:.6g}"
            advice = "The density must be minus the derivative of the survival: correct one of them"
            raise self.fault(is_wrong, x, [density, fall], found, advice)
        cdf = np.exp(self.at("logcdf", x))
        if (is_wrong := ~np.isclose(cdf, 1 - survival, _TOLERANCE, 1e-9)).any():
            found = "logcdf gives a share of {:.6g}, but logsf implies {:.6g}"
            advice = "Correct logcdf, or leave it out"
            raise self.fault(is_wrong, x, [cdf, 1 - survival], found, advice)
        if "quantile" in self.formulas:
            back = self.at("quantile", np.log1p(-survival), log_sf)
            if (is_wrong := ~(np.abs(back - x) <= step + 1e-9 * x) & (density > 0)).any():
                found = "quantile gives {:.6g} for the shares that logsf gives there"
                raise self.fault(is_wrong, x, back, found, "Correct quantile, or leave it out")

    def fault(
        self, is_wrong: Bools, x: Floats, values: Floats | list[Floats], found: str, advice: str
    ) -> InputError:
        wrong = np.flatnonzero(is_wrong)
        i = wrong[wrong.size // 2]
        pairs = zip(self.family.parameters, self.theta, strict=True)
        place = ", ".join([f"x={x[i]:.6g}", *(f"{p.name}={value:.6g}" for p, value in pairs)])
        return InputError(
            f"The formulas of the family {self.family.name} do not make a distribution. At "
            f"{place}, {found.format(*np.atleast_2d(values)[:, i])}. {advice}."
        )
