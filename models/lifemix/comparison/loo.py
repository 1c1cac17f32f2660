"""Leave-one-out cross-validation by Pareto-smoothed importance sampling, for rows with counts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Floats, Ints, log_sum_exp
from lifemix.engine.compression import Compression
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.inference.resampling import evenly_by_weight
from lifemix.inference.summaries.diagnostics import arviz_arrays
from lifemix.model.spec import Model
from lifemix.rows.table import Data

RELIABLE_K = 0.7  # the usual limit on Pareto k
MOST_ROWS = 2000  # beyond this, importance sampling is done for a sample of rows
_SAMPLED_ROWS = 600  # these hold the elpd to 0.1 on 200,000 rows
_EVEN_WEIGHTS = 2.0  # a range of log weights that needs no smoothing
_ALWAYS_SMOOTHED = 5  # rows, so that every score has a Pareto k
_BLOCK = 2_000_000  # draws times rows held at once


@dataclass(frozen=True, eq=False)
class Loo:
    """The leave-one-out scores of one model."""

    pointwise: Floats  # for one unit of each row, the log density given all the other units
    count: Floats
    p_loo: float  # the effective number of parameters
    pareto_k: Floats  # for each row; NaN where importance sampling was not used
    is_sampled: bool = False
    optimism: float = 0.0  # how much too high the doubtful rows may make the elpd

    @property
    def elpd(self) -> float:
        return float(self.count @ self.pointwise)

    @property
    def se(self) -> float:
        return standard_error(self.pointwise, self.count)

    @property
    def doubtful(self) -> Ints:
        """The rows whose importance sampling cannot be trusted, worst first."""
        rows = np.flatnonzero(self.pareto_k > RELIABLE_K)
        return rows[np.argsort(-self.pareto_k[rows])]


def standard_error(pointwise: Floats, count: Floats) -> float:
    """The standard error of the sum of `pointwise` over units, where rows have `count` units."""
    units = count.sum()
    squares = count @ (pointwise - count @ pointwise / units) ** 2
    return math.sqrt(squares * units / max(float(units) - 1, 1))


def psis_loo(model: Model, theta: Floats, data: Data) -> Loo:
    """PSIS-LOO from equally weighted draws (draw, parameter), leaving out one unit at a time."""
    count = data.count.astype(float)
    if len(data) > MOST_ROWS:
        return _sampled_loo(model, theta, data)
    _, left_out, left_in, pareto_k = _by_row(Curves(model), theta, data)
    penalty = left_in - left_out
    optimism = _optimism(penalty, count, pareto_k)
    return Loo(left_out, count, float(count @ penalty), pareto_k, False, optimism)


def _optimism(penalty: Floats, count: Floats, pareto_k: Floats) -> float:
    """How much too high the rows with a high Pareto k may make the elpd.

    Where importance sampling fails, the true penalty may be a few times the one found.
    """
    return float(2 * (count * np.abs(penalty))[pareto_k > RELIABLE_K].sum())


def rows_limiting_support(model: Model, point: Floats, data: Data) -> Ints:
    """The row of the first failure, if it alone limits a threshold; otherwise no rows.

    No draw puts the threshold beyond it, so no weighting of the draws can stand for its absence.
    """
    failed = np.flatnonzero(~data.is_censored)
    if not failed.size or not all(model.components[j].has_moving_support for j in model.mortal):
        return failed[:0]
    rows = data.take(failed)
    first = failed[Curves(model).for_rows(rows).logsf(point, rows.upper)[0].argmax()]
    return np.array([first] if data.count[first] == 1 else [], dtype=np.int64)


def with_refits(
    loo: Loo, model: Model, data: Data, rows: Ints, draw: Callable[[Data], Floats | None]
) -> Loo:
    """`loo`, with `rows` scored by exact refits. `draw` samples the posterior, or gives None."""
    pointwise, pareto_k = loo.pointwise.copy(), loo.pareto_k.copy()
    for row in rows:
        rest = replace(data, count=data.count - (np.arange(len(data)) == row))
        if (theta := draw(rest.take(rest.count > 0))) is not None:
            logs = Curves(model).row_log_likelihood(theta, data.take(slice(row, row + 1)))
            if np.isfinite(logs).any():
                pointwise[row] = _log_mean(logs.T)[0]
            else:  # beyond the support in every draw, and so rarer than one of them
                pointwise[row] -= math.log(2 * len(theta))
            pareto_k[row] = np.nan
    p_loo = loo.p_loo + float(loo.count @ (loo.pointwise - pointwise))
    optimism = loo.optimism * bool((pareto_k > RELIABLE_K).any())
    return replace(loo, pointwise=pointwise, pareto_k=pareto_k, p_loo=p_loo, optimism=optimism)


def _by_row(curves: Curves, theta: Floats, data: Data) -> Floats:
    """For each row: mean log-likelihood, log predictive density without and with it, Pareto k."""
    found, step = np.empty((4, len(data))), max(1, _BLOCK // len(theta))
    for start in range(0, len(data), step):
        block = slice(start, start + step)
        logs = np.ascontiguousarray(curves.row_log_likelihood(theta, data.take(block)).T)
        left_out, pareto_k = -_log_mean(-logs), np.full(len(logs), np.nan)
        with np.errstate(invalid="ignore"):
            spread = np.ptp(logs, axis=1)
        is_uneven = ~(spread < _EVEN_WEIGHTS)
        is_uneven[np.argsort(-spread)[:_ALWAYS_SMOOTHED]] = True
        for row in np.flatnonzero(is_uneven):
            left_out[row], pareto_k[row] = _leave_out(logs[row])
        found[:, block] = logs.mean(axis=1), left_out, _log_mean(logs), pareto_k
    return found


def _leave_out(logs: Floats) -> tuple[float, float]:
    """One unit's PSIS log predictive density and Pareto k, from its log-likelihood by draw."""
    unsmoothed = -float(_log_mean(-logs))
    if np.ptp(logs) < 1e-9:
        return unsmoothed, math.nan
    try:
        with np.errstate(all="ignore"):
            log_weights, pareto_k = arviz_arrays().psislw(logs)
    except ValueError:  # too few draws, or a flat tail, which needs no smoothing
        return unsmoothed, math.inf if logs.size < 100 else math.nan
    smoothed = float(_log_mean(log_weights + logs)) + math.log(logs.size)
    if not (math.isfinite(smoothed) and math.isfinite(pareto_k)):
        return unsmoothed, math.inf if np.ptp(logs) > 1 else math.nan
    return smoothed, float(pareto_k)


