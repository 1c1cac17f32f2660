"""The tails of a prior, for truncating it. scipy.stats would do, but takes a second to import."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class PriorTails:
    """A prior's CDF, survival function and their inverses. Each is precise where it is small."""

    cdf: Callable[[Any], Any]
    sf: Callable[[Any], Any]
    ppf: Callable[[Any], Any]
    isf: Callable[[Any], Any]

    def share(self, low: float, high: float) -> float:
        tail = self.sf if self.cdf(low) > 0.5 else self.cdf
        return abs(float(tail(high) - tail(low)))

    def draw(self, rng: np.random.Generator, size: Any, low: float, high: float) -> Any:
        if self.cdf(low) > 0.5:
            return self.isf(rng.uniform(self.sf(high), self.sf(low), size))
        return self.ppf(rng.uniform(self.cdf(low), self.cdf(high), size))


def normal(mu: float, sigma: float) -> PriorTails:
    from scipy.special import ndtr, ndtri

    return PriorTails(
        lambda x: ndtr((x - mu) / sigma),
        lambda x: ndtr((mu - x) / sigma),
        lambda q: mu + sigma * ndtri(q),
        lambda q: mu - sigma * ndtri(q),
    )


def gamma(shape: float, rate: float) -> PriorTails:
    from scipy import special

    return PriorTails(
        lambda x: special.gammainc(shape, rate * x),
        lambda x: special.gammaincc(shape, rate * x),
        lambda q: special.gammaincinv(shape, q) / rate,
        lambda q: special.gammainccinv(shape, q) / rate,
    )


def beta(a: float, b: float) -> PriorTails:
    from scipy import special

    return PriorTails(
        lambda x: special.betainc(a, b, x),
        lambda x: special.betaincc(a, b, x),
        lambda q: special.betaincinv(a, b, q),
        lambda q: special.betainccinv(a, b, q),
    )
