"""Sensitivity: how far a small change in the posterior would move an answer, in its own sds.

To first order, a mean moves by its covariance with the change. Normal scores of the answer make
that the same on any scale. Where it cannot be worked out, the sensitivity is infinite.
"""

import math
from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.diagnostics.coarseness import rounding_step
from lifemix.diagnostics.sensitivity import stated_log_prior
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.errors import InputError
from lifemix.inference.resampling import thin
from lifemix.prediction.conditions import distinct_rows
from lifemix.prediction.evaluation import Evaluation, Scale
from lifemix.results.result import Result

_MOST_ROWS = 500  # failures that stand for all; the result is only compared with a threshold


def prior_sensitivity(result: Result, found: Evaluation) -> float:
    """The shift for each unit of the power to which the prior is raised (power scaling)."""
    try:
        target = Target(result.model, result.data.take(slice(1)))
        with np.errstate(all="ignore"):
            return _shift(found, stated_log_prior(target, found.ensemble.theta))
    except InputError:  # a PyMC prior does not survive saving
        return math.inf


def rounding_sensitivity(result: Result, found: Evaluation) -> float:
    """The shift if each failure came half a rounding step earlier."""
    step, rows = rounding_step(result.data), result.data.take(result.data.is_exact)
    if step is None or result.model.effects.has_lots:  # a new lot's draws do not suit the rows
        return math.inf
    covariates = (each.values for each in rows.covariates.values())
    first, places = distinct_rows(rows.lower, rows.component, *covariates)
    chosen, shares = thin(first.astype(float), np.bincount(places, rows.count) * 1.0, _MOST_ROWS)
    listed, curves, theta = (
        rows.take(chosen.astype(int)),
        Curves(result.model),
        found.ensemble.theta,
    )
    earlier = listed.lower - np.minimum(step, listed.lower - listed.entry) / 2
    with np.errstate(invalid="ignore"):
        logs = curves.row_log_likelihood(theta, replace(listed, lower=earlier, upper=earlier))
        change = (logs - curves.row_log_likelihood(theta, listed)) @ shares * rows.units
    if np.isfinite(change).mean() < 0.5:
        return math.inf
    shift = _shift(found, change)
    if found.scale is Scale.COUNT and found.interval and (width := np.ptp(found.interval)):
        # Chance widens a count's interval beyond that of its mean, and so dilutes the shift.
        shift *= min(1.0, np.ptp(found.ensemble.summary(found.values)["eti"]) / width)
    return shift


def _shift(found: Evaluation, change: Floats) -> float:
    from scipy.special import ndtri

    usable = np.isfinite(change) & ~np.isnan(found.values)
    if not usable.any():
        return math.inf
    weights = found.ensemble.weights[usable] / found.ensemble.weights[usable].sum()
    places = np.unique(found.values[usable], return_inverse=True)[1]
    masses = np.bincount(places, weights)
    scores = ndtri(np.clip(np.cumsum(masses) - masses / 2, 1e-9, 1 - 1e-9))[places]
    return float(abs(weights @ (scores * (change[usable] - weights @ change[usable]))))
