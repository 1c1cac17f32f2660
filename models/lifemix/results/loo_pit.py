"""The leave-one-out probability integral transform, randomised so that it suits censored lives.

A unit is known to fail in (lower, upper]. Its value is drawn uniformly between the leave-one-out
predictive CDF at those two ages, given its truncation. That is how the CDF at its unseen life is
distributed, whichever rule stopped the test, so the values of a right model are uniform.
"""

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.errors import InputError
from lifemix.inference.resampling import evenly_spaced
from lifemix.inference.summaries.diagnostics import arviz_arrays
from lifemix.model.spec import Model
from lifemix.rows.table import MAX_ROWS, Data

_BLOCK = 2_000_000  # draws times rows held at once: 16 MB an array
# Draws times rows in all. Large data need few draws, since their posterior is narrow.
_MOST_EVALUATED, _LEAST_DRAWS = 20_000_000, 50
_EVEN_WEIGHTS = 2.0  # a range of log weights that Pareto smoothing would hardly change


def loo_pit(model: Model, theta: Floats, data: Data, rng: np.random.Generator) -> Floats:
    """The LOO-PIT value of each unit, from equally weighted draws `theta` (draw, parameter)."""
    if data.units > MAX_ROWS:
        raise InputError(
            f"loo_pit gives one value for each of {data.units:,} units, and the limit is "
            f"{MAX_ROWS:,}. Judge this fit by its warnings and its residual plot instead."
        )
    theta = evenly_spaced(theta, max(_LEAST_DRAWS, _MOST_EVALUATED // len(data)))
    curves, step = Curves(model), max(1, _BLOCK // len(theta))
    blocks = (data.take(slice(start, start + step)) for start in range(0, len(data), step))
    ends = np.hstack([_predictive_cdf(curves, theta, rows) for rows in blocks])
    low, high = np.repeat(ends, data.count, axis=1)
    return np.asarray(low + rng.random(low.size) * (high - low))


def _predictive_cdf(curves: Curves, theta: Floats, rows: Data) -> Floats:
    """The leave-one-out predictive CDF at each row's lower and upper end, as an array (2, row)."""
    weights, by_row = _weights(curves.row_log_likelihood(theta, rows)), curves.for_rows(rows)
    at_entry = by_row.logsf(theta, rows.entry) if rows.entry.any() else 0.0

    def failed_by(ages: Floats) -> Floats:
        """The CDF given survival to entry. It is 1 at infinity, even with immortal units."""
        return np.where(np.isinf(ages), 1.0, -np.expm1(by_row.logsf(theta, ages) - at_entry))

    with np.errstate(all="ignore"):
        observable = failed_by(rows.horizon) if rows.is_truncated else 1.0
        ends = (weights * failed_by(ages) / observable for ages in (rows.lower, rows.upper))
        return np.array([np.sum(each, axis=0, where=weights > 0) for each in ends])


def _weights(log_likelihood: Floats) -> Floats:
    """The importance weights (draw, row) that remove one unit of each row from the posterior."""
    is_possible = np.isfinite(log_likelihood)  # a normal approximation may give impossible draws
    logs = np.where(is_possible, -log_likelihood, -np.inf)
    with np.errstate(all="ignore"):
        is_uneven = is_possible.all(axis=0) & (np.ptp(logs, axis=0) > _EVEN_WEIGHTS)
        for row in np.flatnonzero(is_uneven):
            logs[:, row] = _smoothed(logs[:, row])
        weights = np.exp(logs - logs.max(axis=0))
        return np.asarray(weights / weights.sum(axis=0))


def _smoothed(log_weights: Floats) -> Floats:
    """Log weights after Pareto smoothing (PSIS), or unchanged if that fails."""
    try:
        smoothed = np.asarray(arviz_arrays().psislw(-log_weights)[0])
    except ValueError:  # too few draws, or a flat tail
        return log_weights
    return smoothed if np.isfinite(smoothed).all() else log_weights
