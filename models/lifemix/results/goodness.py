"""The Kolmogorov–Smirnov distance between a fitted model and the data, and what it is worth."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.errors import NoEstimateError
from lifemix.inference.maxima.bootstrap import LEAST_REFITS, resample
from lifemix.inference.maxima.maximum import find_maximum
from lifemix.inference.result import Inference, Options
from lifemix.rows.nonparametric import survival_curve
from lifemix.rows.table import Data

_EXACT_UP_TO = 1000  # units


def ks_test(inference: Inference, data: Data, options: Options) -> dict[str, Any]:
    """`p_value` comes from a bootstrap, on request.

    `textbook_p_value` takes the parameters as known in advance, and so is far too high. It exists
    for complete data only.
    """
    full = options.full_data or data
    distance = ks_distance(Curves(inference.model), inference.point, full)
    is_complete = math.isfinite(distance) and full.is_exact.all() and not full.entry.any()
    test: dict[str, Any] = {
        "distance": distance if math.isfinite(distance) else None,
        "p_value": None,
        "textbook_p_value": textbook_p_value(distance, full.units) if is_complete else None,
    }
    if options.ks_bootstrap:
        test |= _bootstrap_test(inference, data, full, options)
    return test


def ks_distance(curves: Curves, theta: Floats, data: Data) -> float:
    """The largest gap between the model's curve and the data's own, over the ages observed."""
    own = survival_curve(data)
    times, levels = own.times, [own.survival]
    if not data.is_interval.any():
        # Between failures the gap is widest just before a step, or where observation ends.
        times = np.append(times, data.lower.max())
        steps = np.concatenate([[1.0], own.survival])
        levels = [steps, np.append(own.survival, steps[-1])]
    # With late entry the data show survival only from the first entry on.
    log_survival = curves.logsf(theta, times)[0] - curves.logsf(theta, data.entry.min())[0]
    survival = np.exp(np.minimum(log_survival, 0.0))
    return float(np.max([np.abs(survival - level).max(initial=0.0) for level in levels]))


def textbook_p_value(distance: float, n: int) -> float:
    """P(D ≥ distance) for n complete lives from a distribution that was not fitted to them."""
    root = math.sqrt(n)
    if n > _EXACT_UP_TO or root * distance > 3:
        if n <= _EXACT_UP_TO:  # so far out that the two one-sided events hardly overlap
            return 2 * _one_sided(distance, n)
        x = root * distance + 1 / (6 * root) + (root * distance - 1) / (4 * n)
        terms = np.arange(1, 101)
        return 1.0 if x < 0.2 else float(-2 * (-1.0) ** terms @ np.exp(-2 * (terms * x) ** 2))
    return min(max(1 - _stays_within(distance, n), 0.0), 1.0)


def _log_factorials(n: int) -> Floats:
    return np.append(0.0, np.cumsum(np.log(np.arange(1, n + 1))))


def _one_sided(distance: float, n: int) -> float:
    j, factorials = np.arange(n + 1), _log_factorials(n)
    j = j[1 - distance - j / n > 0]
    logs = (n - j) * np.log(1 - distance - j / n) + (j - 1) * np.log(distance + j / n)
    return distance * float(np.exp(logs + factorials[n] - factorials[j] - factorials[n - j]).sum())


def _stays_within(distance: float, n: int) -> float:
    """P(D < distance), by Durbin's matrix."""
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


def _bootstrap_test(
    inference: Inference, data: Data, full: Data, options: Options
) -> dict[str, Any]:
    """Whatever the method, the data and each simulated sample are measured from their own MLE."""
    try:
        maximum = find_maximum(inference.model, data, options.rng("mle"), full)
    except NoEstimateError as error:
        return {"note": f"The bootstrap p-value needs a maximum likelihood fit. {error}"}
    curves = Curves(maximum.target.model)
    distances = np.array(
        [
            ks_distance(curves, theta, samples.data(i))
            for samples, refits in resample(maximum, full, options)
            for i, theta in enumerate(refits.theta)
            if np.isfinite(refits.log_likelihoods[i])
        ]
    )
    distances = distances[np.isfinite(distances)]
    counts = {"bootstrap_samples": options.bootstrap, "failed": options.bootstrap - distances.size}
    if distances.size < LEAST_REFITS:
        return counts | {"note": "Too few bootstrap samples could be refitted to give a p-value."}
    # With intervals, distances tie; rounding must not decide which side a tie falls on.
    as_far = int((distances >= ks_distance(curves, maximum.theta, full) - 1e-7).sum())
    return counts | {"p_value": (1 + as_far) / (1 + distances.size)}
