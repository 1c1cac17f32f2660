"""How far a small change in the log posterior would move an answer, in standard deviations.

To first order, a mean moves by its covariance with the change. Normal scores of the answer make
that the same on any scale. Where it cannot be worked out, the pull is infinite.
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
from lifemix.prediction.ensemble import Reply
from lifemix.prediction.tested import alike_rows
from lifemix.results.result import Result

_MOST_ROWS = 500


def prior_pull(result: Result, found: Reply) -> float:
    """For each unit of the power to which the prior is raised."""
    try:
        target = Target(result.model, result.data.take(slice(1)))
        with np.errstate(all="ignore"):
            return _pull(found, stated_log_prior(target, found.ensemble.theta))
    except InputError:  # a PyMC prior does not survive saving
        return math.inf


def rounding_pull(result: Result, found: Reply) -> float:
    """If each failure came half a step earlier. A count's own chance dilutes it."""
    step, rows = rounding_step(result.data), result.data.take(result.data.is_exact)
    if step is None or result.model.effects.has_lots:  # a new lot's draws do not suit the rows
        return math.inf
    covariates = (each.values for each in rows.covariates.values())
    first, places = alike_rows(rows.lower, rows.component, *covariates)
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
    pull = _pull(found, change)
    if found.is_count and (width := np.ptp(found.answer["eti"])):
        pull *= min(1.0, np.ptp(found.ensemble.summary(found.values)["eti"]) / width)
    return pull


def _pull(found: Reply, change: Floats) -> float:
    from scipy.special import ndtri

    usable = np.isfinite(change) & ~np.isnan(found.values)
    if not usable.any():
        return math.inf
    weights = found.ensemble.weights[usable] / found.ensemble.weights[usable].sum()
    places = np.unique(found.values[usable], return_inverse=True)[1]
    masses = np.bincount(places, weights)
    scores = ndtri(np.clip(np.cumsum(masses) - masses / 2, 1e-9, 1 - 1e-9))[places]
    return float(abs(weights @ (scores * (change[usable] - weights @ change[usable]))))
