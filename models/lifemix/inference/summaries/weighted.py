"""Expectations and intervals from draws, weighted or not, of one posterior or of many."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.inference.summaries.diagnostics import pareto_k
from lifemix.inference.summaries.losses import Expectations
from lifemix.inference.summaries.tails import Tails
from lifemix.model.spec import Model

HEAVY_K = 0.7
_DOMINANT = 10.0  # times the average term; a tail with nothing larger cannot matter
_LIGHT_PRIORS = ("gamma", "normal", "halfnormal", "lognormal")


class Averages(Expectations):
    """Over `values` (..., draw, parameter), with `weights` (..., draw) of any total.

    Weights with the shape of `values` are each parameter's own.
    """

    def __init__(
        self, values: Floats, weights: Floats | None = None, tails: Tails | None = None
    ) -> None:
        self._values = np.ascontiguousarray(np.swapaxes(values, -1, -2))
        weights = np.ones(values.shape[-2]) if weights is None else weights
        weights = np.swapaxes(
            weights if weights.ndim == values.ndim else weights[..., None], -1, -2
        )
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
        return mean if of_log else self._kept(mean, 1, True, self._values)

    def variance(self) -> Floats:
        squares = np.square(self._values - self.mean()[..., None])
        return self._kept(self._average(squares), 2, True, squares)

    def log_mgf(self, s: float, of_log: bool = False) -> Floats:
        return self._tilt(s, of_log)[0]

    def jensen_gap(self, s: float, of_log: bool = False) -> Floats:
        return np.where(np.isnan(self.mean(of_log)), np.nan, self._tilt(s, of_log)[1])

    def _variable(self, of_log: bool) -> Floats:
        return np.log(self._values) if of_log else self._values

    def _average(self, terms: Floats) -> Floats:
        average: Floats = np.vecdot(terms, self._weights)
        return average

    def _tilt(self, s: float, of_log: bool) -> tuple[Floats, Floats]:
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
                excess = np.where(
                    abs(z) < 1e-5, z * z * (0.5 + z / 6), np.expm1(np.fmin(z, 700)) - z
                )
                gap = np.where(is_small, np.log1p(self._average(excess)), gap)
                log_mgf = np.where(is_small, s * mean + gap, log_mgf)
            log_mgf = self._kept(log_mgf, s, of_log, terms, is_weighted=True)
            self._tilted[s, of_log] = log_mgf, np.where(np.isnan(log_mgf), np.nan, gap)
        return self._tilted[s, of_log]

    def _kept(
        self, result: Floats, s: float, of_log: bool, terms: Floats, is_weighted: bool = False
    ) -> Floats:
        """`result`, unless E exp(s X), which it needs, is beyond these `terms`."""
        return np.where(self._is_heavy(s, of_log, terms, is_weighted), np.nan, result)

    def _is_heavy(self, s: float, of_log: bool, terms: Floats, is_weighted: bool) -> Bools:
        return np.zeros(terms.shape[:-1], dtype=bool)


class Draws(Averages):
    """Averages of random draws of `names` (by default `model.free`), checked by Pareto k."""

    def __init__(
        self,
        model: Model,
        values: Floats,
        weights: Floats | None = None,
        tails: Tails | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        super().__init__(values, weights, tails)
        self._model, self._names = model, model.free if names is None else names

    def _is_heavy(self, s: float, of_log: bool, terms: Floats, is_weighted: bool) -> Bools:
        sizes = np.abs(terms if is_weighted else terms * self._weights)
        is_heavy: Bools = sizes.max(axis=-1) > _DOMINANT * sizes.mean(axis=-1)
        if of_log and abs(s) <= 2:
            is_heavy &= [not _has_moment(self._model, name, s) for name in self._names]
        if is_heavy.any():
            is_heavy[is_heavy.copy()] = pareto_k(np.log(sizes[is_heavy])) > HEAVY_K
        return is_heavy


def _has_moment(model: Model, name: str, power: float) -> bool:
    """Whether the prior's own tail keeps E θ^power finite, however skewed the draws look."""
    low, high = model.bounds(name)
    kind = model.priors[name].kind if name in model.priors else None
    if power < 0:
        return low > 0 or kind == "lognormal"
    return bool(np.isfinite(high - low)) or kind in _LIGHT_PRIORS


def credible_intervals(
    values: Floats, level: float, weights: Floats | None = None
) -> dict[str, Floats]:
    """`hdi` and `eti`, each (..., parameter, 2), from `values` (..., draw, parameter).

    The first is the shortest interval of the draws (Chen and Shao).
    """
    columns = np.swapaxes(values, -1, -2)
    ends = np.array([1 - level, 1 + level]) / 2
    if weights is None:
        from arviz_stats.base import array_stats

        return {"hdi": array_stats.hdi(columns, level), "eti": array_stats.eti(columns, level)}
    shortest, equal = np.empty((2, *columns.shape[:-1], 2))
    starts = np.linspace(0, 1 - level, 101)
    for index in np.ndindex(columns.shape[:-1]):
        order = np.argsort(columns[index])
        order = order[weights[index[:-1]][order] > 0]
        if not order.size:
            shortest[index] = equal[index] = np.nan
            continue
        ordered, mass = columns[index][order], weights[index[:-1]][order]
        below = (np.cumsum(mass) - mass / 2) / mass.sum()
        lows, highs = np.interp([starts, starts + level], below, ordered)
        best = np.argmin(highs - lows)
        shortest[index], equal[index] = (lows[best], highs[best]), np.interp(ends, below, ordered)
    return {"hdi": shortest, "eti": equal}
