"""Expectations that depend on a posterior's far tails, by importance sampling aimed at them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats, Ints, log_sum_exp
from lifemix.engine.target import Jet, Target
from lifemix.inference.differences import differences, steps_for
from lifemix.inference.quantities import Name
from lifemix.inference.sampling import importance
from lifemix.inference.search.curvature import log_volume
from lifemix.inference.search.numbering import is_in_order
from lifemix.inference.search.optimise import Maxima, Objective, Quadratic, maximise, weighted_sum
from lifemix.model.symmetry import Groups

_MOST_PEAKS = 4  # more would spread the importance draws too thinly
_STRIDE = 4.0  # how far from the main peak, along each axis, further climbs start


class _UnboundedError(ArithmeticError):
    """The integrand overflowed."""


@dataclass(frozen=True, eq=False)
class FarExpectations:
    """Umbrella sampling of one posterior. `starts` are some of its draws, unconstrained.

    The density sampled is the posterior times 1 + exp(s X - c), with c Laplace's guess at the
    answer. Both halves of the ratio for E exp(s X) are then averages of terms from 0 to 1.
    """

    target: Target
    starts: Floats
    names: Sequence[Name]
    exchangeable: Groups
    rng: np.random.Generator
    sample: int = 0  # which of the target's data sets
    runs: int = 3  # importance samples for each expectation

    def log_mgf(self, column: int, s: float, of_log: bool) -> float:
        """ln E exp(s X). NaN if the integrand has no peak, or its draws fail their checks."""

        def tilt(u: Floats) -> Floats:
            tilts = s * self._variable(self.names[column], of_log, u)
            if (tilts == np.inf).any():
                raise _UnboundedError
            return tilts

        try:
            with np.errstate(all="ignore"):
                return self._sampled(tilt)
        except _UnboundedError:
            return np.nan

    def _sampled(self, tilt: Callable[[Floats], Floats]) -> float:
        if (plain := self._posterior_peaks) is None:
            return np.nan
        steps = steps_for(plain.hessians[0])

        def tilted(u: Floats, index: Ints) -> Quadratic:
            return weighted_sum(self._posterior(u, 2), differences(tilt, u, steps))

        strides = _STRIDE * np.vstack([np.eye(self.target.dim), -np.eye(self.target.dim)])
        raised = self._peaks(tilted, np.vstack([plain.points, plain.points[0] + strides]))
        if raised is None:
            return np.nan
        guess = _log_mass(raised) - _log_mass(plain)
        both = plain.followed_by(replace(raised, values=raised.values - guess))

        def log_density(u: Floats) -> Floats:
            logs = self._posterior(u, 0).value
            is_kept = np.isfinite(logs) & is_in_order(self.target, self.exchangeable, u)
            logs[is_kept] += np.logaddexp(0, tilt(u[is_kept]) - guess)
            return np.where(is_kept, logs, -np.inf)

        shares = np.zeros(2)
        for _ in range(self.runs):
            found = importance.sample(log_density, importance.first_proposal(both, both), self.rng)
            if found is None:
                return np.nan
            counts = found.weights > 0
            odds = np.outer([1, -1], tilt(found.points[counts]) - guess)
            shares += np.exp(-np.logaddexp(0, -odds)) @ found.weights[counts]
        return float(guess + np.log(shares[0] / shares[1]))

    @cached_property
    def _posterior_peaks(self) -> Maxima | None:
        return self._peaks(lambda u, _: self._posterior(u, 2), self.starts)

    def _posterior(self, u: Floats, order: int) -> Jet:
        return self.target.log_posterior(u, order, sample=np.full(len(u), self.sample))

    def _peaks(self, objective: Objective, starts: Floats) -> Maxima | None:
        """The highest few distinct maxima, or None if the highest climb did not converge."""
        found = maximise(objective, starts, tolerance=1e-4)
        found.values[~is_in_order(self.target, self.exchangeable, found.points)] = -np.inf
        top = found.values.max()
        if not (found.converged & (found.values > top - 0.01)).any():
            return None
        return found.take(found.converged).distinct(_MOST_PEAKS)

    def _variable(self, name: Name, of_log: bool, u: Floats) -> Floats:
        """A parameter or quantity, or its logarithm, at unconstrained points."""
        model, theta = self.target.model, self.target.to_natural(u, np.array(self.sample))
        if isinstance(name, str):
            values = model.values(theta)[name]
            return np.log(values) if of_log else values
        logs = name.logs(model, theta)
        return logs if of_log else np.exp(logs)


def _log_mass(peaks: Maxima) -> float:
    """The log of the sum of Laplace's approximations at the peaks."""
    return float(log_sum_exp(peaks.values - log_volume(peaks.hessians)))
