"""Quasi-random draws from a model's priors, which give far steadier averages than random ones."""

from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.model.spec import Model


def prior_draws(model: Model, count: int, seed: int) -> Floats:
    """Scrambled Sobol draws from the priors, as (count, free parameter).

    `count` is a power of two, so each half of the draws is evenly spread too.
    """
    from scipy.stats import qmc

    # A Dirichlet takes one coordinate more than it has free weights.
    sobol = qmc.Sobol(len(model.free) + 1, rng=np.random.default_rng(seed))
    points = sobol.random(count) + 2.0 ** -(sobol.bits + 1)  # never exactly 0
    return model.sample_prior(_InverseTransform(points, seed), count)


class _InverseTransform(np.random.Generator):
    """A generator that makes each variate from the next coordinate of the given uniform points.

    A prior that draws in any other way, as a PyMC distribution does, gets random numbers.
    """

    def __init__(self, points: Floats, seed: int) -> None:
        super().__init__(np.random.PCG64(seed))
        self._coordinates, self._seed = iter(points.T), seed

    def __reduce__(self) -> tuple[Any, ...]:
        return np.random.default_rng, (self._seed,)

    def uniform(self, low: Any, high: Any, size: Any) -> Any:  # type: ignore[override]
        return low + (high - low) * next(self._coordinates)

    def standard_normal(self, size: Any) -> Any:  # type: ignore[override]
        from scipy.special import ndtri

        return ndtri(next(self._coordinates))

    def normal(self, mu: Any, sigma: Any, size: Any) -> Any:  # type: ignore[override]
        return mu + sigma * self.standard_normal(size)

    def lognormal(self, mu: Any, sigma: Any, size: Any) -> Any:  # type: ignore[override]
        return np.exp(self.normal(mu, sigma, size))

    def gamma(self, shape: Any, scale: Any, size: Any) -> Any:  # type: ignore[override]
        from scipy.special import gammaincinv

        return scale * gammaincinv(shape, next(self._coordinates))

    def beta(self, a: Any, b: Any, size: Any) -> Any:  # type: ignore[override]
        from scipy.special import betaincinv

        return betaincinv(a, b, next(self._coordinates))

    def dirichlet(self, alpha: Any, size: Any) -> Any:  # type: ignore[override]
        """Dirichlet variates by stick breaking: each share is a beta variate of what is left."""
        shares, left = [], np.ones(size)
        for j in range(len(alpha) - 1):
            shares.append(left * self.beta(alpha[j], sum(alpha[j + 1 :]), size))
            left = left - shares[-1]
        return np.stack([*shares, left], axis=-1)
