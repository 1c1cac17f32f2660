"""Answers about one new unit: reliability, hazard, quantiles and mean residual life."""

import math

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.results.prediction.bands import curve_values
from lifemix.results.prediction.ensemble import Ensemble, Reply
from lifemix.results.result import Result

_MEDIAN_DRAWS, _RESIDUAL_DRAWS = 4000, 8000
_FARTHEST_HAZARD = 500.0  # tails are continued as powers beyond this cumulative hazard


def reliability(ensemble: Ensemble, time: float) -> Reply:
    log_sf = ensemble.curves.logsf(ensemble.theta, time)[:, 0]
    answer = ensemble.summary(np.exp(log_sf), by_mean=True)
    return Reply(answer, ensemble, -log_sf, time, is_from_new=True, scale=log_hazard)


def log_hazard(reliabilities: Floats) -> Floats:
    return np.asarray(np.log(-np.log(reliabilities)))


def hazard(ensemble: Ensemble, time: float) -> Reply:
    rates = curve_values(ensemble.curves, "hazard", ensemble.theta, time)[:, 0]
    return Reply(ensemble.summary(rates), ensemble, rates, time)


def b_life(ensemble: Ensemble, percent: float) -> Reply:
    return _quantile(ensemble, math.log(percent) - math.log(100), math.log1p(-percent / 100))


def return_level(ensemble: Ensemble, period: float) -> Reply:
    return _quantile(ensemble, math.log1p(-1 / period), -math.log(period))


def _quantile(ensemble: Ensemble, log_cdf: float, log_sf: float) -> Reply:
    times = ensemble.curves.invert(ensemble.theta, np.array([log_cdf]), np.array([log_sf]))[:, 0]
    answer = ensemble.summary(times)
    if ensemble.has_immortals:
        answer["chance_never"] = float(ensemble.mean(np.isinf(times) * 1.0))
    return Reply(answer, ensemble, times, answer["estimate"], is_from_new=True)


def mean_residual_life(ensemble: Ensemble, age: float) -> Reply:
    ensemble = ensemble.thinned(_RESIDUAL_DRAWS)
    means = residual_means(ensemble.curves, ensemble.theta, age)
    answer = ensemble.summary(means)
    if ensemble.has_immortals:
        answer["note"] = "Some units never fail, so the mean further life is infinite."
    elif not np.isfinite([answer["estimate"], *answer["eti"]]).all():
        answer["note"] = (
            f"With a chance of {ensemble.mean(np.isinf(means) * 1.0):.0%}, the lives have so long "
            "a tail that their mean is infinite. Ask for B-lives instead."
        )

    def share_past(limit: float) -> float:
        few, later = ensemble.central(), max(limit, age)
        whole, part = (residual_means(few.curves, few.theta, start) for start in (age, later))
        with np.errstate(all="ignore"):
            reaching = np.exp(np.diff(few.curves.logsf(few.theta, [age, later]))[:, 0])
            shares = np.where(reaching == 0, 0.0, reaching * part / whole)
        return float(few.summary(np.nan_to_num(shares, nan=1.0))["estimate"])

    return Reply(answer, ensemble, means, age, share_past=share_past)


def residual_means(curves: Curves, theta: Floats, age: float) -> Floats:
    """The mean further life at `age`, for each point."""
    model, values = curves.model, curves.model.values(theta)
    if model.has_immortals:
        return np.full(len(theta), np.inf)
    powers = [np.broadcast_to(limit, len(theta)) for limit in model.moment_limits(values)]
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


def median_lives(result: Result) -> Floats:
    """Rows: the estimate and the ends of its interval. Columns: the components."""
    ensemble = Ensemble.of(result, limit=_MEDIAN_DRAWS)
    return ensemble.quantiles(ensemble.curves.median_life(ensemble.theta))
