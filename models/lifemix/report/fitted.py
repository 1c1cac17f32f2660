"""A fit's curves at chosen parameter values, and the trends in its hazard that the data support."""

from itertools import pairwise

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.results.prediction.ensemble import Ensemble
from lifemix.results.prediction.lifetime import curve_values
from lifemix.results.result import Result

_DRAWS = 600
_SURE = 0.95  # the share of plausible values that must agree on a trend
_NOTABLE = 1.2  # the least ratio of hazards that counts as one


def curve_at(result: Result, theta: Floats, what: str, times: Floats, component: int = 0) -> Floats:
    """(point, time) for the "reliability", "cdf", "hazard" or "density", which is weighted."""
    curves = Curves(result.model)
    values = curve_values(curves, what, theta, times, component)
    if what == "density" and component:
        return np.asarray(values * np.exp(curves.log_weights(theta)[:, [component - 1]]))
    return values


def typical_curve(result: Result, what: str, times: Floats, component: int = 0) -> Floats:
    """The curve at the MLE, or else the posterior median at each time."""
    if not result.uses_priors:
        return np.asarray(curve_at(result, result.inference.point, what, times, component)[0])
    ensemble = Ensemble.of(result, result.options.level, _DRAWS)
    values = curve_at(result, ensemble.theta, what, times, component)
    return np.asarray(ensemble.quantiles(values)[0])


def hazard_trends(result: Result, first: float, last: float) -> list[tuple[bool, float, float]]:
    """Between two ages, each clear trend: whether it is a rise, and where it starts and ends."""
    times = np.geomspace(first, last, 60)
    ensemble = Ensemble.of(result, result.options.level, _DRAWS)
    hazards = curve_at(result, ensemble.theta, "hazard", times)
    typical = typical_curve(result, "hazard", times)
    is_rising = typical[1:] > typical[:-1]
    turns = [0, *(np.flatnonzero(is_rising[1:] != is_rising[:-1]) + 1), times.size - 1]
    trends: list[tuple[bool, float, float]] = []
    for start, end in pairwise(turns):
        rises = bool(is_rising[start])
        low, high = (start, end) if rises else (end, start)
        is_sure = ensemble.mean((hazards[:, high] > hazards[:, low]) * 1.0) >= _SURE
        if is_sure and typical[high] > _NOTABLE * typical[low]:
            since = trends.pop()[1] if trends and trends[-1][0] == rises else float(times[start])
            trends.append((rises, since, float(times[end])))
    return trends
