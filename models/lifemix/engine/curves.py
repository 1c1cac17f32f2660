"""A model's distribution functions, for many parameter values and times at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats, Ints
from lifemix.engine.formulas import Formulas
from lifemix.engine.kernel import evaluate
from lifemix.engine.roots import solve_rising
from lifemix.families.base import Family
from lifemix.families.logspace import Tensor
from lifemix.model.likelihood import LifeGraph
from lifemix.rows.groups import Kind, groups_of

if TYPE_CHECKING:
    from lifemix.model.spec import Model
    from lifemix.rows.table import Data

_NEARLY_ZERO = 1e-300


class Curves:
    """`theta` is (point, free parameter). Times are (time,) or (point, time), as results are.

    `component` counts from 1 and gives that component alone; 0 gives the whole model.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._formulas = Formulas(model)
        self._numbers = np.array(self._formulas.coordinates.numbers_of(model))
        self._immortal = np.array([family.never_fails for family in model.components])

    def logpdf(self, theta: Floats, x: ArrayLike, component: int = 0) -> Floats:
        return self._curve("logpdf", theta, x, component)

    def logsf(self, theta: Floats, x: ArrayLike, component: int = 0) -> Floats:
        return self._curve("logsf", theta, x, component)

    def logcdf(self, theta: Floats, x: ArrayLike, component: int = 0) -> Floats:
        return self._curve("logcdf", theta, x, component)

    def quantile(self, theta: Floats, q: ArrayLike, component: int = 0) -> Floats:
        """Infinite beyond the share that ever fails."""
        levels = np.atleast_1d(np.asarray(q, dtype=float))
        with np.errstate(all="ignore"):
            return self.invert(theta, np.log(levels), np.log1p(-levels), component)

    def invert(self, theta: Floats, log_cdf: Floats, log_sf: Floats, component: int = 0) -> Floats:
        """The time at which the two tails have these logs, which keep the digits of each."""
        theta = np.atleast_2d(theta)
        component = component or int(self.model.k == 1)
        shape = (len(theta), log_cdf.shape[-1])
        is_beyond = np.broadcast_to(log_sf <= self._limits(theta, component)[1], shape)
        is_inside = ~is_beyond & (log_cdf > -np.inf)
        times = np.full(shape, np.nan)
        family = self.model.components[component - 1]
        if component and type(family).quantile is not Family.quantile and not family.never_fails:
            times = self._evaluate("quantile", component, theta, log_cdf, log_sf)
        elif is_inside.any():
            log_odds = np.broadcast_to(log_cdf - log_sf, shape)[is_inside]
            times[is_inside] = self._solve(theta[np.nonzero(is_inside)[0]], log_odds, component)
        return np.where(log_cdf == -np.inf, 0.0, np.where(is_beyond, np.inf, times))

    def log_weights(self, theta: Floats) -> Floats:
        theta = np.atleast_2d(theta)
        logs = np.zeros((len(theta), self.model.k))
        values = self.model.values(theta)
        with np.errstate(all="ignore"):
            for j, name in enumerate(self.model.weights):
                logs[:, j] = np.log(values[name])
        return logs

    def median_life(self, theta: Floats) -> Floats:
        """(point, component)."""
        return np.hstack([self.quantile(theta, 0.5, j + 1) for j in range(self.model.k)])

    def row_log_likelihood(self, theta: Floats, data: Data) -> Floats:
        """(point, row), for one unit of each row."""
        theta = np.atleast_2d(theta)
        logs = np.zeros((len(theta), len(data)))
        with np.errstate(invalid="ignore"):
            for group in groups_of(data):
                term = self._term(theta, group.kind, group.label, group.times)
                logs[:, group.chosen] += group.sign * term
        return logs

    def membership(self, theta: Floats, data: Data) -> Floats:
        """(point, row, component). For competing risks, each failure's cause; NaN for survivors."""
        theta = np.atleast_2d(theta)
        logs = np.repeat(self.log_weights(theta)[:, None, :], len(data), axis=1)
        for group in groups_of(data):
            for j in range(self.model.k if group.sign > 0 else 0):
                if group.label:
                    logs[:, group.chosen, j] = 0.0 if group.label == j + 1 else -np.inf
                else:
                    logs[:, group.chosen, j] = self._term(theta, group.kind, j + 1, group.times)
        if self.model.competing:
            logs[:, data.is_censored] = np.nan
        return normalised(logs)

    def _term(self, theta: Floats, kind: Kind, label: int, times: Sequence[Floats]) -> Floats:
        return evaluate(self._formulas.term(kind, label, True), theta, self._numbers, *times)

    def _evaluate(self, function: str, component: int, theta: Floats, *columns: Floats) -> Floats:
        def graph(lifetime: LifeGraph, row: Sequence[Tensor]) -> Tensor:
            if component:
                return lifetime.own(function, component, *row)
            whole: Callable[..., Tensor] = getattr(lifetime, function)
            return whole(*row)

        formula = self._formulas.of_lifetime((function, component), graph, len(columns))
        found = evaluate(formula, theta, self._numbers, *columns)
        if function in ("logsf", "logcdf"):  # weights can round to a sum a hair above 1
            np.minimum(found, 0.0, out=found)
        return found

    def _curve(self, function: str, theta: Floats, x: ArrayLike, component: int) -> Floats:
        theta, times = np.atleast_2d(theta), np.atleast_1d(np.asarray(x, dtype=float))
        if times.size == 0 or (times.min() > 0 and times.max() < np.inf):
            return self._evaluate(function, component, theta, times)
        inside = np.where(np.isinf(times) | (times < 0), 1.0, np.maximum(times, _NEARLY_ZERO))
        logs = self._evaluate(function, component, theta, inside)
        log_failing, log_lasting = self._limits(theta, component)
        if function == "logpdf":
            return np.where(np.isinf(times) | (times < 0), -np.inf, logs)
        first, last = (0.0, log_lasting) if function == "logsf" else (-np.inf, log_failing)
        return np.where(times <= 0, first, np.where(np.isinf(times), last, logs))

    def _limits(self, theta: Floats, component: int) -> tuple[Floats, Floats]:
        """Columns: the logs of the share that ever fails, and of the share that never does."""
        lasting = np.zeros((len(theta), 1))
        if component:
            lasting += self._immortal[component - 1]
        elif self._immortal.any():
            lasting += np.exp(self.log_weights(theta))[:, self._immortal].sum(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            return np.log1p(-lasting), np.log(lasting)

    def _solve(self, theta: Floats, log_odds: Floats, component: int) -> Floats:
        """The log odds of failure rise nearly in a straight line with log time."""

        def gap(log_x: Floats, which: Ints) -> tuple[Floats, Floats]:
            points, x = theta[which], np.exp(log_x)[:, None]
            log_cdf, log_sf, log_pdf = (
                self._evaluate(function, component, points, x)[:, 0]
                for function in ("logcdf", "logsf", "logpdf")
            )
            return log_cdf - log_sf - log_odds[which], np.exp(log_x + log_pdf - log_cdf - log_sf)

        return np.exp(solve_rising(gap, np.full(len(theta), np.log(self.model.time_scale))))


def normalised(logs: Floats) -> Floats:
    """Shares along the last axis, from their logs but for a constant."""
    with np.errstate(invalid="ignore"):
        shares = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return np.asarray(shares / shares.sum(axis=-1, keepdims=True))
