"""Simultaneous bands for the ECDF of ranks (Säilynoja, Bürkner and Vehtari, 2022)."""

from functools import cache

import numpy as np
from scipy.stats import binom

from lifemix.arrays import Floats, Ints

RANKS = 100  # a rank is one of 0 to 99
_SIMULATIONS = 50_000
GRID = np.arange(1, RANKS) / RANKS


def running_counts(ranks: Ints) -> Ints:
    return np.cumsum(np.bincount(ranks, minlength=RANKS))[:-1]


def p_value(ranks: Ints) -> float:
    """How often the ECDF of uniform ranks strays this far at any point."""
    own = _extremity(running_counts(ranks), len(ranks))
    return float(np.searchsorted(_null(len(ranks)), own, side="right") / _SIMULATIONS)


def band(size: int, chance: float) -> tuple[Floats, Floats]:
    """Limits that the ECDF of uniform ranks crosses, anywhere, with this chance."""
    pointwise = np.quantile(_null(size), chance)
    return binom.ppf(pointwise, size, GRID) / size, binom.isf(pointwise, size, GRID) / size


def _extremity(counts: Ints, size: int) -> Floats:
    possible = np.arange(size + 1)[:, None]
    tails = np.minimum(binom.cdf(possible, size, GRID), binom.sf(possible - 1, size, GRID))
    return tails[counts, np.arange(GRID.size)].min(axis=-1)


@cache
def _null(size: int) -> Floats:
    counts = np.random.default_rng(0).multinomial(size, np.full(RANKS, 1 / RANKS), _SIMULATIONS)
    return np.sort(_extremity(counts.cumsum(axis=1)[:, :-1], size))
