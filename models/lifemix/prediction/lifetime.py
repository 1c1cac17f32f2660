"""Answers about one new unit: reliability, hazard, quantiles and mean residual life."""

import math

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.means import residual_means
from lifemix.prediction.bands import curve_values
from lifemix.prediction.ensemble import Ensemble, LastAges, Reply
from lifemix.results.result import Result

_MEDIAN_DRAWS, _RESIDUAL_DRAWS = 4000, 8000


def reliability(ensemble: Ensemble, time: float) -> Reply:
    log_sf = ensemble.curves.logsf(ensemble.theta, time)[:, 0]
    answer = ensemble.summary(np.exp(log_sf), by_mean=True)
    return Reply(answer, ensemble, -log_sf, time, is_from_new=True, scale=log_hazard)


def log_hazard(reliabilities: Floats) -> Floats:
    return np.asarray(np.log(-np.log(reliabilities)))


def hazard(ensemble: Ensemble, time: float) -> Reply:
    rates = curve_values(ensemble.curves, "hazard", ensemble.theta, time)[:, 0]
    answer = ensemble.summary(rates)
    if math.isinf(answer["eti"][1]) and (chance := ensemble.mean(_is_over(ensemble, time) * 1.0)):
        answer["note"] = (
            f"No unit lives to this age, with a chance of {chance:.0%}. Then it has no hazard."
        )
    return Reply(answer, ensemble, rates, time)


def _is_over(ensemble: Ensemble, age: float) -> Bools:
    """For each draw, whether all lives end before this age."""
    return np.isneginf(ensemble.curves.logsf(ensemble.theta, age)[:, 0])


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
    means = np.where(
        _is_over(ensemble, age), 0.0, residual_means(ensemble.curves, ensemble.theta, age)
    )
    answer = ensemble.summary(means)
    if ensemble.has_immortals:
        answer["note"] = "Some units never fail, so the mean further life is infinite."
    elif not np.isfinite([answer["estimate"], *answer["eti"]]).all():
        answer["note"] = (
            f"With a chance of {ensemble.mean(np.isinf(means) * 1.0):.0%}, the lives have so long "
            "a tail that their mean is infinite. Ask for B-lives instead."
        )

    def share_past(last: LastAges) -> float:
        few, later = ensemble.central(), max(float(last(ensemble)[0]), age)
        whole, part = (residual_means(few.curves, few.theta, start) for start in (age, later))
        with np.errstate(all="ignore"):
            reaching = np.exp(np.diff(few.curves.logsf(few.theta, [age, later]))[:, 0])
            shares = np.where(reaching == 0, 0.0, reaching * part / whole)
        return float(few.summary(np.nan_to_num(shares, nan=1.0))["estimate"])

    return Reply(answer, ensemble, means, age, share_past=share_past)


def median_lives(result: Result) -> Floats:
    """Rows: the estimate and the ends of its interval. Columns: the components."""
    ensemble = Ensemble.of(result, limit=_MEDIAN_DRAWS)
    return ensemble.quantiles(ensemble.curves.median_life(ensemble.theta))
