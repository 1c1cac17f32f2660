"""A fit's curves against time: pointwise intervals, point estimates and the hazard's trends."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.errors import InputError, unknown_name
from lifemix.prediction.ensemble import Ensemble
from lifemix.results.result import Result

_CURVES = ("reliability", "cdf", "density", "hazard")
_LEAST_LOG_SF = -1e12  # below it, the log density and log survival no longer differ by any digits
# The draws are thinned until their error is about the width of a plotted line.
_BAND_DRAWS, _TYPICAL_DRAWS = 2000, 600
_MEDIAN_DRAWS = 4000  # for a table with three digits
_SURE = 0.95  # the share of the draws that must agree on a trend
_NOTABLE = 1.2  # the least ratio of hazards that counts as a trend


def curve_values(
    curves: Curves, what: str, theta: Floats, times: ArrayLike, component: int = 0
) -> Floats:
    """The reliability, CDF, density or hazard at each row of `theta`, as (point, time)."""
    if what != "hazard":
        function = {"reliability": curves.logsf, "cdf": curves.logcdf}.get(what, curves.logpdf)
        return np.asarray(np.exp(function(theta, times, component)))
    log_sf = curves.logsf(theta, times, component)
    with np.errstate(all="ignore"):
        hazard = np.exp(curves.logpdf(theta, times, component) - log_sf)
    return np.where(log_sf < _LEAST_LOG_SF, np.inf, hazard)


@dataclass(frozen=True, eq=False)
class Band:
    """A fitted curve and its pointwise interval."""

    times: Floats
    estimate: Floats
    low: Floats
    high: Floats


def band(
    result: Result, what: str, times: ArrayLike, component: int = 0, level: float | None = None
) -> Band:
    """A fitted curve with its pointwise interval, for plots of your own.

    Parameters
    ----------
    result : Fit
        The fit. For a model with effects, pass `fit.given(condition)`.
    what : {"reliability", "cdf", "density", "hazard"}
        The curve.
    times : array_like
        The ages at which to evaluate it.
    component : int, optional
        One component alone, counted from 1. The default, 0, is the whole model.
    level : float, optional
        The level of the interval. The default is the fit's.

    Returns
    -------
    Band
        The arrays `times`, `estimate`, `low` and `high`. The estimate is the posterior mean, or
        for the hazard, which is unbounded, the median. After `mle` it is the value at the MLE.

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", "mle", seed=1)
    >>> band(fit, "reliability", [1, 2]).estimate.round(2)
    array([0.95, 0.77])
    """
    if what not in _CURVES:
        raise unknown_name("curve", what, _CURVES)
    if not 0 <= component <= result.model.k:
        raise InputError(f"Choose a component from 1 to {result.model.k}, or 0 for the whole.")
    ensemble = Ensemble.of(result, level, _BAND_DRAWS)
    at = np.asarray(times, dtype=float).ravel()
    found = np.empty((3, at.size))
    for block in ensemble.blocks(at.size):
        values = curve_values(ensemble.curves, what, ensemble.theta, at[block], component)
        found[:, block] = ensemble.quantiles(values)
        if what != "hazard":
            found[0, block] = ensemble.mean(values)
    if ensemble.mle is not None:
        found[0] = curve_values(ensemble.curves, what, ensemble.mle, at, component)[0]
    return Band(at, *found)


def curve_at(
    result: Result, theta: Floats, what: str, times: ArrayLike, component: int = 0
) -> Floats:
    """A fit's curve as (point, time). A component's density is multiplied by its weight."""
    curves = Curves(result.model)
    values = curve_values(curves, what, theta, times, component)
    if what == "density" and component:
        return np.asarray(values * np.exp(curves.log_weights(theta)[:, [component - 1]]))
    return values


def typical_curve(result: Result, what: str, times: Floats, component: int = 0) -> Floats:
    """The curve at the MLE, or else the posterior median at each time."""
    if not result.is_bayesian:
        return np.asarray(curve_at(result, result.inference.point, what, times, component)[0])
    ensemble = Ensemble.of(result, limit=_TYPICAL_DRAWS)
    values = curve_at(result, ensemble.theta, what, times, component)
    return np.asarray(ensemble.quantiles(values)[0])


def hazard_trends(result: Result, first: float, last: float) -> list[tuple[bool, float, float]]:
    """The hazard's clear rises and falls between two ages, each as (is a rise, start, end)."""
    times = np.geomspace(first, last, 60)
    ensemble = Ensemble.of(result, limit=_TYPICAL_DRAWS)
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


def median_lives(result: Result) -> Floats:
    """Each component's median life, in three rows: its median over the draws, low and high."""
    ensemble = Ensemble.of(result, limit=_MEDIAN_DRAWS)
    return ensemble.quantiles(ensemble.curves.median_life(ensemble.theta))
