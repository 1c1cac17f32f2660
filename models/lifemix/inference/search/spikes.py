"""Where to start a search for maxima, and which maxima are only spikes."""

from __future__ import annotations

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.model.spec import Model
from lifemix.model.starts import points_alike
from lifemix.rows.table import Data

SPIKE_FAILURES = 5
SPIKE_NARROWNESS = 25


def faint_starts(target: Target, data: Data) -> Floats:
    """Unconstrained points with all but one component next to nothing: the one-component fits."""
    model = target.model
    if not ((model.remainder or model.competing) and is_unassigned(model, data)):
        return np.empty((0, target.dim))
    kinds = {type(family): j for j, family in enumerate(model.components)}
    shares = np.maximum(np.eye(model.k)[list(kinds.values())], 1e-15)
    return target.to_free(points_alike(model, data, shares))


def is_unassigned(model: Model, data: Data) -> bool:
    """Whether some failures could belong to more than one component."""
    mortal = sum(not family.never_fails for family in model.components)
    return mortal > 1 and not data.component[~data.is_censored].all()


def log_widths(model: Model, theta: Floats) -> Floats:
    """(point, component): the interquartile range of log life; NaN for one that never fails."""
    curves, theta = Curves(model), np.atleast_2d(theta)
    widths = np.full((len(theta), model.k), np.nan)
    with np.errstate(all="ignore"):
        for j, family in enumerate(model.components):
            if not family.never_fails:
                lower, upper = np.log(curves.quantile(theta, [0.25, 0.75], j + 1)).T
                widths[:, j] = upper - lower
    return widths


def failures_explained(model: Model, data: Data, theta: Floats) -> Floats:
    """(point, component): the failures' summed membership."""
    curves, theta, failed = Curves(model), np.atleast_2d(theta), data.take(~data.is_censored)
    explained = np.zeros((len(theta), model.k))
    block = max(1, 1_000_000 // max(len(failed), 1))
    for first in range(0, len(theta), block):
        membership = curves.membership(theta[first : first + block], failed)
        explained[first : first + block] = failed.count @ np.nan_to_num(membership)
    return explained


def narrow_components(model: Model, theta: Floats) -> Bools:
    """(point, component): the narrowest, if it is narrow enough beside another to be a spike."""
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
        is_few = failures_explained(model, data, theta[suspects]) < SPIKE_FAILURES
        found[suspects] = (is_few & narrow[suspects]).any(axis=1)
    return found
