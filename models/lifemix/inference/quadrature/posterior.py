"""One posterior by quadrature: its marginal likelihood, marginals and expectations."""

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
    QuadratureError,
    far_peaks,
    integrate,
    rotated_nodes,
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
# The shares of the posterior that a quantity's averages omit on each lattice: deep, then shallow.
_COARSE_CUTS, _FINE_CUTS = (1e-10, 1e-5), (1e-12, TRIMMED)
_LOOSE = 0.01  # the tolerance between the shallow cuts

Rules = tuple[Averages, Averages]  # a coarser quadrature rule and a finer one
Average = Callable[[Averages], Floats]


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
        orders = (_axes_by_median_life(target, starts[0], group) for group in exchangeable)
        self.orders = [axes for axes in orders if axes]
        self._charts = charts(target, self.orders)
        self._integrals = [
            integrate(chart.log_density, chart.from_free(starts), partial(_quantiles, chart, level))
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
            _Parameter(name, chart, integral, self.tails.take(i))
            for i, name in enumerate(self._model.reported)
            for chart, integral in zip(self._charts, self._integrals, strict=True)
            if name in chart.shown
        ]
        self._quantities = [
            _Quantity(each, self._charts[0], self._integrals[0], self.tails.take(i))
            for i, each in enumerate(quantities, len(self._parameters))
        ]
        self._variables = [*self._parameters, *self._quantities]

    @property
    def trimmed(self) -> list[str]:
        """The quantities for which an expectation computed so far left out the far tails."""
        return [each.name for each in self._quantities if each.is_trimmed]

    @cached_property
    def marginals(self) -> dict[str, Marginal]:
        return {each.name: each.marginal() for each in self._parameters}

    @cached_property
    def draws(self) -> tuple[Floats, Floats]:
        """Quadrature nodes (node, free parameter) and their weights, to serve as draws."""
        chart, count = self._charts[0], _NODES_FOR_PREDICTION * self._target.dim
        y, weights = rotated_nodes(chart.log_density, self._integrals[0], count)
        theta = self._target.to_natural(chart.to_free(y)[0])
        low, high = np.array([self._model.bounds(name) for name in self._model.free]).T
        # A node far out along an axis may round onto its bound.
        inside = np.clip(theta, np.nextafter(low, np.inf), np.nextafter(high, -np.inf))
        return inside, weights / weights.sum()

    def mean(self, of_log: bool = False) -> Floats:
        return np.array([each.mean(of_log) for each in self._variables])

    def variance(self) -> Floats:
        return np.array([each.variance() for each in self._variables])

    def log_mgf(self, s: float, of_log: bool = False) -> Floats:
        return np.array([each.log_mgf(s, of_log) for each in self._variables])

    def jensen_gap(self, s: float, of_log: bool = False) -> Floats:
        return np.array([each.jensen_gap(s, of_log) for each in self._variables])

    def nodes(self) -> tuple[Floats, Floats]:
        theta, weights = self.draws
        counts = len(self._parameters), len(self._quantities)
        shares = trimmed(weights, *counts).T
        return values_of(self._model, self._names, theta).T, shares / shares.sum(1, keepdims=True)

    def is_reliable(self, weighted_terms: Floats) -> Bools:
        """False for a sum that the least likely nodes dominate: more of it lies beyond the grid."""
        sizes, weights = np.abs(weighted_terms), self.draws[1]
        is_remote = trimmed(weights, 0, 1, _REMOTE)[:, 0] == 0
        return np.asarray(sizes[:, is_remote].sum(axis=1) <= _REMOTE_SHARE * sizes.sum(axis=1))


def _marginal(lattice: Lattice, axis: int, value: Callable[[Floats], Floats]) -> Marginal:
    return Marginal(*lattice.marginal(axis), lambda t: value(lattice.axes[axis].position(t)))


