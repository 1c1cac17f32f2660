"""The Poisson-binomial distribution: how many fail, when units differ in their chances."""

import math

import numpy as np

from lifemix.arrays import Floats

_EXACT_VARIANCE = 100.0  # above this variance, the Edgeworth expansion is right to 1e-5
_SMALL_CHANCE = 0.1  # below it, a group's generating function is summed as a series
_SERIES_TERMS = 14  # (2 × _SMALL_CHANCE) to this power is negligible
_NEGLIGIBLE_LOG = 23.0  # a frequency whose amplitude is under 1e-10 is left out
_BLOCK = 250  # draws transformed at once


class FailureCount:
    """The number of failures under each draw, where `chances` is (draw, group).

    One group of `units` is binomial. For several, a draw with a large variance uses an Edgeworth
    expansion, and any other inverts the probability generating function.
    """

    def __init__(self, chances: Floats, units: Floats) -> None:
        self.mean: Floats = chances @ units
        self.most = int(units.sum())
        self._chances, self._units = chances, units
        if units.size == 1:
            return
        spread = chances * (1 - chances)
        variance = spread @ units
        self._is_wide = is_wide = variance > _EXACT_VARIANCE
        # Rounding a continuous variable adds 1/12 to its variance.
        self._sd = np.sqrt(variance[is_wide] - 1 / 12)
        self._skew = (spread * (1 - 2 * chances))[is_wide] @ units / self._sd**3
        self._kurtosis = (spread * (1 - 6 * spread))[is_wide] @ units / self._sd**4

        total = units.sum()
        width = int(min(float(total) + 1, 12 * math.sqrt(variance[~is_wide].max(initial=0)) + 24))
        self._first = np.clip(np.round(self.mean[~is_wide]) - width // 2, 0, total + 1 - width)
        self._tails = np.zeros((self._first.size, width + 1))
        narrow, order = chances[~is_wide], variance[~is_wide].argsort()
        for start in range(0, len(narrow), _BLOCK):
            block = order[start : start + _BLOCK]
            masses = _masses(narrow[block], units, self._first[block], width)
            self._tails[block, :width] = np.cumsum(masses[:, ::-1], axis=1)[:, ::-1]

    def at_least(self, count: float) -> Floats:
        """The chance of `count` failures or more, for each draw."""
        from scipy.special import betainc

        if not 0 < count <= self._units.sum():
            return np.full(self.mean.size, float(count <= 0))
        if self._units.size == 1:
            return np.asarray(betainc(count, self._units[0] - count + 1, self._chances[:, 0]))
        chances = np.empty(self.mean.size)
        places = np.clip(count - self._first, 0, self._tails.shape[1] - 1).astype(int)
        chances[~self._is_wide] = self._tails[np.arange(places.size), places]
        chances[self._is_wide] = self._edgeworth(count)
        return chances

    def _edgeworth(self, count: float) -> Floats:
        """`at_least` by an Edgeworth expansion, for the draws whose variance is large."""
        from scipy.special import ndtr

        z = np.clip((count - 0.5 - self.mean[self._is_wide]) / self._sd, -40, 40)
        terms = (
            self._skew / 6 * (z**2 - 1)
            + self._kurtosis / 24 * (z**3 - 3 * z)
            + self._skew**2 / 72 * (z**5 - 10 * z**3 + 15 * z)
        )
        return np.asarray(ndtr(-z) + terms * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi))


def _masses(chances: Floats, units: Floats, first: Floats, width: int) -> Floats:
    """The probabilities of the `width` counts from `first`, which must hold nearly all the mass.

    They are the discrete Fourier transform of the generating function, the product of 1 + p(z - 1).
    """
    angles = -2 * np.pi * np.arange(width // 2 + 1) / width
    # The product's modulus is at most exp(-variance (1 - cos angle)), so high frequencies vanish.
    least_variance = ((chances * (1 - chances)) @ units).min()
    angles = angles[~(least_variance * (1 - np.cos(angles)) > _NEGLIGIBLE_LOG)]
    shifts = np.expm1(1j * angles)
    # Groups in which nearly none or nearly all fail may be huge. A series sums their logarithms.
    is_rare, is_usual = chances < _SMALL_CHANCE, chances > 1 - _SMALL_CHANCE
    logs = 1j * np.outer(is_usual @ units - first, angles)
    orders = np.arange(1, _SERIES_TERMS + 1)[:, None]
    for small, z in ((chances * is_rare, shifts), ((1 - chances) * is_usual, shifts.conj())):
        if small.any():
            logs -= _power_sums(small, units) @ ((-z) ** orders / orders)
    values, between = np.exp(logs), chances * ~(is_rare | is_usual)
    for group in np.flatnonzero(between.any(axis=0)):
        factors, power = between[:, group, None] * shifts + 1, int(units[group])
        while power:  # by squaring, which is far quicker than a complex power
            if power & 1:
                values *= factors
            if power := power >> 1:
                factors *= factors
    return np.fft.irfft(values, width)


def _power_sums(chances: Floats, units: Floats) -> Floats:
    """The sum over all units of each power of their chances, as (draw, power)."""
    sums, powers = np.empty((len(chances), _SERIES_TERMS)), np.ones_like(chances)
    for order in range(_SERIES_TERMS):
        powers *= chances
        sums[:, order] = powers @ units
    return sums
