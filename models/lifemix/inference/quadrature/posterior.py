"""One data set's posterior, integrated: its evidence, marginals and expectations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.inference.quadrature.lattice import (
    BUDGET,
    TOLERANCE,
    Integral,
    Lattice,
    LogDensity,
    QuadratureError,
    far_peaks,
    integrate,
    scattered,
)
from lifemix.inference.quadrature.marginal import Marginal
from lifemix.inference.quadrature.transforms import Chart, charts
from lifemix.inference.quantities import Name, Quantity, bounds_of, values_of
from lifemix.inference.summaries.losses import Expectations
from lifemix.inference.summaries.tails import Tails, find_tails
from lifemix.inference.summaries.weighted import TRIMMED, Averages, trimmed
from lifemix.model.symmetry import Groups

_NODES_FOR_PREDICTION = 20_000  # for each unknown; quantiles over them keep three or four digits
# The least likely millionth of the posterior may give at most 2% of an expectation.
_REMOTE, _REMOTE_SHARE = 1e-6, 0.02
# The shares of the posterior that a quantity's averages omit, on the coarse and the fine lattice.
_DEEP_CUTS, _SHALLOW_CUTS = (1e-10, 1e-12), (1e-5, TRIMMED)
_LOOSE = 0.01  # the tolerance between the shallow cuts

Pair = tuple[Averages, Averages]  # a coarser rule and a finer one


class Posterior(Expectations):
    """The expectations of `model.reported`, and then of `quantities`, by quadrature.

    `starts` are in unconstrained coordinates. The `exchangeable` components are kept in the order
    of their median lives. Raises `QuadratureError`.
    """

    def __init__(
        self,
        target: Target,
        starts: Floats,
        exchangeable: Groups,
        level: float,
        quantities: Sequence[Quantity] = (),
    ) -> None:
        self._model, self._target = target.model, target
        self.orders = [
            axes for group in exchangeable if (axes := _rising(target, starts[0], group))
        ]
        self._charts = charts(target, self.orders)
        self._integrals = [
            integrate(chart.log_density, chart.from_free(starts), partial(_ends, chart, level))
            for chart in self._charts
        ]
        totals = [integral.fine.log_total for integral in self._integrals]
        self.change = max(np.ptp(totals), *(integral.change for integral in self._integrals))
        if np.ptp(totals) > TOLERANCE + 1e-14 * abs(totals[0]):
            raise QuadratureError("grids in different coordinates did not agree")
        self.log_evidence = totals[0]
        self.node_count = sum(len(integral.fine.log_weights) for integral in self._integrals)
        peaks = self._charts[0].to_free(self._integrals[0].peaks)[0]
        self.peak = target.to_natural(peaks[0])
        self._names: tuple[Name, ...] = (*self._model.reported, *quantities)
        self.tails = find_tails(target, peaks, self._names)
        self._parameters = [
            ParameterView(name, chart, integral, self.tails.take(i))
            for i, name in enumerate(self._model.reported)
            for chart, integral in zip(self._charts, self._integrals, strict=True)
            if name in chart.shown
        ]
        self._quantities = [
            QuantityView(each, self._charts[0], self._integrals[0], self.tails.take(i))
            for i, each in enumerate(quantities, len(self._parameters))
        ]
        self._views = [*self._parameters, *self._quantities]

    @property
    def trimmed(self) -> list[str]:
        """The quantities of which some expectation so far has left out the last of the tails."""
        return [view.name for view in self._quantities if view.is_trimmed]

    @cached_property
    def marginals(self) -> dict[str, Marginal]:
        return {
            view.name: _marginal(
                view.integral.fine, view.axis, partial(view.chart.along, view.name)
            )
            for view in self._parameters
        }

    @cached_property
    def draws(self) -> tuple[Floats, Floats]:
        """Weighted values of `model.free`."""
        chart, count = self._charts[0], _NODES_FOR_PREDICTION * self._target.dim
        y, weights = scattered(chart.log_density, self._integrals[0], count)
        theta = self._target.to_natural(chart.to_free(y)[0])
        low, high = np.array([self._model.bounds(name) for name in self._model.free]).T
        # A node far out along an axis may round onto its bound.
        inside = np.clip(theta, np.nextafter(low, np.inf), np.nextafter(high, -np.inf))
        return inside, weights / weights.sum()

    def mean(self, of_log: bool = False) -> Floats:
        return np.array([view.mean(of_log) for view in self._views])

    def variance(self) -> Floats:
        return np.array([view.variance() for view in self._views])

    def log_mgf(self, s: float, of_log: bool = False) -> Floats:
        return np.array([view.log_mgf(s, of_log) for view in self._views])

    def jensen_gap(self, s: float, of_log: bool = False) -> Floats:
        return np.array([view.jensen_gap(s, of_log) for view in self._views])

    def nodes(self) -> tuple[Floats, Floats]:
        theta, weights = self.draws
        counts = len(self._parameters), len(self._quantities)
        shares = trimmed(weights, *counts).T
        return values_of(self._model, self._names, theta).T, shares / shares.sum(1, keepdims=True)

    def is_reliable(self, weighted_terms: Floats) -> Bools:
        """A sum that the least likely nodes dominate has more of its mass beyond the grid."""
        sizes, weights = np.abs(weighted_terms), self.draws[1]
        is_remote = trimmed(weights, 0, 1, _REMOTE)[:, 0] == 0
        return np.asarray(sizes[:, is_remote].sum(axis=1) <= _REMOTE_SHARE * sizes.sum(axis=1))


def _marginal(lattice: Lattice, axis: int, value: Callable[[Floats], Floats]) -> Marginal:
    return Marginal(*lattice.marginal(axis), lambda t: value(lattice.axes[axis].position(t)))


def _ends(chart: Chart, level: float, lattice: Lattice) -> Floats:
    """Quantiles on each shown axis, where a difference is a relative one in the parameter."""
    shares = [(1 - level) / 2, 0.25, 0.5, 0.75, (1 + level) / 2]
    axes = sorted(set(chart.shown.values()))
    return np.concatenate([_marginal(lattice, i, lambda y: y).quantile(shares) for i in axes])


def _rising(target: Target, u: Floats, group: tuple[int, ...]) -> tuple[int, ...]:
    """The axes of exchangeable components, in the order that gives them rising median lives.

    With three unknowns at most, such components differ in one parameter at most.
    """
    model = target.model
    axes = tuple(model.free.index(name) for j in group for name in model.own_unknowns(j))
    if not axes:
        return ()
    u = u.copy()
    u[list(axes)] = u[axes[0]] + 0.1 * np.arange(len(axes))
    medians = Curves(model).median_life(target.to_natural(u))[0]
    return axes[::-1] if medians[group[1]] < medians[group[0]] * (1 - 1e-9) else axes


class View(ABC):
    """The expectations of one parameter or quantity.

    They come from the posterior's two finest lattices where those agree. An expectation that lies
    in the tails which they cut off gets a lattice of its own.
    """

    _budget = BUDGET

    def __init__(self, name: Name, chart: Chart, integral: Integral, tails: Tails) -> None:
        self.name, self.chart, self.integral = str(name), chart, integral
        self._tails, self._model = tails, chart.target.model
        self._bounds = bounds_of(self._model, [name])[0]
        self._far_peaks, self._own = cache(self._find_far_peaks), cache(self._integrate)
        self._rules = self._first_rules()

    def mean(self, of_log: bool) -> float:
        if of_log:
            return float(self._rules[1].mean(of_log)[0])
        return self._found(Averages.mean, _width, 1, True, lambda: np.exp(self._own(1, True)))

    def variance(self) -> float:
        def own() -> float:
            return float(np.exp(self._own(2, True)) - self.mean(False) ** 2)

        return self._found(Averages.variance, Averages.variance, 2, True, own)

    def log_mgf(self, s: float, of_log: bool) -> float:
        return self._found(
            lambda known: known.log_mgf(s, of_log),
            lambda known: np.fmin(np.sqrt(known.jensen_gap(s, of_log)), 1),
            s,
            of_log,
            lambda: self._own(s, of_log),
        )

    def jensen_gap(self, s: float, of_log: bool) -> float:
        return self._found(
            lambda known: known.jensen_gap(s, of_log),
            lambda known: np.fmin(known.jensen_gap(s, of_log), 1),
            s,
            of_log,
            lambda: self.log_mgf(s, of_log) - s * self.mean(of_log),
        )

    @abstractmethod
    def _first_rules(self) -> Pair: ...

    @abstractmethod
    def _tilted(self, s: float, of_log: bool) -> LogDensity: ...

    def _found(
        self,
        find: Callable[[Averages], Floats],
        scale: Callable[[Averages], Floats],
        s: float,
        of_log: bool,
        otherwise: Callable[[], float],
    ) -> float:
        """What the two rules agree on, if they hold all of exp(s X)."""
        result = _agreed(self._rules, find, scale, TOLERANCE)
        return otherwise() if np.isnan(result) or len(self._far_peaks(s, of_log)) else result

    def _can_tilt(self, s: float, of_log: bool) -> bool:
        return not (of_log and self._bounds[0] < 0) and not self._tails.is_infinite(s, of_log)

    def _find_far_peaks(self, s: float, of_log: bool) -> Floats:
        return self.integral.peaks[:0]

    def _integrate(self, s: float, of_log: bool) -> float:
        """ln E exp(s X), or NaN."""
        if not self._can_tilt(s, of_log):
            return np.nan
        starts = np.concatenate([self.integral.peaks, self._far_peaks(s, of_log)])
        axes = self.integral.fine.axes
        try:
            own = integrate(self._tilted(s, of_log), starts, like=axes, budget=self._budget)
        except QuadratureError:
            return np.nan
        return own.fine.log_total - self.integral.fine.log_total


class ParameterView(View):
    """A parameter, which follows one axis of its chart, so that its marginal is enough."""

    @property
    def axis(self) -> int:
        return self.chart.shown[self.name]

    def _first_rules(self) -> Pair:
        def averages(lattice: Lattice) -> Averages:
            marks, masses = lattice.marginal(self.axis)
            values = self.chart.along(self.name, lattice.axes[self.axis].position(marks))
            return Averages(values[:, None], masses)

        return averages(self.integral.coarse), averages(self.integral.fine)

    def _tilted(self, s: float, of_log: bool) -> LogDensity:
        def log_density(y: Floats) -> Floats:
            value = self.chart.values(y)[self.name]
            return self.chart.log_density(y) + s * (np.log(value) if of_log else value)

        return log_density

    def _find_far_peaks(self, s: float, of_log: bool) -> Floats:
        """Where a component is all but empty its prior rules, and a tilt can raise a peak."""
        is_mild = of_log and s > 0 and np.isfinite(self._bounds[1])
        if self._model.k == 1 or is_mild or not self._can_tilt(s, of_log):
            return self.integral.peaks[:0]
        return far_peaks(self.chart.log_density, self._tilted(s, of_log), self.integral)


class QuantityView(View):
    """Where the quantity explodes in the posterior's last traces, those are left out.

    That is the last resort, and serves only if the answer hardly depends on where the cut is.
    """

    def __init__(self, quantity: Quantity, chart: Chart, integral: Integral, tails: Tails) -> None:
        self._quantity, self.is_trimmed = quantity, False
        # A quantity can cost a hundred times what the density does, so give up sooner.
        self._budget = min(BUDGET, 3 * len(integral.fine.log_weights) + 20_000)
        super().__init__(quantity, chart, integral, tails)

    def _first_rules(self) -> Pair:
        rules = []
        lattices = self.integral.coarse, self.integral.fine
        for lattice, *cuts in zip(lattices, _DEEP_CUTS, _SHALLOW_CUTS, strict=True):
            order = np.argsort(lattice.weights)
            deep, shallow = np.searchsorted(np.cumsum(lattice.weights[order]), cuts)
            values = np.exp(self._logs(lattice.positions(order[deep:])))[:, None]
            weights, rest = lattice.weights[order[deep:]], slice(shallow - deep, None)
            rules.append((Averages(values, weights), Averages(values[rest], weights[rest])))
        self._trimmed = rules[0][1], rules[1][1]
        return rules[0][0], rules[1][0]

    def _found(
        self,
        find: Callable[[Averages], Floats],
        scale: Callable[[Averages], Floats],
        s: float,
        of_log: bool,
        otherwise: Callable[[], float],
    ) -> float:
        result = super()._found(find, scale, s, of_log, otherwise)
        if np.isnan(result) and self._can_tilt(s, of_log):
            # A variance that the cut decides must not widen the tolerance.
            result = _agreed(self._trimmed, find, lambda _: scale(self._trimmed[0]), _LOOSE)
            self.is_trimmed |= not np.isnan(result)
        return result

    def _tilted(self, s: float, of_log: bool) -> LogDensity:
        def log_density(y: Floats) -> Floats:
            density = self.chart.log_density(y)
            is_possible = np.isfinite(density)
            logs = self._logs(y[is_possible])
            density[is_possible] += s * (logs if of_log else np.exp(logs))
            if (density == np.inf).any():
                raise QuadratureError("it is unbounded")
            return density

        return log_density

    def _logs(self, y: Floats) -> Floats:
        theta = self.chart.target.to_natural(self.chart.to_free(y)[0])
        return self._quantity.logs(self._model, theta)


def _width(known: Averages) -> Floats:
    return np.asarray(np.minimum(np.sqrt(known.variance()), np.abs(known.mean()) + 1))


def _agreed(
    rules: Pair,
    find: Callable[[Averages], Floats],
    scale: Callable[[Averages], Floats],
    tolerance: float,
) -> float:
    """The finer rule's answer, or NaN."""
    coarse, fine = (float(find(rule)[0]) for rule in rules)
    allowed = tolerance * scale(rules[1])[0] + 1e-14 * abs(fine)
    return fine if np.isfinite(fine) and abs(fine - coarse) <= allowed else np.nan
