"""The Kolmogorov–Smirnov distance between a fitted model and the data, and its p-values."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lifemix.arrays import Floats, finite
from lifemix.engine.curves import Curves
from lifemix.errors import NoEstimateError
from lifemix.inference.contract import LEAST_REFITS, Inference, Options
from lifemix.inference.maxima.bootstrap import resample
from lifemix.inference.maxima.maximum import find_maximum
from lifemix.rows.nonparametric import survival_curve
from lifemix.rows.table import Data

_EXACT_UP_TO = 1000  # units; the asymptotic p-value serves for more


def ks_test(inference: Inference, data: Data, compact: Data, options: Options) -> dict[str, Any]:
    """The KS distance of a fit, and its p-values. `compact` has the rows that were fitted.

    `p_value` is by parametric bootstrap, on request. `textbook_p_value` takes the parameters as
    known in advance, and so is far too high. It exists for complete data only.
    """
    distance = ks_distance(Curves(inference.model), inference.point, data)
    is_whole = data.is_exact.all() and not data.entry.any() and not data.is_truncated
    is_complete = math.isfinite(distance) and is_whole
    test: dict[str, Any] = {
        "distance": finite(distance),
        "p_value": None,
        "textbook_p_value": textbook_p_value(distance, data.units) if is_complete else None,
    }
    if options.ks_bootstrap:
        test |= _bootstrap_test(inference, data, compact, options)
    return test


def ks_distance(curves: Curves, theta: Floats, data: Data) -> float:
    """The largest gap between the fitted and the nonparametric survival curve, at observed ages.

    With effects, the Cox–Snell residuals are compared with the unit exponential instead.
    """

    def logsf(ages: Floats | float) -> Floats:
        return -np.atleast_1d(ages) if curves.model.effects else curves.logsf(theta, ages)[0]

    if curves.model.effects:
        data = _cox_snell_residuals(curves.for_rows(data), theta, data)
        if np.isnan(data.lower).any() or np.isnan(data.upper).any():
            return math.nan
    own = survival_curve(data)
    times, levels = own.times, [own.survival]
    if not data.is_interval.any():
        # Between failures the gap is widest just before a step, or where observation ends.
        times = np.append(times, data.lower.max())
        steps = np.concatenate([[1.0], own.survival])
        levels = [steps, np.append(own.survival, steps[-1])]
    # With late entry the data show survival only from the first entry on.
    entered = logsf(float(data.entry.min()))
    survival = np.exp(np.minimum(logsf(times) - entered, 0.0))
    if math.isfinite(own.horizon):  # and then only among the units that fail by the last horizon
        failing = -np.expm1(np.minimum(logsf(times) - entered, 0.0))
        with np.errstate(all="ignore"):
            survival = 1 - failing / -np.expm1(logsf(own.horizon) - entered)
    return float(np.max([np.abs(survival - level).max(initial=0.0) for level in levels]))


def _cox_snell_residuals(curves: Curves, theta: Floats, data: Data) -> Data:
    """The rows as Cox–Snell residuals, which are unit exponentials if the model is right."""

    def hazard(ages: Floats) -> Floats:
        found, is_inside = np.array(ages), (ages > 0) & np.isfinite(ages)
        if is_inside.any():
            logs = curves.logsf(theta, np.where(is_inside, ages, 1.0))[0]
            found[is_inside] = np.clip(-logs[is_inside], 1e-300, 1e300)
        return found

    lower = hazard(data.lower)
    upper = hazard(data.upper) if data.is_interval.any() else np.where(data.is_exact, lower, np.inf)
    horizon = hazard(data.horizon) if data.is_truncated else None
    entry = hazard(data.entry)
    return replace(data, lower=lower, upper=upper, entry=entry, right_truncation=horizon)


def _bootstrap_test(
    inference: Inference, data: Data, compact: Data, options: Options
) -> dict[str, Any]:
    """The parametric bootstrap p-value. Whatever the method, each distance is from an MLE."""
    try:
        maximum = find_maximum(inference.model, compact, options.rng("mle"), data)
    except NoEstimateError as error:
        return {"note": f"The bootstrap p-value needs a maximum likelihood fit. {error}"}
    curves = Curves(maximum.target.model)
    distances = np.array(
        [
            ks_distance(curves, theta, samples.data(i))
            for samples, refits in resample(maximum, data, options)
            for i, theta in enumerate(refits.theta)
            if np.isfinite(refits.log_likelihoods[i])
        ]
    )
    distances = distances[np.isfinite(distances)]
    counts = {"bootstrap_samples": options.bootstrap, "failed": options.bootstrap - distances.size}
    if distances.size < LEAST_REFITS:
        return counts | {"note": "Too few bootstrap samples could be refitted to give a p-value."}
    # With intervals, distances tie; rounding must not decide which side a tie falls on.
    as_far = int((distances >= ks_distance(curves, maximum.theta, data) - 1e-7).sum())
    return counts | {"p_value": (1 + as_far) / (1 + distances.size)}


def textbook_p_value(distance: float, n: int) -> float:
    """P(D ≥ distance) for n complete lives from a distribution that was not fitted to them.

    SciPy's `kstwo` gives the same, but importing it would double the time of a fit by `mle`.
    """
    root = math.sqrt(n)
    if n > _EXACT_UP_TO:
        x = root * distance + 1 / (6 * root) + (root * distance - 1) / (4 * n)
        terms = np.arange(1, 101)
        return 1.0 if x < 0.2 else float(-2 * (-1.0) ** terms @ np.exp(-2 * (terms * x) ** 2))
    if root * distance > 3:  # so far out that the two one-sided events hardly overlap
        return 2 * _one_sided_tail(distance, n)
    return min(max(1 - _two_sided_cdf(distance, n), 0.0), 1.0)


def _log_factorials(n: int) -> Floats:
    return np.append(0.0, np.cumsum(np.log(np.arange(1, n + 1))))


def _one_sided_tail(distance: float, n: int) -> float:
    """P(D+ ≥ distance) for the one-sided statistic, by the Birnbaum–Tingey formula."""
    j, factorials = np.arange(n + 1), _log_factorials(n)
    j = j[1 - distance - j / n > 0]
    logs = (n - j) * np.log(1 - distance - j / n) + (j - 1) * np.log(distance + j / n)
    return distance * float(np.exp(logs + factorials[n] - factorials[j] - factorials[n - j]).sum())


def _two_sided_cdf(distance: float, n: int) -> float:
    """P(D < distance), by Durbin's matrix method."""
    k = int(n * distance) + 1
    size, h = 2 * k - 1, k - n * distance
    jumps = np.subtract.outer(np.arange(size), np.arange(size)) + 1
    matrix = (jumps >= 0).astype(float)
    powers = h ** np.arange(1, size + 1)
    matrix[:, 0] -= powers
    matrix[-1] -= powers[::-1]
    matrix[-1, 0] += max(2 * h - 1, 0.0) ** size
    # Dividing by e makes each step a Poisson probability, so the power cannot overflow.
    matrix *= np.exp(-1 - _log_factorials(size)[np.maximum(jumps, 0)])
    scale = math.exp(math.lgamma(n + 1) + n - n * math.log(n))
    return float(np.linalg.matrix_power(matrix, n)[k - 1, k - 1] * scale)