def _log_mean(logs: Floats) -> Floats:
    """log(mean(exp(logs))) over the last axis."""
    return log_sum_exp(logs) - math.log(logs.shape[-1])


def _sampled_loo(model: Model, theta: Floats, data: Data) -> Loo:
    """LOO for large data, with importance sampling for a subsample of the rows only.

    A unit's score is its mean log-likelihood, less a penalty of about half the variance. The means
    add up to the mean of the total, which compressed data give at every draw. The penalties add up
    to only a few units of elpd, so a sample of rows that favours large ones measures them well.
    """
    curves, count = Curves(model), data.count.astype(float)
    # The more rows there are, the less any one of them varies, so fewer draws can screen them.
    few = evenly_by_weight(np.ones(len(theta)), int(np.clip(1_000_000 // len(data), 12, 48)))
    mean, variance = np.empty((2, len(data)))
    step = _BLOCK // few.size
    for start in range(0, len(data), step):
        block = slice(start, start + step)
        logs = curves.row_log_likelihood(theta[few], data.take(block))
        mean[block], variance[block] = logs.mean(axis=0), logs.var(axis=0)
    totals = Target(model, Compression(data).rows).log_likelihood(theta, natural=True).value
    mean_total = count @ mean + totals.mean() - totals[few].mean()

    rows, stands_for = _influential_rows(variance, count)
    own_mean, left_out, left_in, own_k = _by_row(curves, theta, data.take(rows))
    pointwise, pareto_k = mean - variance / 2, np.full(len(data), np.nan)
    pointwise[rows], pareto_k[rows] = left_out, own_k
    elpd = mean_total - stands_for @ (own_mean - left_out)
    pointwise += (elpd - count @ pointwise) / count.sum()
    penalty = left_in - left_out
    optimism = _optimism(penalty, count[rows], own_k)
    return Loo(pointwise, count, float(stands_for @ penalty), pareto_k, True, optimism)


def _influential_rows(variance: Floats, count: Floats) -> tuple[Ints, Floats]:
    """The rows of greatest variance, a sample of the rest, and the units that each stands for."""
    certain = np.argpartition(variance, -_SAMPLED_ROWS // 2)[-_SAMPLED_ROWS // 2 :]
    size = count * np.maximum(variance, np.finfo(float).tiny)
    size[certain] = 0.0
    sampled, times = np.unique(evenly_by_weight(size, _SAMPLED_ROWS // 2), return_counts=True)
    stands_for = count[sampled] * times / times.sum() * (size.sum() / size[sampled])
    return np.concatenate([certain, sampled]), np.concatenate([count[certain], stands_for])