def _quantiles(chart: Chart, level: float, lattice: Lattice) -> Floats:
    """Each parameter's quantiles on its axis, by which a lattice's convergence is judged."""
    shares = [(1 - level) / 2, 0.25, 0.5, 0.75, (1 + level) / 2]
    axes = sorted(set(chart.shown.values()))
    return np.concatenate([_marginal(lattice, i, lambda y: y).quantile(shares) for i in axes])


def _axes_by_median_life(target: Target, u: Floats, group: tuple[int, ...]) -> tuple[int, ...]:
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


class _Variable(ABC):
    """The expectations of one parameter or quantity.

    They come from the posterior's two finest lattices where those agree. An expectation that lies
    in the tails which they cut off gets a lattice of its own.
    """

    _rules: Rules
    _trimmed_rules: Rules | None = None  # the last resort, if there is one
    _budget = BUDGET

    def __init__(self, name: Name, chart: Chart, integral: Integral, tails: Tails) -> None:
        self.name, self.chart, self.integral = str(name), chart, integral
        self._tails, self._model, self.is_trimmed = tails, chart.target.model, False
        self._bounds = bounds_of(self._model, [name])[0]
        self._far_peaks, self._log_mgf = cache(self._find_far_peaks), cache(self._integrate)

    def mean(self, of_log: bool) -> float:
        if of_log:
            return float(self._rules[1].mean(of_log)[0])

        def width(known: Averages) -> Floats:
            return np.asarray(np.minimum(np.sqrt(known.variance()), np.abs(known.mean()) + 1))

        return self._checked(1, True, Averages.mean, width, lambda: np.exp(self._log_mgf(1, True)))

    def variance(self) -> float:
        def own() -> float:
            return float(np.exp(self._log_mgf(2, True)) - self.mean(False) ** 2)

        return self._checked(2, True, Averages.variance, Averages.variance, own)

    def log_mgf(self, s: float, of_log: bool) -> float:
        def scale(known: Averages) -> Floats:
            return np.fmin(np.sqrt(known.jensen_gap(s, of_log)), 1)

        find = partial(Averages.log_mgf, s=s, of_log=of_log)
        return self._checked(s, of_log, find, scale, lambda: self._log_mgf(s, of_log))

    def jensen_gap(self, s: float, of_log: bool) -> float:
        def own() -> float:
            return self.log_mgf(s, of_log) - s * self.mean(of_log)

        find = partial(Averages.jensen_gap, s=s, of_log=of_log)
        return self._checked(s, of_log, find, lambda known: np.fmin(find(known), 1), own)

    @abstractmethod
    def _tilted(self, y: Floats, s: float, of_log: bool) -> Floats:
        """The log of the posterior density times exp(s X)."""

    def _checked(
        self, s: float, of_log: bool, find: Average, scale: Average, own: Callable[[], float]
    ) -> float:
        """An expectation that depends on E exp(s X), or NaN if it cannot be computed.

        `find` gives it from a quadrature rule. That serves if the coarse and fine rules agree,
        relative to `scale`, and the tilted density has no peak beyond them. Otherwise `own`
        integrates it on a lattice of its own.
        """

        def agreed(rules: Rules, tolerance: float) -> float:
            coarse, fine = (float(find(rule)[0]) for rule in rules)
            is_close = abs(fine - coarse) <= tolerance + 1e-14 * abs(fine)
            return fine if np.isfinite(fine) and is_close else np.nan

        result = agreed(self._rules, TOLERANCE * scale(self._rules[1])[0])
        if np.isnan(result) or len(self._far_peaks(s, of_log)):
            result = own()
        if np.isnan(result) and self._trimmed_rules and self._can_tilt(s, of_log):
            # By the coarser rule's scale: a variance that the cut decides must not widen this.
            result = agreed(self._trimmed_rules, _LOOSE * scale(self._trimmed_rules[0])[0])
            self.is_trimmed |= not np.isnan(result)
        return result

    def _can_tilt(self, s: float, of_log: bool) -> bool:
        """Whether E exp(s X) is defined, and not known to be infinite."""
        return not (of_log and self._bounds[0] < 0) and not self._tails.is_infinite(s, of_log)

    def _find_far_peaks(self, s: float, of_log: bool) -> Floats:
        return self.integral.peaks[:0]

    def _integrate(self, s: float, of_log: bool) -> float:
        """ln E exp(s X) from a lattice on the tilted density, or NaN if that fails."""
        if not self._can_tilt(s, of_log):
            return np.nan
        starts = np.concatenate([self.integral.peaks, self._far_peaks(s, of_log)])
        tilted = partial(self._tilted, s=s, of_log=of_log)
        try:
            own = integrate(tilted, starts, like=self.integral.fine.axes, budget=self._budget)
        except QuadratureError:
            return np.nan
        return own.fine.log_total - self.integral.fine.log_total


