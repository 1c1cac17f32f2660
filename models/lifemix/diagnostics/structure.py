"""Would a comparison prefer the labelled components to be joined the other way?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.wrong_structure import CompetingIsAsGood, OtherIsBetter
from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.engine.curves import Curves
from lifemix.errors import InputError
from lifemix.inference.maxima.maximum import find_maximum
from lifemix.inference.resampling import spaced
from lifemix.model.spec import Model

NEGLIGIBLE_ELPD = 4.0  # the usual limit below which a difference in elpd is called small
_HORIZON = 2.0  # times the oldest age, up to which the two curves are compared
_LEAST_GAP = 0.02  # in reliability; a smaller difference changes few decisions
_DRAWS = 200  # enough for the sd of a reliability
_FAILURES_FOR_A_TIE = 500  # with fewer, a true mixture ties as often as true competing risks do


@dataclass(frozen=True, eq=False)
class _Maximum:
    """A structure at its maximum. Its elpd is about that, less one for each parameter."""

    model: Model
    theta: Floats
    elpd: float

    @classmethod
    def of(cls, fitted: Fitted, competing: bool) -> _Maximum:
        model = _joined(fitted.model, competing).placed(fitted.compact)
        best = find_maximum(model, fitted.compact, fitted.options.rng("structure"))
        return cls(model, best.theta, best.log_likelihood - len(model.free))

    def reliability(self, ages: Floats) -> Floats:
        return np.asarray(np.exp(Curves(self.model).logsf(self.theta, ages)[0]))


def wrong_structure(fitted: Fitted) -> OtherIsBetter | CompetingIsAsGood | None:
    """Warns if the other structure is clearly better, or as good and simpler with another curve."""
    model, data = fitted.model, fitted.compact
    if len(model.mortal) < 2 or not data.is_labelled or data.component[data.is_censored].any():
        return None  # a survivor's label says that the groups were there from the start
    try:
        own, other = (_Maximum.of(fitted, each) for each in (model.competing, not model.competing))
    except InputError:  # too few failures for a maximum, and so for a verdict
        return None
    gain = other.elpd - own.elpd
    if gain > NEGLIGIBLE_ELPD:
        return OtherIsBetter(str(model), str(other.model), other.model.competing, gain)
    is_simpler = other.model.competing and len(other.model.free) < len(own.model.free)
    is_tie = gain >= -NEGLIGIBLE_ELPD and fitted.data.failed >= _FAILURES_FOR_A_TIE
    return _first_difference(fitted, own, other) if is_simpler and is_tie else None


def _first_difference(fitted: Fitted, own: _Maximum, other: _Maximum) -> CompetingIsAsGood | None:
    """The first age at which the two curves differ by more than the fit's own uncertainty."""
    if not len(fitted.draws):
        return None
    ages = fitted.data.last_seen.max() * np.linspace(0.1, _HORIZON, 20)
    spread = np.nanstd(np.exp(fitted.curves.logsf(spaced(fitted.draws, _DRAWS), ages)), axis=0)
    mixed, competing = own.reliability(ages), other.reliability(ages)
    is_apart = np.abs(mixed - competing) > np.maximum(2 * spread, _LEAST_GAP)
    if not is_apart.any():
        return None
    age, *reliabilities = (float(each[is_apart.argmax()]) for each in (ages, competing, mixed))
    weights, unit = fitted.model.weights, fitted.data.unit
    return CompetingIsAsGood(str(other.model), weights, age, unit, *reliabilities)


def _joined(model: Model, competing: bool) -> Model:
    """The components as competing risks or as a mixture, without priors or lots."""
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


CHECK = Check(wrong_structure, order=70)
