"""Would a comparison prefer the labelled components to be joined the other way?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.diagnostics.fitted import Fitted
from lifemix.engine.curves import Curves
from lifemix.errors import Caveat, InputError
from lifemix.inference.maxima.maximum import find_maximum
from lifemix.inference.resampling import spaced
from lifemix.model.spec import Model

NEGLIGIBLE_ELPD = 4.0
_REACH = 2.0  # times the oldest age, up to which the two curves are compared
_LEAST_GAP = 0.02  # in reliability
_DRAWS = 200
_FAILURES_FOR_A_TIE = 500  # with fewer, a true mixture ties as often as true competing risks do


@dataclass(frozen=True, eq=False)
class _Best:
    """A structure at its maximum. Its elpd is about that, less one for each parameter."""

    model: Model
    theta: Floats
    elpd: float

    @classmethod
    def of(cls, fitted: Fitted, competing: bool) -> _Best:
        model = _joined(fitted.model, competing).placed(fitted.compact)
        best = find_maximum(model, fitted.compact, fitted.options.rng("structure"))
        return cls(model, best.theta, best.log_likelihood - len(model.free))

    def reliability(self, ages: Floats) -> Floats:
        return np.asarray(np.exp(Curves(self.model).logsf(self.theta, ages)[0]))


def wrong_structure(fitted: Fitted) -> Caveat | None:
    """If the other is clearly better; or is as good, simpler, and soon gives other answers."""
    model, data = fitted.model, fitted.compact
    if len(model.mortal) < 2 or not data.is_labelled or data.component[data.is_censored].any():
        return None  # a survivor's label says that the groups were there from the start
    try:
        own, other = (_Best.of(fitted, each) for each in (model.competing, not model.competing))
    except InputError:  # too few failures for a maximum, and so for a verdict
        return None
    gain, remedy = other.elpd - own.elpd, f"--model '{other.model}'"
    if gain > NEGLIGIBLE_ELPD:
        finding = (
            "A mixture, in which each unit can fail in one way only, predicts these data clearly "
            "better than competing risks"
            if model.competing
            else "Competing risks, in which every unit can fail in each way, predict these data "
            "clearly better than a mixture"
        )
        return Caveat(
            "wrong_structure",
            f"{finding} (by about {gain:,.0f} in elpd). Estimates and predictions from {model} may "
            f"be far off. Fit {remedy}, or --model auto.",
        )
    is_simpler = other.model.competing and len(other.model.free) < len(own.model.free)
    is_tie = gain >= -NEGLIGIBLE_ELPD and fitted.data.failed >= _FAILURES_FOR_A_TIE
    if is_simpler and is_tie and (parting := _parting(fitted, own, other)):
        return Caveat(
            "wrong_structure",
            "Competing risks explain these data as well as a mixture and more simply, and "
            f"{parting}. The weights, and answers at such ages, hold only if each unit can fail in "
            f"just one way. If every unit can fail in each way, fit {remedy}.",
            model.weights,
        )
    return None


def _parting(fitted: Fitted, own: _Best, other: _Best) -> str | None:
    """Where the two curves first differ by more than the fit's own uncertainty."""
    if not len(fitted.draws):
        return None
    ages = fitted.data.last_seen.max() * np.linspace(0.1, _REACH, 20)
    spread = np.nanstd(np.exp(fitted.curves.logsf(spaced(fitted.draws, _DRAWS), ages)), axis=0)
    mixed, competing = own.reliability(ages), other.reliability(ages)
    is_apart = np.abs(mixed - competing) > np.maximum(2 * spread, _LEAST_GAP)
    if not is_apart.any():
        return None
    first = int(is_apart.argmax())
    return (
        f"put reliability at age {fitted.time_text(ages[first])} at {competing[first]:.2g} "
        f"instead of {mixed[first]:.2g}"
    )


def _joined(model: Model, competing: bool) -> Model:
    """With what was said of the components, but without priors or lots, which have no maximum."""
    is_own = competing == model.competing
    families = model.components if is_own else [model.components[j] for j in model.mortal]
    effects = [
        f"{target} ~ {term}"
        for target, term in model.effects.terms
        if not term.is_lot and (is_own or target not in model.weights)
    ]
    fixed = {
        name: value
        for name, value in model.fixed.items()
        if name.partition(":")[0] not in model.weights and ":sd(" not in name
    }
    return Model(families, None, fixed, model.all_shared, competing=competing, effects=effects)
