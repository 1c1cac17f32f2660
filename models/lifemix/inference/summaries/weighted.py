"""Expectations and intervals from draws, weighted or not, of one posterior or of many."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Bools, Floats
from lifemix.inference.quantities import NEAR_INFINITY, Name, bounds_of, with_infinities
from lifemix.inference.summaries.diagnostics import HEAVY_K, arviz_arrays, pareto_k
from lifemix.inference.summaries.losses import Expectations
from lifemix.inference.summaries.tails import Tails
from lifemix.model.spec import Model

TRIMMED = 1e-7  # the share of a posterior that may be left out of a quantity's averages
_DOMINANT = 10.0  # times the average term; a tail with nothing larger cannot matter
_LIGHT_PRIORS = ("gamma", "normal", "halfnormal", "lognormal")


class Averages(Expectations):
    """Weighted averages of `values` (..., draw, parameter). `weights` are (..., draw).

    Weights with the shape of `values` are each parameter's own.
    """

    def __init__(
        self, values: Floats, weights: Floats | None = None, tails: Tails | None = None
    ) -> None:
        self._values = np.ascontiguousarray(np.swapaxes(values, -1, -2))
        weights = np.ones(values.shape[-2]) if weights is None else weights
        weights = weights if weights.ndim == values.ndim else weights[..., None]
        weights = np.swapaxes(weights, -1, -2)
        with np.errstate(all="ignore"):
            self._weights = weights / weights.sum(axis=-1, keepdims=True)
            self._log_weights = np.log(self._weights)
        if not self._weights.all():  # a value without weight may be anything, even infinite
            heaviest = np.broadcast_to(self._weights, self._values.shape).argmax(-1, keepdims=True)
            stand_in = np.take_along_axis(self._values, heaviest, axis=-1)
            self._values = np.where(self._weights > 0, self._values, stand_in)
        self.tails = tails
        self._tilted: dict[tuple[float, bool], tuple[Floats, Floats]] = {}

    def mean(self, of_log: bool = False) -> Floats:
        mean = self._average(self._variable(of_log))
        return mean if of_log else self._corrected(mean, 1, True, self._values, np.exp)

    def variance(self) -> Floats:
        mean = self.mean()
        squares = np.square(self._values - mean[..., None])
        variance = self._average(squares)
        return self._corrected(variance, 2, True, squares, lambda logs: np.exp(logs) - mean**2)

    def log_mgf(self, s: float, of_log: bool = False) -> Floats:
        return self._tilt(s, of_log)[0]

    def jensen_gap(self, s: float, of_log: bool = False) -> Floats:
        return np.where(np.isnan(self.mean(of_log)), np.nan, self._tilt(s, of_log)[1])

    def nodes(self) -> tuple[Floats, Floats]:
        return self._values, self._weights

    def _variable(self, of_log: bool) -> Floats:
        return np.log(self._values) if of_log else self._values

    def _average(self, terms: Floats) -> Floats:
        average: Floats = np.vecdot(terms, self._weights)
        return average

    def _tilt(self, s: float, of_log: bool) -> tuple[Floats, Floats]:
        """The pair of `log_mgf` and `jensen_gap`, computed together and cached."""
        if (s, of_log) not in self._tilted:
            variable = self._variable(of_log)
            mean = self._average(variable)
            exponents = s * variable + self._log_weights
            top = exponents.max(axis=-1)
            terms = np.exp(exponents - top[..., None])
            log_mgf = top + np.log(terms.sum(axis=-1))
            gap = log_mgf - s * mean
            if (is_small := gap < 1e-5).any():  # the subtraction has left few digits
                z = s * (variable - mean[..., None])
                series, closed = z * z * (0.5 + z / 6), np.expm1(np.fmin(z, 700)) - z
                excess = np.where(abs(z) < 1e-5, series, closed)
                gap = np.where(is_small, np.log1p(self._average(excess)), gap)
                log_mgf = np.where(is_small, s * mean + gap, log_mgf)
            corrected = self._corrected(log_mgf, s, of_log, terms)
            gap = np.where(corrected == log_mgf, gap, corrected - s * self.mean(of_log))
            self._tilted[s, of_log] = corrected, gap
        return self._tilted[s, of_log]

    def _corrected(
        self,
        result: Floats,
        s: float,
        of_log: bool,
        terms: Floats,
        from_log_mgf: Callable[[Floats], Floats] | None = None,
    ) -> Floats:
        """A hook by which `Draws` replaces an average that its `terms` estimate badly.

        The `result` rests on E exp(s X), and `from_log_mgf` would give it from the log of that.
        Without `from_log_mgf` it is that log itself, and the terms include their weights.
        """
        return result


class Draws(Averages):
    """Averages of one posterior's draws of `names` (by default `model.free`).

    Where Pareto k or the `tails` say that an average rests on a few draws, `far(column, s, of_log)`
    is asked for ln E exp(s X) instead.
    """

    def __init__(
        self,
        model: Model,
        values: Floats,
        weights: Floats | None = None,
        tails: Tails | None = None,
        names: Sequence[Name] | None = None,
        far: Callable[[int, float, bool], float] | None = None,
    ) -> None:
        super().__init__(values, weights, tails)
        self._model, self._names = model, model.free if names is None else names
        self._far = cache(far) if far else None

    def _corrected(
        self,
        result: Floats,
        s: float,
        of_log: bool,
        terms: Floats,
        from_log_mgf: Callable[[Floats], Floats] | None = None,
    ) -> Floats:
        is_heavy = self._is_heavy(s, of_log, terms * self._weights if from_log_mgf else terms)
        is_sought = is_heavy | self._lacks_variance(s, of_log)
        if not is_sought.any():
            return result
        is_sought &= ~(self.tails.is_infinite(s, of_log) if self.tails else np.True_)
        if of_log:
            is_sought &= bounds_of(self._model, self._names)[:, 0] >= 0
        logs = np.full(result.shape, np.nan)
        if self._far:
            logs[is_sought] = [self._far(i, s, of_log) for i in np.flatnonzero(is_sought).tolist()]
        found = from_log_mgf(logs) if from_log_mgf else logs
        return np.where(is_heavy | ~np.isnan(found), found, result)

    def is_reliable(self, weighted_terms: Floats) -> Bools:
        return ~self._is_heavy(0, False, weighted_terms)

    def _lacks_variance(self, s: float, of_log: bool) -> Bools | np.bool_:
        """Whether exp(s X) has no variance. Pareto k cannot tell, if the draws missed its tail."""
        if not self.tails or not (is_endless := self.tails.is_infinite(2 * s, of_log)).any():
            return np.False_
        with np.errstate(all="ignore"):
            exponents = s * self._variable(of_log)
            terms = np.exp(exponents - exponents.max(axis=-1, keepdims=True))
            # A narrow posterior has next to no mass in that tail, and its own draws are surer.
            return is_endless & (self._average(terms**2) > 2 * self._average(terms) ** 2)

    def _is_heavy(self, s: float, of_log: bool, weighted_terms: Floats) -> Bools:
        """Which averages rest on a few of their terms, judged by the largest and by Pareto k."""
        sizes = np.abs(weighted_terms)
        is_heavy: Bools = sizes.max(axis=-1) > _DOMINANT * sizes.mean(axis=-1)
        if of_log and abs(s) <= 2:
            for i in np.flatnonzero(is_heavy).tolist():
                is_heavy[i] = not _has_moment(self._model, self._names[i], s)
        if is_heavy.any():
            is_heavy[is_heavy.copy()] = pareto_k(np.log(sizes[is_heavy])) > HEAVY_K
        return is_heavy


def _has_moment(model: Model, name: Name, power: float) -> bool:
    """Whether the prior's own tail keeps E θ^power finite, however skewed the draws look."""
    ((low, high),) = bounds_of(model, [name])
    kind = model.priors[name].kind if isinstance(name, str) and name in model.priors else None
    if power < 0:
        return low > 0 or kind == "lognormal"
    return bool(np.isfinite(high - low)) or kind in _LIGHT_PRIORS


