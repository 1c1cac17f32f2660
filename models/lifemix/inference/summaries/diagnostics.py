"""Convergence diagnostics and Pareto k. Draws are (chain, draw, column), with a result a column."""

import math
from typing import Any

import numpy as np

from lifemix.arrays import Floats

MAX_R_HAT, MIN_ESS = 1.01, 400  # the usual limits, beyond which a fit warns
HEAVY_K = 0.7  # the Pareto k above which an average is unreliable, as in ArviZ
LEAST_MASS = 0.02  # a lighter mode lies outside a 95% interval, and has under 80 draws


def convergence(draws: Floats) -> tuple[Floats, Floats]:
    """The rank-normalised R-hat and the bulk ESS."""
    return _by_arviz("rhat", draws), _by_arviz("ess", draws)


def tail_ess(draws: Floats) -> Floats:
    """The lower of the ESS of the 5% and of the 95% quantile."""
    return _by_arviz("ess", draws, method="tail", prob=(0.05, 0.95))


def mcse_of_mean(draws: Floats) -> Floats:
    """The Monte Carlo standard error of each mean."""
    size = np.abs(draws).max(axis=(0, 1))  # ArviZ takes values as small as 1e-16 for constant
    return np.asarray(size * _by_arviz("mcse", draws / size))


def arviz_arrays() -> Any:
    """ArviZ's functions of plain arrays, imported at first use because that takes a second."""
    from arviz_stats.base import array_stats

    return array_stats


def _by_arviz(function: str, draws: Floats, **settings: Any) -> Floats:
    with np.errstate(all="ignore"):
        found = getattr(arviz_arrays(), function)(np.moveaxis(draws, 2, 0), **settings)
    return np.array(found, ndmin=1)


def pareto_k(log_values: Floats) -> Floats:
    """The generalised Pareto shape k of the upper tail of exp(`log_values`), on the last axis.

    Above 0.7 their average cannot be trusted. Zhang and Stephens's fit, as in ArviZ, but for
    thousands of sets of draws at once.
    """
    count = log_values.shape[-1]
    size = int(min(count / 5, 3 * math.sqrt(count)))
    if size < 5:
        return np.full(log_values.shape[:-1], np.inf)
    top = np.sort(np.partition(log_values, -size - 1)[..., -size - 1 :])
    points = 30 + int(math.sqrt(size))
    with np.errstate(all="ignore"):
        top = np.exp(top - top[..., -1:])
        excess = top[..., 1:] - top[..., :1]
        quartile = excess[..., int(size / 4 + 0.5) - 1, None]
        steps = 1 - np.sqrt(points / (np.arange(points) + 0.5))
        rates = steps / (3 * quartile) + 1 / excess[..., -1:]
        shapes = np.log1p(-rates[..., None] * excess[..., None, :]).mean(axis=-1)
        fit = size * (np.log(-rates / shapes) - shapes - 1)
        weights = np.exp(fit - fit.max(axis=-1, keepdims=True))
        rate = (rates * weights).sum(axis=-1) / weights.sum(axis=-1)
        shape = np.log1p(-rate[..., None] * excess).mean(axis=-1)
    # The fit fails when the tail is flat, and when a few values dwarf the rest.
    failed = np.where(top[..., 0] > 0.1, 0.0, np.inf)
    return np.where(np.isfinite(shape), (size * shape + 5) / (size + 10), failed)
