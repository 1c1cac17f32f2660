"""What a study reports of its replications, each figure with its Monte Carlo error."""

import math
from typing import NamedTuple

import numpy as np

from lifemix.arrays import Floats, finite

# Outliers decide a mean when it is this many times its median. For normal errors, the mean square
# is 2.2 times the median square.
_SQUARES_RATIO = 10.0
_SIZES_RATIO = 3.0
MEDIANS = (
    "median",
    "median_squared_error",
    "median_risk",
    "median_length",
)  # only for skewed values


class Figure(NamedTuple):
    """A statistic, its Monte Carlo standard error, and the number of replications behind it."""

    value: float | None
    mcse: float | None
    reps_used: int


def _figure(value: float, mcse: float, count: int) -> Figure:
    return Figure(finite(value), finite(mcse), count)


def mean(values: Floats) -> Figure:
    count = values.size
    with np.errstate(all="ignore"):
        error = values.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
        return _figure(float(values.mean()) if count else math.nan, float(error), count)


def median(values: Floats) -> Figure:
    """The median. Its error is half the gap between the quantiles one binomial sd either side."""
    count = values.size
    if count < 2:
        return mean(values)
    step = 0.5 / math.sqrt(count)
    low, middle, high = np.quantile(values, [0.5 - step, 0.5, 0.5 + step])
    return _figure(middle, (high - low) / 2, count)


def share(hits: int, count: int) -> Figure:
    """A proportion. Its error adds one hit and one miss, so that 100% does not look certain."""
    if not count:
        return Figure(None, None, 0)
    adjusted = (hits + 1) / (count + 2)
    return Figure(hits / count, math.sqrt(adjusted * (1 - adjusted) / count), count)


def _is_skewed(values: Floats, ratio: float) -> bool:
    with np.errstate(over="ignore"):
        return bool(values.size > 2 and values.mean() > ratio * np.median(values))


def of_estimates(estimates: Floats, truth: Floats | float) -> dict[str, Figure]:
    """The mean, bias and MSE of the finite estimates, with medians if outliers dominate."""
    kept = np.isfinite(estimates)
    values, truth = estimates[kept], np.broadcast_to(truth, kept.shape)[kept]
    with np.errstate(over="ignore"):
        squares = np.square(values - truth)
    figures = {"mean": mean(values), "bias": mean(values - truth), "mse": mean(squares)}
    if _is_skewed(squares, _SQUARES_RATIO):
        figures |= {"median": median(values), "median_squared_error": median(squares)}
    return figures


def of_sizes(name: str, sizes: Floats) -> dict[str, Figure]:
    """The mean of non-negative values such as risks or lengths, with the median if skewed."""
    values = sizes[np.isfinite(sizes)]
    figures = {name: mean(values)}
    if _is_skewed(values, _SIZES_RATIO):
        figures[f"median_{name}"] = median(values)
    return figures


def of_intervals(ends: Floats, truth: Floats | float) -> dict[str, Figure]:
    """The mean length and the coverage. An unbounded interval counts for coverage only."""
    kept = ~np.isnan(ends).any(axis=1)
    (low, high), truth = ends[kept].T, np.broadcast_to(truth, kept.shape)[kept]
    covered = int(((low <= truth) & (truth <= high)).sum())
    return of_sizes("length", high - low) | {"coverage": share(covered, low.size)}
