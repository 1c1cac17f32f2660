"""R-hat, effective sample size and Pareto k, as ArviZ defines them, for many columns at once.

Importing ArviZ takes longer than a whole fit, so these are computed here; tests hold them to it.
"""

from __future__ import annotations

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from lifemix.arrays import Floats

FEWEST_DRAWS = 4  # in a chain


def convergence(draws: Floats) -> tuple[Floats, Floats]:
    """The rank-normalised R-hat and the bulk ESS of each column of (chain, draw, column)."""
    if draws.shape[1] < FEWEST_DRAWS:
        return np.full(draws.shape[2], np.nan), np.full(draws.shape[2], np.nan)
    halves = _halves(draws)
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    return np.fmax(_r_hat(scores), _r_hat(folded)), _ess(scores)


def tail_ess(draws: Floats) -> Floats:
    """The lower of the ESS of the 5% and of the 95% quantile."""
    if draws.shape[1] < FEWEST_DRAWS:
        return np.full(draws.shape[2], np.nan)
    low, high = np.quantile(draws, [0.05, 0.95], axis=(0, 1))
    return np.minimum(*(_ess(_halves(draws <= end)) for end in (low, high)))


def mcse_of_mean(draws: Floats) -> Floats:
    if draws.shape[1] < FEWEST_DRAWS:
        return np.full(draws.shape[2], np.nan)
    error: Floats = draws.std(axis=(0, 1), ddof=1) / np.sqrt(_ess(_halves(draws)))
    return error


def pareto_k(log_values: Floats) -> Floats:
    """The shape of the upper tail of exp(`log_values`), along the last axis.

    Above 0.7 their average cannot be trusted. Zhang and Stephens's fit, as in PSIS.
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


def _halves(draws: np.typing.ArrayLike) -> Floats:
    """(column, half chain, draw)."""
    columns = np.moveaxis(np.asarray(draws, dtype=float), 2, 0)
    half = columns.shape[2] // 2
    return np.ascontiguousarray(np.concatenate([columns[..., :half], columns[..., -half:]], axis=1))


@lru_cache(maxsize=8)
def _scores_by_rank(count: int) -> Floats:
    """For the ranks 1, 1.5, 2, ..., count."""
    shares = (np.arange(2, count + 2) / 2 - 3 / 8) / (count + 1 / 4)
    lower = np.array(list(map(NormalDist().inv_cdf, shares.tolist())))
    return np.concatenate([lower, -lower[-2::-1]])


def _normal_scores(halves: Floats) -> Floats:
    scores = np.empty((len(halves), math.prod(halves.shape[1:])))
    table = _scores_by_rank(scores.shape[1])
    for column, out in zip(halves.reshape(scores.shape), scores, strict=True):
        order = np.argsort(column)
        ordered = column[order]
        edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
        out[order] = np.repeat(table[edges[:-1] + edges[1:] - 1], np.diff(edges))
    return scores.reshape(halves.shape)


def _r_hat(chains: Floats) -> Floats:
    length = chains.shape[2]
    between = chains.mean(axis=2).var(axis=1, ddof=1)
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    with np.errstate(all="ignore"):
        ratio: Floats = np.sqrt(between / within + (length - 1) / length)
    return ratio


def _ess(chains: Floats) -> Floats:
    """By Geyer's initial monotone sequence."""
    _, count, length = chains.shape
    means = chains.mean(axis=2)
    padded = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(chains - means[..., None], padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power, padded)[:, :length] / length
    total = covariance[:, :1] + means.var(axis=1, ddof=1, keepdims=True)
    with np.errstate(all="ignore"):
        correlation = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / total
    correlation[:, 0] = 1.0
    times = np.array([_correlation_time(each) for each in correlation])
    size: Floats = count * length / np.maximum(times, 1 / math.log10(count * length))
    return size


def _correlation_time(correlation: Floats) -> float:
    if not np.isfinite(correlation).all():
        return math.nan
    pairs = correlation[: 2 * max((len(correlation) - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    last = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    return float(2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + max(correlation[2 * last], 0))
