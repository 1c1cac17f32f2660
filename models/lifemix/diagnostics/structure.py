"""Check whether labelled failures suit competing risks better than a mixture, or the reverse."""

import numpy as np

from lifemix.caveats.wrong_structure import CompetingIsAsGood, OtherIsBetter
from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.engine.curves import Curves
from lifemix.errors import InputError
from lifemix.inference.maxima.maximum import Maximum, find_maximum
from lifemix.inference.resampling import evenly_spaced
from lifemix.model.spec import Model

NEGLIGIBLE_ELPD = 4.0  # the usual limit below which a difference in elpd is called small
_HORIZON = 2.0  # times the oldest age, up to which the two curves are compared
_LEAST_GAP = 0.02  # in reliability; a smaller difference changes few decisions
_DRAWS = 200  # enough for the sd of a reliability
_FAILURES_FOR_A_TIE = 500  # with fewer, a true mixture ties as often as true competing risks do


def wrong_structure(fitted: Fitted) -> OtherIsBetter | CompetingIsAsGood | None:
    """Evidence if the other structure is clearly better, or as good, simpler and yet different."""
    model, data = fitted.model, fitted.compact
    if len(model.mortal) < 2 or not data.is_labelled or data.component[data.is_censored].any():
        return None  # a survivor's label says that the groups were there from the start
    try:
        own, other = (_maximum(fitted, each) for each in (model.competing, not model.competing))
    except InputError:  # too few failures for a maximum, and so for a verdict
        return None
    ours, theirs = own.target.model, other.target.model
    # An elpd is about the greatest log-likelihood, less one for each parameter.
    gain = (other.log_likelihood - len(theirs.free)) - (own.log_likelihood - len(ours.free))
    if gain > NEGLIGIBLE_ELPD:
        return OtherIsBetter(str(model), str(theirs), theirs.competing, gain)
    is_simpler = theirs.competing and len(theirs.free) < len(ours.free)
    is_tie = gain >= -NEGLIGIBLE_ELPD and fitted.data.failed >= _FAILURES_FOR_A_TIE
    return _first_difference(fitted, own, other) if is_simpler and is_tie else None


def _first_difference(fitted: Fitted, own: Maximum, other: Maximum) -> CompetingIsAsGood | None:
    """The first age at which the two curves differ by more than the fit's own uncertainty."""
    if not len(fitted.draws):
        return None
    ages = fitted.data.last_seen.max() * np.linspace(0.1, _HORIZON, 20)
    spread = np.nanstd(
        np.exp(fitted.curves.logsf(evenly_spaced(fitted.draws, _DRAWS), ages)), axis=0
    )
    mixed, competing = (
        np.exp(Curves(each.target.model).logsf(each.theta, ages)[0]) for each in (own, other)
    )
    is_apart = np.abs(mixed - competing) > np.maximum(2 * spread, _LEAST_GAP)
    if not is_apart.any():
        return None
    age, *reliabilities = (float(each[is_apart.argmax()]) for each in (ages, competing, mixed))
    weights, unit = fitted.model.weights, fitted.data.unit
    return CompetingIsAsGood(str(other.target.model), weights, age, unit, *reliabilities)


def _maximum(fitted: Fitted, competing: bool) -> Maximum:
    """The maximum likelihood of the components as competing risks or as a mixture, without lots."""
    model, data = fitted.model, fitted.compact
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
    joined = Model(families, None, fixed, model.all_shared, competing=competing, effects=effects)
    return find_maximum(joined.placed(data), data, fitted.options.rng("structure"))


CHECK = Check(wrong_structure, order=70)
