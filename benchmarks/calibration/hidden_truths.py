"""Simulated fleets and life tests whose truths the short list lacks or hides.

The truths are built from SciPy's distributions, and owe nothing to lifemix's own.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, stats

from lifemix.arrays import Floats, Ints
from lifemix.rows.table import Data

KINDS = (
    "late wear-out",
    "threshold",
    "competing risks",
    "rare group",
    "tight group",
    "coarse times",
)


@dataclass(frozen=True)
class Truth:
    parts: tuple[Any, ...]
    weights: tuple[float, ...] | None = None  # without them, the parts are competing risks

    def survival(self, ages: Floats | float) -> Floats:
        each = np.array([part.sf(ages) for part in self.parts])
        return np.asarray(each.prod(axis=0) if self.weights is None else np.dot(self.weights, each))

    def sf(self, age: float) -> float:
        return float(self.survival(age))

    def b_life(self, percent: float) -> float:
        def gap(log_age: float) -> float:
            return 1 - self.sf(math.exp(log_age)) - percent / 100

        return math.exp(optimize.brentq(gap, -30, 30))

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Lives, and the part that ended each."""
        lives = np.array([part.rvs(size, random_state=rng) for part in self.parts])
        part = lives.argmin(axis=0)
        if self.weights is not None:
            part = rng.choice(len(self.parts), size, p=self.weights)
        return lives[part, np.arange(size)], part + 1


@dataclass(frozen=True)
class Case:
    kind: str
    truth: Truth
    data: Data
    lives: Floats  # of every unit, failed or not


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def weibull(shape: float, failed: float, by: float = 1.0) -> Any:
    """The Weibull of which the share `failed` has failed at the age `by`."""
    return stats.weibull_min(shape, scale=by / (-math.log1p(-failed)) ** (1 / shape))


def lognormal(sigma: float, failed: float, by: float = 1.0, loc: float = 0.0) -> Any:
    return stats.lognorm(sigma, loc, (by - loc) * math.exp(-sigma * stats.norm.ppf(failed)))


def _truth(kind: str, rng: np.random.Generator) -> tuple[Truth, float]:
    """In units of the oldest age watched. Also gives the number of units."""
    failed, size = rng.uniform(0.2, 0.95), log_uniform(rng, 60, 2000)
    if kind == "late wear-out":
        chance = weibull(log_uniform(rng, 0.8, 2), rng.uniform(0.05, 0.3))
        wear = stats.weibull_min(rng.uniform(5, 12), scale=rng.uniform(1.25, 1.8))
        return Truth((chance, wear)), log_uniform(rng, 300, 5000)
    if kind == "threshold":
        start = rng.uniform(0.1, 0.5)
        after = weibull(log_uniform(rng, 1, 3), failed, 1 - start)
        shifted = stats.weibull_min(*after.args, loc=start, **after.kwds)
        skewed = lognormal(rng.uniform(0.4, 1), failed, loc=start)
        return Truth((shifted if rng.random() < 0.5 else skewed,)), size
    if kind == "competing risks":
        early = weibull(log_uniform(rng, 0.6, 1.5), rng.uniform(0.05, 0.4))
        return Truth((early, lognormal(rng.uniform(0.15, 0.5), failed))), size
    if kind == "rare group":
        share = log_uniform(rng, 0.001, 0.03)
        weak = weibull(log_uniform(rng, 0.7, 3), 0.63, log_uniform(rng, 0.005, 0.1))
        main = weibull(log_uniform(rng, 2, 5), log_uniform(rng, 0.02, 0.6))
        return Truth((weak, main), (share, 1 - share)), log_uniform(rng, 300, 10_000)
    bulk = weibull(log_uniform(rng, 1, 3), failed)
    if kind == "tight group":
        share = rng.uniform(0.03, 0.2)
        tight = lognormal(log_uniform(rng, 0.02, 0.08), 0.5, rng.uniform(0.2, 0.8))
        return Truth((tight, bulk), (share, 1 - share)), size
    return Truth((bulk,)), size


def simulate(seed: int, number: int) -> Case:
    """Two sets in three are fleets of all ages, and the rest are tests that stop all at once."""
    rng, kind = np.random.default_rng([seed, number]), KINDS[number % len(KINDS)]
    truth, size = _truth(kind, rng)
    lives, part = truth.draw(round(size), rng)
    ages = rng.uniform(0.05, 1, lives.size) if rng.random() < 2 / 3 else np.ones(lives.size)
    failed, times = lives <= ages, np.minimum(lives, ages)
    if kind == "coarse times":  # and nobody says so
        step = 1 / rng.integers(5, 25)
        steps = np.ceil(times / step) if rng.random() < 0.5 else np.round(times / step)
        times = np.where(failed, np.maximum(steps, 1) * step, times)
    is_labelled = kind == "competing risks" and rng.random() < 0.5 and len(set(part[failed])) == 2
    upper = np.where(failed, times, np.inf)
    data = Data.from_arrays(times, upper, component=part * failed * is_labelled)
    return Case(kind, truth, data, lives)
