"""A model's distribution functions, for many parameter values and times at once."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.clocks import Clocks
from lifemix.engine.formulas import Formulas
from lifemix.engine.kernel import evaluate
from lifemix.engine.roots import solve_rising
from lifemix.families.logspace import Tensor
from lifemix.model.effects import life_shift
from lifemix.model.exposure import ages_needed
from lifemix.model.histories import Histories
from lifemix.model.likelihood import Exposure, LifeGraph
from lifemix.model.spec import Model
from lifemix.rows.covariates import Covariate
from lifemix.rows.groups import Group, groups_of
from lifemix.rows.table import Data

_NEARLY_ZERO = 1e-300  # stands in for age 0, whose log the formulas cannot take


@dataclass(frozen=True, eq=False)
class _Points:
    """Parameters at the reference condition, and how the effects shift them."""

    theta: Floats  # (point, parameter)
    shifts: Mapping[str, Floats]  # (point, time), or (point, 1) under one condition
    clocks: Clocks | None = None  # under changing stress

    def one_for_each(self, chosen: Bools) -> _Points:
        """The points flattened, so that each chosen (point, time) becomes a point of its own."""
        shifts = {
            target: np.broadcast_to(shift, chosen.shape)[chosen][:, None]
            for target, shift in self.shifts.items()
        }
        clocks = self.clocks and self.clocks.one_for_each(chosen)
        return _Points(self.theta[np.nonzero(chosen)[0]], shifts, clocks)

    def take(self, points: Ints) -> _Points:
        shifts = {target: shift[points] for target, shift in self.shifts.items()}
        return _Points(self.theta[points], shifts, self.clocks and self.clocks.take(points))

    def for_rows(self, rows: Bools) -> _Points:
        shifts = {target: shift[:, rows] for target, shift in self.shifts.items()}
        return _Points(self.theta, shifts, self.clocks and self.clocks.for_rows(rows))


class Curves:
    """A model's density, tails and quantiles at many points, such as the draws of a posterior.

    `theta` is (point, free parameter). Times are (time,) or (point, time), as results are.
    `component` counts from 1 and gives that component alone; 0 gives the whole model. With
    effects, the curves are at the model's condition, unless they come from `for_rows`. The
    stresses of a condition or of a row may change with time.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._plain = model, model.without_effects()
        self._formulas = Formulas(self._plain)
        self._numbers = np.array(self._formulas.coordinates.numbers_of(self._plain))
        self._immortal = np.array([family.never_fails for family in model.components])
        self._design: Floats | None = None  # (column of the design, time)
        if model.condition is not None:
            self._design = model.effects.design_at(model.condition)[:, None]
        self._histories = Histories.at(model.effects, model.condition)

    def for_rows(self, rows: Data | Mapping[str, Covariate]) -> Curves:
        """Curves whose i-th time is under the i-th row's own condition."""
        if not (effects := self.model.effects):
            return self
        other = copy.copy(self)
        given = (rows, None) if isinstance(rows, Mapping) else (rows.covariates, rows.row)
        other._design = np.array(effects.design(*given))
        other._histories = Histories.of(effects, given[0])
        return other

    def logpdf(self, theta: Floats, x: ArrayLike, component: int = 0) -> Floats:
        return self._curve("logpdf", theta, x, component)

    def logsf(self, theta: Floats, x: ArrayLike, component: int = 0) -> Floats:
        return self._curve("logsf", theta, x, component)

    def logcdf(self, theta: Floats, x: ArrayLike, component: int = 0) -> Floats:
        return self._curve("logcdf", theta, x, component)

    def quantile(self, theta: Floats, q: ArrayLike, component: int = 0) -> Floats:
        """The time by which the share `q` has failed: infinite if so many never do."""
        levels = np.atleast_1d(np.asarray(q, dtype=float))
        with np.errstate(all="ignore"):
            return self.invert(theta, np.log(levels), np.log1p(-levels), component)

    def invert(self, theta: Floats, log_cdf: Floats, log_sf: Floats, component: int = 0) -> Floats:
        """The quantile, given the logs of both tails so that neither loses digits."""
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
            times = self._evaluate(
                "quantile", component, replace(points, clocks=None), log_cdf, log_sf
            )
            if points.clocks:
                times = points.clocks.ages_at(times, component)
        elif is_inside.any():
            log_odds = np.broadcast_to(log_cdf - log_sf, shape)[is_inside]
            times[is_inside] = self._solve(points.one_for_each(is_inside), log_odds, component)
        return np.where(log_cdf == -np.inf, 0.0, np.where(is_beyond, np.inf, times))

    def shifts(self, theta: Floats) -> dict[str, Floats]:
        """Each target's linear predictor, as (point, time or 1). Empty at the reference condition.

        Columns that change with time are left out. `reference_age` allows for those too.
        """
        if self._design is None:
            return {}
        values = self.model.values(np.atleast_2d(theta))
        return self.model.effects.shifts(
            values, list(self._design), lambda own, columns: np.stack(own, 1) @ np.array(columns)
        )

    @property
    def has_changing_stress(self) -> bool:
        return self._histories is not None

    def reference_age(self, theta: Floats, x: ArrayLike, component: int) -> Floats:
        """The age at the reference condition that ages a component as much as age `x` does here."""
        ages = np.atleast_1d(np.asarray(x, dtype=float))
        if clocks := self._clocks(theta):
            is_infinite = np.isinf(ages)
            ages = np.where(
                is_infinite, ages, clocks.read(np.where(is_infinite, 1, ages), component)
            )
        return np.asarray(ages / self._life_factor(theta, component))

    def age_from_reference(self, theta: Floats, x: ArrayLike, component: int) -> Floats:
        """The inverse of `reference_age`."""
        ages = np.atleast_1d(np.asarray(x, dtype=float)) * self._life_factor(theta, component)
        clocks = self._clocks(theta)
        return clocks.ages_at(ages, component) if clocks else ages

    def _life_factor(self, theta: Floats, component: int) -> Floats:
        shift = life_shift(self.shifts(theta), component)
        return np.exp(np.zeros((len(np.atleast_2d(theta)), 1)) if shift is None else shift)

    def log_weights(self, theta: Floats) -> Floats:
        """The logs of the weights under one condition, as (point, component)."""
        logs = self.row_log_weights(theta)
        if logs.shape[1] != 1:
            raise ValueError("The weights differ between these rows. Use row_log_weights.")
        return logs[:, 0]

    def row_log_weights(self, theta: Floats) -> Floats:
        """The log weights as (point, row, component), with one row unless effects vary them."""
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
        """The median life of each component alone, as (point, component)."""
        return np.hstack([self.quantile(theta, 0.5, j + 1) for j in range(self.model.k)])

    def row_log_likelihood(self, theta: Floats, data: Data) -> Floats:
        """The log-likelihood of one unit of each row, as (point, row)."""
        points = self.for_rows(data)._points(np.atleast_2d(theta))
        logs = np.zeros((len(points.theta), len(data)))
        with np.errstate(invalid="ignore"):
            for group in groups_of(data):
                logs[:, group.chosen] += group.sign * self._term(points, group, group.label)
        return logs

    def membership(self, theta: Floats, data: Data) -> Floats:
        """The probability that a unit belongs to each component, as (point, row, component).

        For competing risks it is that of each failure's cause, and NaN for survivors.
        """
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
        own = theta[:, : len(self._plain.free)] if self.model.effects else theta
        return _Points(own, self.shifts(theta), self._clocks(theta))

    def _clocks(self, theta: Floats) -> Clocks | None:
        if self._histories is None:
            return None
        values, effects = self.model.values(np.atleast_2d(theta)), self.model.effects
        names = (c.name for c in effects.coefficients if c.column in self._histories.products)
        return Clocks(self._histories, {name: values[name][:, None] for name in names})

    def _term(self, points: _Points, group: Group, label: int) -> Floats:
        points, ages = points.for_rows(group.chosen), list(group.times)
        if points.clocks:
            ages = ages_needed(self.model, points.clocks.histories, group, label)
        name, has_density = (group.kind, label), group.kind == "exact"
        return self._run(
            name, lambda life, row: life.term(group.kind, row, label), points, ages, has_density
        )

    def _evaluate(self, function: str, component: int, points: _Points, *columns: Floats) -> Floats:
        def graph(lifetime: LifeGraph, row: Sequence[Tensor]) -> Tensor:
            if component:
                return lifetime.own(function, component, *row)
            whole: Callable[..., Tensor] = getattr(lifetime, function)
            return whole(*row)

        found = self._run((function, component), graph, points, columns, function == "logpdf")
        if function in ("logsf", "logcdf"):  # weights can round to a sum a hair above 1
            np.minimum(found, 0.0, out=found)
        return found

    def _run(
        self,
        name: Hashable,
        graph: Callable[[LifeGraph, Sequence[Tensor]], Tensor],
        points: _Points,
        ages: Sequence[Floats],
        has_density: bool,
    ) -> Floats:
        """Evaluate `graph` at these ages or, under changing stress, at their exposures."""
        columns, k, clocks = list(ages), self.model.k, points.clocks
        if clocks:
            columns = [clocks.read(age, j + 1) for age in ages for j in range(k)]
            columns += [clocks.shift(ages[0], j + 1) for j in range(k * has_density)]

        def exposed(lifetime: LifeGraph, row: Sequence[Tensor]) -> Tensor:
            now = row[k * len(ages) :]
            return graph(
                lifetime, [Exposure(row[k * i : k * i + k], now) for i in range(len(ages))]
            )

        formula = self._formulas.of_lifetime(
            (name, len(ages), bool(clocks)),
            exposed if clocks else graph,
            len(columns),
            shifted=tuple(points.shifts),
        )
        columns += points.shifts.values()
        if len({column.shape[-1] for column in columns}) > 1:
            columns = list(np.broadcast_arrays(*columns))
        return evaluate(formula, points.theta, self._numbers, *columns)

    def _curve(self, function: str, theta: Floats, x: ArrayLike, component: int) -> Floats:
        """A log density or log tail at any times, with its limits at 0, below 0 and infinity."""
        theta, times = np.atleast_2d(theta), np.atleast_1d(np.asarray(x, dtype=float))
        points = self._points(theta)
        if times.size == 0 or (times.min() > 0 and times.max() < np.inf):
            return self._evaluate(function, component, points, times)
        inside = np.where(np.isinf(times) | (times < 0), 1.0, np.maximum(times, _NEARLY_ZERO))
        logs = self._evaluate(function, component, points, inside)
        log_failing, log_surviving = self._limits(theta, component)
        if function == "logpdf":
            return np.where(np.isinf(times) | (times < 0), -np.inf, logs)
        first, last = (0.0, log_surviving) if function == "logsf" else (-np.inf, log_failing)
        return np.where(times <= 0, first, np.where(np.isinf(times), last, logs))

    def _limits(self, theta: Floats, component: int) -> tuple[Floats, Floats]:
        """The logs of the shares that ever fail and that never do, as (point, time or 1)."""
        surviving = np.zeros((len(theta), 1))
        if component:
            surviving += self._immortal[component - 1]
        elif self._immortal.any():
            surviving = np.exp(self.row_log_weights(theta))[..., self._immortal].sum(axis=-1)
        with np.errstate(all="ignore"):
            return np.log1p(-surviving), np.log(surviving)

    def _solve(self, points: _Points, log_odds: Floats, component: int) -> Floats:
        """The times with these log odds of failure, which are nearly linear in log time."""

        def gap(log_x: Floats, which: Ints) -> tuple[Floats, Floats]:
            unsolved, x = points.take(which), np.exp(log_x)[:, None]
            log_cdf, log_sf, log_pdf = (
                self._evaluate(function, component, unsolved, x)[:, 0]
                for function in ("logcdf", "logsf", "logpdf")
            )
            return log_cdf - log_sf - log_odds[which], np.exp(log_x + log_pdf - log_cdf - log_sf)

        return np.exp(solve_rising(gap, np.full(len(log_odds), np.log(self.model.time_scale))))


def normalised(logs: Floats) -> Floats:
    """The softmax along the last axis: shares that sum to 1, from their unnormalised logs."""
    with np.errstate(invalid="ignore"):
        shares = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return np.asarray(shares / shares.sum(axis=-1, keepdims=True))
