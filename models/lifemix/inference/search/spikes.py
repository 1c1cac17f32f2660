"""Spikes: spurious maxima of a mixture's likelihood, where a component fits a few failures."""

import itertools

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.curves import Curves
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.rows.table import Data

# A spike explains fewer failures than this, and is this many times narrower than another component.
SPIKE_FAILURES, SPIKE_NARROWNESS = 5, 25
_COLLAPSED = 1e-5  # an interquartile range of log life, finer than any test records its times


def log_widths(model: Model, theta: Floats) -> Floats:
    """Each component's interquartile range of log life, as (point, component).

    With effects on shapes it is the least over the extreme conditions. It is NaN for a component
    that never fails.
    """
    theta = np.atleast_2d(theta)
    widths = np.full((len(theta), model.k), np.nan)
    with np.errstate(all="ignore"):
        for curves, j in itertools.product(map(Curves, _at_extremes(model)), model.mortal):
            lower, upper = np.log(curves.quantile(theta, [0.25, 0.75], j + 1)).T
            widths[:, j] = np.fmin(widths[:, j], upper - lower)
    return widths


def _at_extremes(model: Model) -> list[Model]:
    """The model as it is; and with effects on shapes, at each variable's levels or ends in turn."""
    effects = model.effects
    varied = {v.column for own, term in effects.terms if model.owners(own) for v in term.variables}
    codings = [coding for coding in effects.codings if not coding.is_lot]
    reference = {coding.variable.column: coding.reference for coding in codings}
    return [model] + [
        model.given(reference | {coding.variable.column: value})
        for coding in codings
        if coding.variable.column in varied
        for value in coding.levels or (coding.low, coding.high)
    ]


def failures_explained(model: Model, data: Data, theta: Floats) -> Floats:
    """The expected number of the failures that belong to each component: (point, component)."""
    curves, theta, failed = Curves(model), np.atleast_2d(theta), data.take(~data.is_censored)
    explained = np.zeros((len(theta), model.k))
    block = max(1, 1_000_000 // max(len(failed), 1))
    for first in range(0, len(theta), block):
        membership = curves.membership(theta[first : first + block], failed)
        explained[first : first + block] = failed.count @ np.nan_to_num(membership)
    return explained


def narrow_components(model: Model, theta: Floats) -> Bools:
    """Flags (point, component) for the narrowest component, if it is narrow enough for a spike."""
    widths = log_widths(model, theta)
    least, most = (pick.reduce(widths, axis=1, keepdims=True) for pick in (np.fmin, np.fmax))
    return np.asarray((widths == least) & (SPIKE_NARROWNESS * least < most))


def spikes(model: Model, data: Data, theta: Floats) -> Bools:
    """Points whose narrowest component is very narrow, and explains fewer than five failures.

    When every failure is labelled, no component can pick its own few, and nothing is a spike.
    """
    theta = np.atleast_2d(theta)
    found = np.zeros(len(theta), dtype=bool)
    if not is_unassigned(model, data):
        return found
    narrow = narrow_components(model, theta)
    suspects = np.flatnonzero(narrow.any(axis=1))
    if suspects.size:
        # Each coefficient of its own lets a component pass through one failure more.
        least = [SPIKE_FAILURES + len(model.own_coefficients(j)) for j in range(model.k)]
        is_few = failures_explained(model, data, theta[suspects]) < least
        found[suspects] = (is_few & narrow[suspects]).any(axis=1)
    return found


def collapsed(model: Model, theta: Floats, converged: Bools) -> Bools:
    """Points at which a component is closing in on a single time."""
    found = ~converged
    if found.any():
        found[~converged] = (log_widths(model, theta[found]) < _COLLAPSED).any(axis=1)
    return found
