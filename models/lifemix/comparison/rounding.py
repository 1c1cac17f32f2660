"""Read tied failure times as the intervals that they probably stand for.

A score of densities rewards a narrow component on a tied value, so rounding alone can make a
mixture win. A score of intervals cannot be won that way.
"""

import math
from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.tied_times import ScoredAsIntervals
from lifemix.errors import InputError
from lifemix.fitting.pipeline import infer
from lifemix.inference.contract import Options
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.rows.table import Data

_FAMILIES = ("weibull", "lognormal")


def as_intervals(data: Data, options: Options) -> tuple[Data, ScoredAsIntervals] | None:
    """The data as intervals, under the rounding that a single family fits best, if any."""
    roundings = _roundings(data)
    return max(roundings, key=lambda each: _best_single(each[0], options), default=None)


def _roundings(data: Data) -> list[tuple[Data, ScoredAsIntervals]]:
    """Each plausible reading of the times: rounded up or to nearest, or found at inspections."""
    times, places = np.unique(data.lower[data.is_exact], return_inverse=True)
    if times.size < 2:
        return []
    step, at = float(np.diff(times).min()), times[places]
    if np.abs(times / step - np.round(times / step)).max() > 1e-6:
        if 2 * times.size > data.count[data.is_exact].sum():
            return []
        before = np.append(0.0, times)[places]
        return [(_between(data, before, at), ScoredAsIntervals("inspections", None))]
    # No time is recorded as 0, so the first step takes in all before it.
    is_first = at < 1.5 * step
    last = data.lower.max()
    end = last if (data.lower[data.is_censored] == last).any() else math.inf
    up = np.where(is_first, 0.0, at - step), at
    nearest = np.where(is_first, 0.0, at - step / 2), np.minimum(at + step / 2, end)
    return [
        (_between(data, *up), ScoredAsIntervals("up", step)),
        (_between(data, *nearest), ScoredAsIntervals("nearest", step)),
    ]


def _between(data: Data, after: Floats, by: Floats) -> Data:
    """The data with each exact failure replaced by the interval (`after`, `by`]."""
    lower, upper = data.lower.copy(), data.upper.copy()
    lower[data.is_exact], upper[data.is_exact] = after, by
    return replace(data, lower=lower, upper=upper, scheme=None)


def _best_single(data: Data, options: Options) -> float:
    """The highest maximised log-likelihood among `_FAMILIES`."""
    best = -math.inf
    for family in _FAMILIES:
        try:
            found = infer(*match(Model(family), data), options, "mle")[0].figures["log_likelihood"]
        except InputError:
            continue
        best = best if found is None else max(best, found)
    return best