class _Parameter(_Variable):
    """A parameter, which follows one axis of its chart, so that its marginal is enough."""

    def __init__(self, name: str, chart: Chart, integral: Integral, tails: Tails) -> None:
        super().__init__(name, chart, integral, tails)
        self._axis = chart.shown[name]
        self._rules = self._averages(integral.coarse), self._averages(integral.fine)

    def marginal(self) -> Marginal:
        return _marginal(self.integral.fine, self._axis, partial(self.chart.along, self.name))

    def _averages(self, lattice: Lattice) -> Averages:
        marks, masses = lattice.marginal(self._axis)
        values = self.chart.along(self.name, lattice.axes[self._axis].position(marks))
        return Averages(values[:, None], masses)

    def _tilted(self, y: Floats, s: float, of_log: bool) -> Floats:
        value = self.chart.values(y)[self.name]
        return self.chart.log_density(y) + s * (np.log(value) if of_log else value)

    def _find_far_peaks(self, s: float, of_log: bool) -> Floats:
        """The peaks of the tilted density that lie outside the posterior's lattice.

        They can arise where a component is nearly empty, so that only its prior limits it.
        """
        is_mild = of_log and s > 0 and np.isfinite(self._bounds[1])
        if self._model.k == 1 or is_mild or not self._can_tilt(s, of_log):
            return self.integral.peaks[:0]
        tilted = partial(self._tilted, s=s, of_log=of_log)
        return far_peaks(self.chart.log_density, tilted, self.integral)


class _Quantity(_Variable):
    """A quantity, which may be vast in the least likely parts of the posterior.

    As the last resort those are left out, if the answer hardly depends on where the cut is.
    """

    def __init__(self, quantity: Quantity, chart: Chart, integral: Integral, tails: Tails) -> None:
        super().__init__(quantity, chart, integral, tails)
        self._quantity = quantity
        # A quantity can cost a hundred times what the density does, so give up sooner.
        self._budget = min(BUDGET, 3 * len(integral.fine.log_weights) + 20_000)
        coarse = self._averages(integral.coarse, _COARSE_CUTS)
        fine = self._averages(integral.fine, _FINE_CUTS)
        self._rules, self._trimmed_rules = (coarse[0], fine[0]), (coarse[1], fine[1])

    def _averages(self, lattice: Lattice, cuts: tuple[float, float]) -> tuple[Averages, Averages]:
        """Two rules from one lattice, each without the lightest nodes up to one of the `cuts`."""
        order = np.argsort(lattice.weights)
        deep, shallow = np.searchsorted(np.cumsum(lattice.weights[order]), cuts)
        values = np.exp(self._logs(lattice.positions(order[deep:])))[:, None]
        weights, rest = lattice.weights[order[deep:]], slice(shallow - deep, None)
        return Averages(values, weights), Averages(values[rest], weights[rest])

    def _tilted(self, y: Floats, s: float, of_log: bool) -> Floats:
        density = self.chart.log_density(y)
        is_possible = np.isfinite(density)
        logs = self._logs(y[is_possible])
        density[is_possible] += s * (logs if of_log else np.exp(logs))
        if (density == np.inf).any():
            raise QuadratureError("it is unbounded")
        return density

    def _logs(self, y: Floats) -> Floats:
        theta = self.chart.target.to_natural(self.chart.to_free(y)[0])
        return self._quantity.logs(self._model, theta)
