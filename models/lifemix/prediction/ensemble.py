"""A fit's weighted parameter draws with the model's curves, and averages over the draws."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.curves import Curves
from lifemix.inference.resampling import thin
from lifemix.prediction.future_time import FutureTime
from lifemix.results.result import Result
from lifemix.validation import interval_level

_BLOCK = 1_000_000  # draws times columns held at once
FEW_DRAWS = 200  # enough to tell whether a share is over 5%, which is all that they are used for
_NEGLIGIBLE = 1e-10  # of the total weight


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Weighted draws of the parameters, one in each row of `theta`, with the model's curves."""

    curves: Curves
    theta: Floats
    weights: Floats
    level: float
    point: Floats  # the fit's point estimate, as one row
    mle: Floats | None = None  # after `mle`, estimates are taken here and not over the draws

    @classmethod
    def of(cls, result: Result, level: float | None = None, limit: int | None = None) -> Ensemble:
        """At most `limit` of the fit's draws. The intervals' `level` defaults to the fit's."""
        level = result.options.level if level is None else interval_level(level, "--level")
        theta, weights = result.uncertainty(limit)
        matters = weights > _NEGLIGIBLE / len(weights)
        theta, weights = theta[matters], weights[matters]
        point = np.atleast_2d(result.inference.point)
        mle = point if result.method == "mle" else None
        return cls(Curves(result.model), theta, weights / weights.sum(), level, point, mle)

    def for_estimates(self) -> Ensemble:
        """The ensemble that gives point estimates: the MLE alone after `mle`, or else all draws."""
        return self if self.mle is None else replace(self, theta=self.mle, weights=np.ones(1))

    def rough(self) -> Ensemble:
        """A small ensemble for rough checks: the MLE alone after `mle`, or else a few draws."""
        return self.for_estimates().thinned(FEW_DRAWS)

    def in_new_lots(self, rng: np.random.Generator, kept: Collection[str] = ()) -> Ensemble:
        """A copy whose random effects are those of one new lot, except in the columns `kept`."""
        from scipy.special import ndtri

        model, size = self.curves.model, len(self.theta)
        theta, point, values = self.theta.copy(), self.point.copy(), model.values(self.theta)
        scores, shifts = ndtri((np.arange(size) + 0.5) / size), dict[str, Floats]()
        for each in model.effects.coefficients:
            if each.sd_name and each.term.variables[0].column not in kept:
                if each.sd_name not in shifts:
                    shifts[each.sd_name] = values[each.sd_name] * rng.permutation(scores)
                theta[:, model.free.index(each.name)] = shifts[each.sd_name]
                point[:, model.free.index(each.name)] = 0.0
        return replace(self, theta=theta, point=point)

    def thinned(self, limit: int) -> Ensemble:
        theta, weights = thin(self.theta, self.weights, limit)
        return replace(self, theta=theta, weights=weights)

    @property
    def levels(self) -> tuple[float, float, float]:
        """The quantile levels of the median and of the two ends of the equal-tailed interval."""
        return 0.5, (1 - self.level) / 2, (1 + self.level) / 2

    @property
    def has_immortals(self) -> bool:
        return self.curves.model.has_immortals

    def blocks(self, columns: int) -> Iterator[slice]:
        """Slices of the columns, each small enough to evaluate at every draw at once."""
        step = max(1, _BLOCK // len(self.theta))
        return (slice(start, start + step) for start in range(0, columns, step))

    def mean(self, values: Floats) -> Floats:
        return np.tensordot(self.weights, values, axes=1)

    def probability(self, holds: Bools) -> float:
        """The total weight of the draws for which something holds."""
        return min(float(self.mean(holds * 1.0)), 1.0)

    def quantiles(self, values: Floats, levels: Sequence[float] = ()) -> Floats:
        """Weighted quantiles over the draws, from (draw, column) to (level, column).

        The values may be infinite. The default levels are `self.levels`.
        """
        order = np.argsort(values, axis=0)
        ranked, weights = np.take_along_axis(values, order, axis=0), self.weights[order]
        middles = np.cumsum(weights, axis=0) - weights / 2
        columns, found = np.arange(values.shape[1]), []
        for level in levels or self.levels:
            passed = (middles <= level).sum(axis=0)
            below = np.maximum(passed - 1, 0), columns
            above = np.minimum(passed, len(values) - 1), columns
            with np.errstate(all="ignore"):
                share = (level - middles[below]) / (middles[above] - middles[below])
                between = ranked[below] + share * (ranked[above] - ranked[below])
            is_settled = (ranked[below] == ranked[above]) | (share == 0)
            found.append(np.where(is_settled, ranked[below], between))
        return np.where(np.isnan(ranked[-1]), np.nan, found)

    def quantile(self, values: Floats, level: float) -> float:
        """A quantile of one value for each draw."""
        return float(self.quantiles(values.reshape(-1, 1), [level])[0, 0])

    def summary(self, values: Floats, *, by_mean: bool = False) -> dict[str, Any]:
        """The JSON's `estimate` (the median or the mean) and `eti` of one value for each draw."""
        median, low, high = self.quantiles(values.reshape(-1, 1))[:, 0]
        estimate = min(float(self.mean(values.ravel())), float(values.max())) if by_mean else median
        return {"estimate": float(estimate), "eti": [low, high]}

    def future_time(self, chance_by: Callable[[float], Floats], guess: float) -> FutureTime:
        """The predictive distribution of a time, from `chance_by`, its CDF under each draw."""

        def averaged(time: float) -> float:
            return float(self.mean(chance_by(time)))

        guess = guess if 0 < guess < math.inf else self.curves.model.time_scale
        return FutureTime(averaged, guess, averaged(math.inf) if self.has_immortals else 1.0)
