"""Failure times rounded so coarsely that taking them as exact biases the estimates."""

from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.coarse_times import CoarseTimes
from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.engine.target import Target
from lifemix.inference.resampling import evenly_spaced
from lifemix.rows.table import Data

NOTABLE_BIAS = 0.6  # the bias, in sds, that is reported; a 95% interval then covers 91 times in 100
_NOTICEABLE = 0.01  # of an estimate: with enough data, any rounding is many standard deviations
_TIMES_EXAMINED = 5_000  # enough to recognise a grid
_DRAWS = 300  # these give the bias to about a tenth of itself
_LEAST_DRAWS = 30  # with fewer, the covariance below is mostly noise


def coarse_times(fitted: Fitted) -> CoarseTimes | None:
    """Evidence if rounding the failure times up would have biased some estimate noticeably."""
    step = None if fitted.data.exact_times else rounding_step(fitted.data)
    if step is None or len(fitted.draws) < _LEAST_DRAWS:
        return None
    draws = evenly_spaced(fitted.draws, _DRAWS)
    shifts = _shifts(fitted, draws, step)
    low, middle, high = np.quantile(draws, [0.16, 0.5, 0.84], axis=0)
    shifts[np.abs(shifts) * (high - low) / 2 < _NOTICEABLE * np.abs(middle)] = 0.0
    worst = int(np.abs(shifts).argmax())
    if not abs(shifts[worst]) >= NOTABLE_BIAS:
        return None
    return CoarseTimes(step, fitted.data.unit, fitted.model.free[worst], -float(shifts[worst]))


def rounding_step(data: Data) -> float | None:
    """The step of the grid on which the failures lie, if they are tied on one."""
    rows = np.flatnonzero(data.is_exact)
    rows = rows[:: 1 + rows.size // _TIMES_EXAMINED]
    times = np.unique(data.lower[rows])
    if times.size < 2 or data.count[rows].sum() < times.size + 2:
        return None
    gaps = np.diff(times)
    for parts in (1, 2, 3):
        steps = gaps / (gaps.min() / parts)
        # Months counted in days are 28 to 31 apart.
        if np.mean(np.abs(steps - steps.round()) <= 0.11) >= 0.9:
            return float(np.median(gaps / steps.round()))
    return None


def _shifts(fitted: Fitted, draws: Floats, step: float) -> Floats:
    """How far each estimate would move, in sds, if every failure came half a step earlier.

    To first order, a change in the log-likelihood moves each mean by its covariance with that
    change. Normal scores of the draws keep a long tail from dominating.
    """
    from scipy.special import ndtri

    rows = fitted.compact
    earlier = rows.lower - np.minimum(step, rows.lower - rows.entry) / 2
    lower, upper = (np.where(rows.is_exact, earlier, ends) for ends in (rows.lower, rows.upper))
    moved = replace(rows, lower=lower, upper=upper)
    points = fitted.target.to_free(draws)
    change = Target(fitted.model, moved).log_likelihood(points).value
    change = change - fitted.target.log_likelihood(points).value
    usable = np.isfinite(change)
    if usable.sum() < len(draws) / 2:
        return np.zeros(draws.shape[1])
    change = np.clip(change[usable], *np.quantile(change[usable], [0.01, 0.99]))
    scores = ndtri((draws[usable].argsort(axis=0).argsort(axis=0) + 0.5) / change.size)
    return np.asarray((change - change.mean()) @ scores / change.size)


CHECK = Check(coarse_times, order=50)
