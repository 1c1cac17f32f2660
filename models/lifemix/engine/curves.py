"""A model's distribution functions, for many parameter values and times at once."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.formulas import Formulas
from lifemix.engine.kernel import Formula, evaluate
from lifemix.engine.roots import solve_rising
from lifemix.families.logspace import Tensor
from lifemix.model.likelihood import LifeGraph
from lifemix.rows.covariates import Covariate
from lifemix.rows.groups import Group, groups_of

if TYPE_CHECKING:
    from lifemix.model.spec import Model
    from lifemix.rows.table import Data

_NEARLY_ZERO = 1e-300


@dataclass(frozen=True, eq=False)
class _Points:
    """Parameters at the reference condition, and how the effects shift them."""

    theta: Floats  # (point, parameter)
    shifts: Mapping[str, Floats]  # (point, time), or (point, 1) under one condition

    def one_for_each(self, chosen: Bools) -> _Points:
        """A point of its own for each chosen (point, time)."""
        shifts = {
            target: np.broadcast_to(shift, chosen.shape)[chosen][:, None]
            for target, shift in self.shifts.items()
        }
        return _Points(self.theta[np.nonzero(chosen)[0]], shifts)

    def take(self, points: Ints) -> _Points:
        return _Points(self.theta[points], {k: shift[points] for k, shift in self.shifts.items()})


class Curves:
    """`theta` is (point, free parameter). Times are (time,) or (point, time), as results are.

    `component` counts from 1 and gives that component alone; 0 gives the whole model. With
    effects, the curves are at the model's condition, unless they come from `for_rows`.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._plain = model, model.without_effects()
        self._formulas = Formulas(self._plain)
        self._numbers = np.array(self._formulas.coordinates.numbers_of(self._plain))
        self._immortal = np.array([family.never_fails for family in model.components])
        self._design: Floats | None = None  # (column of the design, time)
        if model.condition is not None:
            self._design = model.effects.design_at(model.condition)[:, None]

    def for_rows(self, rows: Data | Mapping[str, Covariate]) -> Curves:
        """Curves whose i-th time is under the i-th row's own condition."""
        if not (effects := self.model.effects):
            return self
        other = copy.copy(self)
        given = (rows, None) if isinstance(rows, Mapping) else (rows.covariates, rows.row)
        other._design = np.array(effects.design(*given))
        return other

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
        theta, component = np.atleast_2d(theta), component or int(self.model.k == 1)
        points = self._points(theta)
        shape = np.broadcast_shapes(
            (len(theta), log_cdf.shape[-1]), *(shift.shape for shift in points.shifts.values())
        )
        is_beyond = np.broadcast_to(log_sf <= self._limits(theta, component)[1], shape)
        is_inside = ~is_beyond & (log_cdf > -np.inf)
        times = np.full(shape, np.nan)
        family = self.model.components[component - 1]
        if component and family.has_quantile and not family.never_fails:
            times = self._evaluate("quantile", component, points, log_cdf, log_sf)
        elif is_inside.any():
            log_odds = np.broadcast_to(log_cdf - log_sf, shape)[is_inside]
            times[is_inside] = self._solve(points.one_for_each(is_inside), log_odds, component)
        return np.where(log_cdf == -np.inf, 0.0, np.where(is_beyond, np.inf, times))

    def shifts(self, theta: Floats) -> dict[str, Floats]:
        """(point, time or 1) for each target of the effects; none at the reference condition."""
        if self._design is None:
            return {}
        values = self.model.values(np.atleast_2d(theta))
        found: dict[str, Floats] = {}
        for target in self.model.effects.targets:
            own = [each for each in self.model.effects.coefficients if each.target == target]
            coefficients = np.stack([values[each.name] for each in own], axis=1)
            found[target] = coefficients @ self._design[[each.column for each in own]]
        return found

    def log_weights(self, theta: Floats) -> Floats:
        """(point, component), under one condition."""
        logs = self.row_log_weights(theta)
        if logs.shape[1] != 1:
            raise ValueError("The weights differ between these rows. Use row_log_weights.")
        return logs[:, 0]

    def row_log_weights(self, theta: Floats) -> Floats:
        """(point, row, component), with one row for all unless an effect sets them apart."""
        theta, names = np.atleast_2d(theta), self.model.weights
        if not names:
            return np.zeros((len(theta), 1, self.model.k))
        values, shifts = self.model.values(theta), self.shifts(theta)
        with np.errstate(all="ignore"):
            odds = [np.log(values[name])[:, None] + shifts.get(name, 0.0) for name in names]
            logs = np.stack(np.broadcast_arrays(*odds), axis=-1)
            if shifts.keys() & set(names):
                logs -= np.logaddexp.reduce(logs, axis=-1, keepdims=True)
        return logs

    def moment_limits(self, theta: Floats) -> list[Floats]:
        """For each component and point, the order from which the moments are infinite."""
        limits = self.model.moment_limits(self.model.values(theta))
        return [np.broadcast_to(limit, len(theta)) for limit in limits]

    def median_life(self, theta: Floats) -> Floats:
        """(point, component)."""
        return np.hstack([self.quantile(theta, 0.5, j + 1) for j in range(self.model.k)])

    def row_log_likelihood(self, theta: Floats, data: Data) -> Floats:
        """(point, row), for one unit of each row."""
        points = self.for_rows(data)._points(np.atleast_2d(theta))
        logs = np.zeros((len(points.theta), len(data)))
        with np.errstate(invalid="ignore"):
            for group in groups_of(data):
                logs[:, group.chosen] += group.sign * self._term(points, group, group.label)
        return logs

    def membership(self, theta: Floats, data: Data) -> Floats:
        """(point, row, component). For competing risks, each failure's cause; NaN for survivors."""
        theta, by_row = np.atleast_2d(theta), self.for_rows(data)
        points = by_row._points(theta)
        logs = by_row.row_log_weights(theta) + np.zeros((len(data), 1))
        for group in groups_of(data):
            for j in range(self.model.k if group.sign > 0 else 0):
                if group.label:
                    logs[:, group.chosen, j] = 0.0 if group.label == j + 1 else -np.inf
                else:
                    logs[:, group.chosen, j] = self._term(points, group, j + 1)
        if self.model.competing:
            logs[:, data.is_censored] = np.nan
        return normalised(logs)

    def _points(self, theta: Floats) -> _Points:
        return _Points(
            theta[:, : len(self._plain.free)] if self.model.effects else theta, self.shifts(theta)
        )

    def _run(self, formula: Formula, theta: Floats, *columns: Any) -> Floats:
        if formula.columns > 1 and len({column.shape[-1] for column in columns}) > 1:
            columns = tuple(np.broadcast_arrays(*columns))
        return evaluate(formula, theta, self._numbers, *columns)

    def _term(self, points: _Points, group: Group, label: int) -> Floats:
        formula = self._formulas.term(group.kind, label, True, tuple(points.shifts))
        shifts = (shift[:, group.chosen] for shift in points.shifts.values())
        return self._run(formula, points.theta, *group.times, *shifts)

    def _evaluate(self, function: str, component: int, points: _Points, *columns: Floats) -> Floats:
        def graph(lifetime: LifeGraph, row: Sequence[Tensor]) -> Tensor:
            if component:
                return lifetime.own(function, component, *row)
            whole: Callable[..., Tensor] = getattr(lifetime, function)
            return whole(*row)

        name, shifts = (function, component), points.shifts
        formula = self._formulas.of_lifetime(name, graph, len(columns), shifted=tuple(shifts))
        found = self._run(formula, points.theta, *columns, *shifts.values())
        if function in ("logsf", "logcdf"):  # weights can round to a sum a hair above 1
            np.minimum(found, 0.0, out=found)
        return found

    def _curve(self, function: str, theta: Floats, x: ArrayLike, component: int) -> Floats:
        theta, times = np.atleast_2d(theta), np.atleast_1d(np.asarray(x, dtype=float))
        points = self._points(theta)
        if times.size == 0 or (times.min() > 0 and times.max() < np.inf):
            return self._evaluate(function, component, points, times)
        inside = np.where(np.isinf(times) | (times < 0), 1.0, np.maximum(times, _NEARLY_ZERO))
        logs = self._evaluate(function, component, points, inside)
        log_failing, log_lasting = self._limits(theta, component)
        if function == "logpdf":
            return np.where(np.isinf(times) | (times < 0), -np.inf, logs)
        first, last = (0.0, log_lasting) if function == "logsf" else (-np.inf, log_failing)
        return np.where(times <= 0, first, np.where(np.isinf(times), last, logs))

    def _limits(self, theta: Floats, component: int) -> tuple[Floats, Floats]:
        """(point, time or 1): the logs of the shares that ever fail, and that never do."""
        lasting = np.zeros((len(theta), 1))
        if component:
            lasting += self._immortal[component - 1]
        elif self._immortal.any():
            lasting = np.exp(self.row_log_weights(theta))[..., self._immortal].sum(axis=-1)
        with np.errstate(all="ignore"):
            return np.log1p(-lasting), np.log(lasting)

    def _solve(self, points: _Points, log_odds: Floats, component: int) -> Floats:
        """The log odds of failure rise nearly in a straight line with log time."""

        def gap(log_x: Floats, which: Ints) -> tuple[Floats, Floats]:
            unsolved, x = points.take(which), np.exp(log_x)[:, None]
            log_cdf, log_sf, log_pdf = (
                self._evaluate(function, component, unsolved, x)[:, 0]
                for function in ("logcdf", "logsf", "logpdf")
            )
            return log_cdf - log_sf - log_odds[which], np.exp(log_x + log_pdf - log_cdf - log_sf)

        return np.exp(solve_rising(gap, np.full(len(log_odds), np.log(self.model.time_scale))))


def normalised(logs: Floats) -> Floats:
    """Shares along the last axis, from their logs but for a constant."""
    with np.errstate(invalid="ignore"):
        shares = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return np.asarray(shares / shares.sum(axis=-1, keepdims=True))
