"""A model's curves as they would be without some failure modes or subpopulations."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats, Ints
from lifemix.engine.curves import Curves
from lifemix.engine.roots import solve_rising
from lifemix.model.spec import Model


class ReducedCurves(Curves):
    """A model's curves without the components `removed`, which count from 1.

    Competing risks lose those factors of survival, and a mixture rescales its other weights. The
    parameters and the components' numbers stay as they were.
    """

    def __init__(self, model: Model, removed: Collection[int]) -> None:
        super().__init__(model)
        self.removed = frozenset(removed)
        self._kept = [j for j in range(1, model.k + 1) if j not in removed]

    def logsf(self, theta: Floats, x: ArrayLike, component: int = 0) -> Floats:
        if own := self._single(component):
            return super().logsf(theta, x, own)
        logs = [self.logsf(theta, x, j) for j in self._kept]
        return (
            np.sum(logs, axis=0) if self.model.competing else self._mixed(theta, logs).clip(max=0)
        )

    def logcdf(self, theta: Floats, x: ArrayLike, component: int = 0) -> Floats:
        if own := self._single(component):
            return super().logcdf(theta, x, own)
        if self.model.competing:
            with np.errstate(divide="ignore"):
                return np.log(-np.expm1(self.logsf(theta, x)))
        return self._mixed(theta, [self.logcdf(theta, x, j) for j in self._kept]).clip(max=0)

    def logpdf(self, theta: Floats, x: ArrayLike, component: int = 0) -> Floats:
        if own := self._single(component):
            return super().logpdf(theta, x, own)
        if not self.model.competing:
            return self._mixed(theta, [self.logpdf(theta, x, j) for j in self._kept])
        surviving = {j: self.logsf(theta, x, j) for j in self._kept}
        causes = [
            self.logpdf(theta, x, j) + sum(logs for i, logs in surviving.items() if i != j)
            for j in self._kept
        ]
        return np.asarray(np.logaddexp.reduce(causes, axis=0))

    def invert(self, theta: Floats, log_cdf: Floats, log_sf: Floats, component: int = 0) -> Floats:
        if own := self._single(component):
            return super().invert(theta, log_cdf, log_sf, own)
        is_beyond = log_sf <= self.logsf(theta, np.inf)
        is_inside = ~is_beyond & (log_cdf > -np.inf)
        log_odds = np.broadcast_to(log_cdf - log_sf, is_inside.shape).ravel()
        times, places = np.ones(is_inside.shape), np.flatnonzero(is_inside)

        def gap(log_x: Floats, which: Ints) -> tuple[Floats, Floats]:
            times.flat[places[which]] = np.exp(log_x)
            below, above, density = (
                curve(theta, times).ravel()[places[which]]
                for curve in (self.logcdf, self.logsf, self.logpdf)
            )
            return below - above - log_odds[places[which]], np.exp(log_x + density - below - above)

        start = np.full(places.size, np.log(self.model.time_scale))
        times.flat[places] = np.exp(solve_rising(gap, start))
        return np.where(is_inside, times, np.where(is_beyond, np.inf, 0.0))

    def row_log_weights(self, theta: Floats) -> Floats:
        logs = super().row_log_weights(theta)
        if self.model.competing:
            return logs
        logs = np.where(np.isin(np.arange(1, self.model.k + 1), self._kept), logs, -np.inf)
        return np.asarray(logs - np.logaddexp.reduce(logs, axis=-1, keepdims=True))

    def moment_limits(self, theta: Floats) -> list[Floats]:
        """Each component's tail index, with 0 for a removed one, which no longer thins the tail."""
        limits = enumerate(super().moment_limits(theta), 1)
        return [np.zeros(len(theta)) if j in self.removed else limit for j, limit in limits]

    def _single(self, component: int) -> int:
        """The component that was asked for, or that is the only one left. Otherwise 0."""
        return component or (self._kept[0] if len(self._kept) == 1 else 0)

    def _mixed(self, theta: Floats, logs: list[Floats]) -> Floats:
        """The log of the weighted sum of the kept components' curves, from their `logs`."""
        weights = self.row_log_weights(theta)
        terms = [weights[..., j - 1] + own for j, own in zip(self._kept, logs, strict=True)]
        return np.asarray(np.logaddexp.reduce(terms, axis=0))
