"""Answers about one new unit: reliability, hazard, quantiles and mean residual life."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.errors import InputError, unknown_name
from lifemix.results.prediction.ensemble import Answer, Ensemble
from lifemix.results.prediction.questions import read_level
from lifemix.results.result import Result

_CURVES = ("reliability", "cdf", "density", "hazard")
_LEAST_LOG_SF = -1e12  # below it, the log density and log survival no longer differ by any digits
_BAND_DRAWS = 2000
_RESIDUAL_DRAWS = 8000
_FARTHEST_HAZARD = 500.0  # tails are continued as powers beyond this cumulative hazard


def curve_values(
    curves: Curves, what: str, theta: Floats, times: ArrayLike, component: int = 0
) -> Floats:
    """(point, time) for one of `_CURVES`."""
    if what != "hazard":
        function = {"reliability": curves.logsf, "cdf": curves.logcdf}.get(what, curves.logpdf)
        return np.asarray(np.exp(function(theta, times, component)))
    log_sf = curves.logsf(theta, times, component)
    with np.errstate(all="ignore"):
        hazard = np.exp(curves.logpdf(theta, times, component) - log_sf)
    return np.where(log_sf < _LEAST_LOG_SF, np.inf, hazard)


@dataclass(frozen=True, eq=False)
class Band:
    """A fitted curve and its pointwise interval, which has no width if the fit has no draws."""

    times: Floats
    estimate: Floats
    low: Floats
    high: Floats


def band(
    result: Result, what: str, times: ArrayLike, component: int = 0, level: float | None = None
) -> Band:
    """The "reliability", "cdf", "density" or "hazard" at `times`, of the model or one component.

    The estimate is the mean over the draws; for the hazard, which is unbounded, the median.
    """
    if what not in _CURVES:
        raise unknown_name("curve", what, _CURVES)
    if not 0 <= component <= result.model.k:
        raise InputError(f"Choose a component from 1 to {result.model.k}, or 0 for the whole.")
    ensemble = Ensemble.of(result, read_level(level, result.options.level), _BAND_DRAWS)
    at = np.asarray(times, dtype=float).ravel()
    found = np.empty((3, at.size))
    for block in ensemble.blocks(at.size):
        values = curve_values(ensemble.curves, what, ensemble.theta, at[block], component)
        found[:, block] = ensemble.quantiles(values)
        if what != "hazard":
            found[0, block] = ensemble.mean(values)
    return Band(at, *found)


def reliability(ensemble: Ensemble, time: float) -> Answer:
    return ensemble.summary(np.exp(ensemble.curves.logsf(ensemble.theta, time)), by_mean=True)


def hazard(ensemble: Ensemble, time: float) -> Answer:
    return ensemble.summary(curve_values(ensemble.curves, "hazard", ensemble.theta, time))


def b_life(ensemble: Ensemble, percent: float) -> Answer:
    return _quantile(ensemble, math.log(percent) - math.log(100), math.log1p(-percent / 100))


def return_level(ensemble: Ensemble, period: float) -> Answer:
    return _quantile(ensemble, math.log1p(-1 / period), -math.log(period))


def _quantile(ensemble: Ensemble, log_cdf: float, log_sf: float) -> Answer:
    times = ensemble.curves.invert(ensemble.theta, np.array([log_cdf]), np.array([log_sf]))
    answer = ensemble.summary(times)
    if ensemble.has_immortals:
        answer["chance_never"] = float(ensemble.mean(np.isinf(times[:, 0]) * 1.0))
    return answer


def mean_residual_life(ensemble: Ensemble, age: float) -> Answer:
    ensemble = ensemble.thinned(_RESIDUAL_DRAWS)
    means = residual_means(ensemble.curves, ensemble.theta, age)
    answer = ensemble.summary(means)
    if ensemble.has_immortals:
        answer["note"] = "Some units never fail, so the mean further life is infinite."
    elif not np.isfinite([answer["estimate"], *(answer["eti"] or ())]).all():
        answer["note"] = (
            f"With a chance of {ensemble.mean(np.isinf(means) * 1.0):.0%}, the lives have so long "
            "a tail that their mean is infinite. Ask for B-lives instead."
        )
    return answer


def residual_means(curves: Curves, theta: Floats, age: float) -> Floats:
    """The mean further life at `age`, for each point."""
    model, values = curves.model, curves.model.values(theta)
    if any(family.never_fails for family in model.components):
        return np.full(len(theta), np.inf)
    powers = [
        np.broadcast_to(family.moment_limit(*(values[name] for name in names)), len(theta))
        for family, names in zip(model.components, model.component_names, strict=True)
    ]
    if model.competing:
        return _residual_mean(curves, theta, age, 0, np.sum(powers, axis=0))
    total, log_weights = np.zeros(len(theta)), curves.log_weights(theta)
    for j, power in enumerate(powers, 1):
        with np.errstate(invalid="ignore"):
            log_share = (curves.logsf(theta, age, j) - curves.logsf(theta, age))[:, 0]
            share = np.exp(log_weights[:, j - 1] + log_share)
            total += np.where(share > 0, share * _residual_mean(curves, theta, age, j, power), 0.0)
    return total


def _residual_mean(
    curves: Curves, theta: Floats, age: float, component: int, power: Floats
) -> Floats:
    """Integrate the further life over its cumulative hazard, which is a unit exponential.

    That suits any scale and shape. Survival falls as time to the minus `power` in the far tail.
    """
    step = 0.2
    u = np.arange(-3.4, 16.0, step)
    hazards = np.exp(u - np.exp(-u))
    log_widths = np.log(step * hazards * (1 + np.exp(-u))) - hazards
    near = hazards < _FARTHEST_HAZARD
    log_sf = curves.logsf(theta, age, component) - hazards[near]
    log_lives = np.full((len(theta), hazards.size), np.inf)
    with np.errstate(all="ignore"):
        lives = curves.invert(theta, np.log(-np.expm1(log_sf)), log_sf, component)
        log_lives[:, near] = np.log(np.maximum(lives - age, 0.0))
        last = np.maximum((log_lives < np.inf).sum(axis=1, keepdims=True) - 1, 0)
        beyond = np.take_along_axis(log_lives, last, 1) + (hazards - hazards[last]) / power[:, None]
        means = np.exp(np.where(log_lives < np.inf, log_lives, beyond) + log_widths).sum(axis=1)
    return np.where(power > 1, means, np.inf)
