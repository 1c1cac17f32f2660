"""Expectations that lie where a posterior's own draws hardly reach, from draws made for them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats, Ints, log_sum_exp
from lifemix.engine.target import Target
from lifemix.inference.differences import differences, steps_for
from lifemix.inference.quantities import Name
from lifemix.inference.sampling import importance
from lifemix.inference.search.numbering import by_median_life
from lifemix.inference.search.optimise import Maxima, Objective, Quadratic, maximise
from lifemix.model.symmetry import Groups

_SLIGHTEST_PEAK = 12.0  # below the highest, in log density
_MOST_PEAKS = 4  # more would spread the importance draws too thinly
_STRIDE = 4.0  # from the main peak, of further starts


class _UnboundedError(ArithmeticError):
    """The integrand left the floats."""


class FarExpectations:
    """Umbrella sampling of one posterior. `starts` are some of its draws, unconstrained.

    The density sampled is the posterior times 1 + exp(s X - c), with c Laplace's guess at the
    answer. Both halves of the ratio for E exp(s X) are then averages of terms from 0 to 1.
    """

    def __init__(
        self,
        target: Target,
        starts: Floats,
        names: Sequence[Name],
        exchangeable: Groups,
        rng: np.random.Generator,
        sample: int = 0,
        runs: int = 3,
    ) -> None:
        self._target, self._starts, self._names = target, starts, names
        self._groups, self._rng, self._sample, self._runs = exchangeable, rng, sample, runs

    def log_mgf(self, column: int, s: float, of_log: bool) -> float:
        """ln E exp(s X). NaN if the integrand has no peak, or its draws fail their checks."""

        def tilt(u: Floats) -> Floats:
            tilts = s * self._variable(self._names[column], of_log, u)
            if (tilts == np.inf).any():
                raise _UnboundedError
            return tilts

        try:
            with np.errstate(all="ignore"):
                return self._sampled(tilt)
        except _UnboundedError:
            return np.nan

    def _sampled(self, tilt: Callable[[Floats], Floats]) -> float:
        if (plain := self._plain) is None:
            return np.nan
        steps = steps_for(plain.hessians[0])

        def tilted(u: Floats, index: Ints) -> Quadratic:
            own, extra = self._posterior(u, index), differences(tilt, u, steps)
            return Quadratic(*(a + b for a, b in zip(own, extra, strict=True)))

        strides = _STRIDE * np.vstack([np.eye(self._target.dim), -np.eye(self._target.dim)])
        raised = self._peaks(tilted, np.vstack([plain.points, plain.points[0] + strides]))
        if raised is None:
            return np.nan
        guess = _log_mass(raised) - _log_mass(plain)
        both = plain.followed_by(replace(raised, values=raised.values - guess))

        def log_density(u: Floats) -> Floats:
            logs = self._target.log_posterior(u, sample=np.full(len(u), self._sample)).value
            is_kept = np.isfinite(logs)
            is_kept &= (by_median_life(self._target, self._groups, u) == u).all(axis=1)
            logs[is_kept] += np.logaddexp(0, tilt(u[is_kept]) - guess)
            return np.where(is_kept, logs, -np.inf)

        shares = np.zeros(2)
        for _ in range(self._runs):
            found = importance.sample(log_density, importance.first_proposal(both, both), self._rng)
            if found is None:
                return np.nan
            counts = found.weights > 0
            odds = np.outer([1, -1], tilt(found.points[counts]) - guess)
            shares += np.exp(-np.logaddexp(0, -odds)) @ found.weights[counts]
        return float(guess + np.log(shares[0] / shares[1]))

    @cached_property
    def _plain(self) -> Maxima | None:
        return self._peaks(self._posterior, self._starts)

    def _posterior(self, u: Floats, _: Ints) -> Quadratic:
        jet = self._target.log_posterior(u, 2, sample=np.full(len(u), self._sample))
        return Quadratic(jet.value, jet.gradient, jet.hessian)

    def _peaks(self, objective: Objective, starts: Floats) -> Maxima | None:
        """Those that matter, the highest first. None if the highest climb found no peak."""
        found = maximise(objective, starts, tolerance=1e-4)
        if self._groups:
            ordered = by_median_life(self._target, self._groups, found.points)
            is_ordered = (ordered == found.points).all(axis=1)
            found = replace(found, values=np.where(is_ordered, found.values, -np.inf))
        top = found.values.max()
        if not (found.converged & (found.values > top - 0.01)).any():
            return None
        return found.take(found.converged).distinct(_SLIGHTEST_PEAK, _MOST_PEAKS)

    def _variable(self, name: Name, of_log: bool, u: Floats) -> Floats:
        model, theta = self._target.model, self._target.to_natural(u, np.array(self._sample))
        if isinstance(name, str):
            values = model.values(theta)[name]
            return np.log(values) if of_log else values
        logs = name.logs(model, theta)
        return logs if of_log else np.exp(logs)


def _log_mass(peaks: Maxima) -> float:
    return float(log_sum_exp(peaks.values - np.linalg.slogdet(-peaks.hessians).logabsdet / 2))