def credible_intervals(
    values: Floats, level: float, weights: Floats | None = None, are_nodes: bool = False
) -> dict[str, Floats]:
    """`hdi` and `eti`, each (..., parameter, 2), from `values` (..., draw, parameter).

    The first is the shortest interval of the draws (Chen and Shao). If they `are_nodes` of a
    quadrature, the width is smoothed first: its minimum is so flat that a ripple would decide it.
    """
    columns = np.swapaxes(np.minimum(values, NEAR_INFINITY), -1, -2)
    if weights is None:
        shortest, equal = arviz_arrays().hdi(columns, level), arviz_arrays().eti(columns, level)
        return {"hdi": with_infinities(shortest), "eti": with_infinities(equal)}
    shortest, equal = np.empty((2, *columns.shape[:-1], 2))
    starts = np.linspace(0, 1 - level, 101)
    for index in np.ndindex(columns.shape[:-1]):
        quantile = _quantile_function(columns[index], weights[index[:-1]])
        lows, highs = quantile([starts, starts + level])
        start = starts[np.argmin(highs - lows)]
        if are_nodes and 0 < start < 1 - level:
            start = _smoothly_shortest(quantile, start, level)
        shortest[index] = quantile([start, start + level])
        equal[index] = quantile([(1 - level) / 2, (1 + level) / 2])
    return {"hdi": with_infinities(shortest), "eti": with_infinities(equal)}


def _smoothly_shortest(quantile: Callable[[ArrayLike], Floats], near: float, level: float) -> float:
    """The probability below the shortest interval, from a quartic fitted to nearby widths."""
    shifts = np.linspace(-1, 1, 201)
    starts = (1 - level) / (1 + (1 - level - near) / near * np.exp(-shifts))
    widths = quantile(starts + level) - quantile(starts)
    if not widths.max() < 2 * widths.min():  # across a valley, or out to infinity
        return near
    return float(starts[np.polyval(np.polyfit(shifts, widths / widths.min(), 4), shifts).argmin()])


def trimmed(weights: Floats, parameters: int, quantities: int, share: float = TRIMMED) -> Floats:
    """Weights (draw, column) in which the quantities' columns omit the lightest draws.

    Those hold `share` of the weight. A quantity can be so vast there that it rules the average.
    """
    order = np.argsort(weights)
    lighter = weights.copy()
    lighter[order[np.cumsum(weights[order]) < share * weights.sum()]] = 0.0
    return np.column_stack([weights] * parameters + [lighter] * quantities)


def weighted_medians(values: Floats, weights: Floats) -> Floats:
    """The median of each column of one posterior's draws."""
    columns = np.minimum(values, NEAR_INFINITY).T
    return with_infinities(np.array([_quantile_function(each, weights)(0.5) for each in columns]))


def _quantile_function(values: Floats, weights: Floats) -> Callable[[ArrayLike], Floats]:
    """The interpolated quantile function of weighted values."""
    order = np.argsort(values)
    order = order[weights[order] > 0]
    if not order.size:
        return lambda shares: np.full(np.shape(shares), np.nan)
    mass = weights[order]
    below = (np.cumsum(mass) - mass / 2) / mass.sum()
    return lambda shares: np.asarray(np.interp(np.asarray(shares, float), below, values[order]))
