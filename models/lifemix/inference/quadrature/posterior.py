"""One data set's posterior, integrated: its evidence, marginals and expectations."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property, partial

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.inference.quadrature.lattice import Lattice, LogDensity, QuadratureError
from lifemix.inference.quadrature.marginal import Marginal
from lifemix.inference.quadrature.refine import TOLERANCE, Integral, far_peaks, integrate, scattered
from lifemix.inference.quadrature.transforms import Chart, charts
from lifemix.inference.summaries.losses import Expectations
from lifemix.inference.summaries.tails import Tails, find_tails
from lifemix.inference.summaries.weighted import Averages
from lifemix.model.symmetry import Groups

_NODES_FOR_PREDICTION = 20_000  # for each unknown


class Posterior(Expectations):
    """Of `model.reported`. `starts` are in free coordinates, and `alike` are groups of components.

    Alike components are kept in the order of their median lives. Raises `QuadratureError`.
    """

    def __init__(self, target: Target, starts: Floats, alike: Groups, level: float) -> None:
        self._model, self._target = target.model, target
        self.orders = [axes for group in alike if (axes := _rising(target, starts[0], group))]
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
        self.nodes = sum(len(integral.fine.log_weights) for integral in self._integrals)
        peaks = self._charts[0].to_free(self._integrals[0].peaks)[0]
        self.peak = target.to_natural(peaks[0])
        self.tails = find_tails(target, peaks, self._model.reported)
        self._views = {
            name: _View(name, chart, integral, self.tails)
            for name in self._model.reported
            for chart, integral in zip(self._charts, self._integrals, strict=True)
            if name in chart.shown
        }

    @cached_property
    def marginals(self) -> dict[str, Marginal]:
        return {
            name: _marginal(view.integral.fine, view.axis, partial(view.chart.along, name))
            for name, view in self._views.items()
        }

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
        return np.array([view.mean(of_log) for view in self._views.values()])

    def variance(self) -> Floats:
        return np.array([view.variance() for view in self._views.values()])

    def log_mgf(self, s: float, of_log: bool = False) -> Floats:
        return np.array([view.log_mgf(s, of_log) for view in self._views.values()])

    def jensen_gap(self, s: float, of_log: bool = False) -> Floats:
        return np.array([view.jensen_gap(s, of_log) for view in self._views.values()])


class _View:
    """One parameter's expectations: from the posterior's lattice, or else from one of their own.

    The posterior's will not do when the expectation lies in tails that it cuts off.
    """

    def __init__(self, name: str, chart: Chart, integral: Integral, tails: Tails) -> None:
        self.chart, self.integral, self.axis = chart, integral, chart.shown[name]
        self._name, self._tails, self._model = name, tails, chart.target.model
        self._coarse, self._fine = map(self._averages, (integral.coarse, integral.fine))
        self._far_peaks, self._own = cache(self._find_far_peaks), cache(self._integrate)

    def mean(self, of_log: bool) -> float:
        if of_log:
            return float(self._fine.mean(of_log)[0])
        scale = min(np.sqrt(self._fine.variance()[0]), abs(self._fine.mean()[0]) + 1)
        found = self._agreed(Averages.mean, scale, 1, True)
        return np.exp(self._own(1, True)) if found is None else found

    def variance(self) -> float:
        found = self._agreed(Averages.variance, self._fine.variance()[0], 2, True)
        return np.exp(self._own(2, True)) - self.mean(False) ** 2 if found is None else found

    def log_mgf(self, s: float, of_log: bool) -> float:
        scale = min(np.sqrt(self._fine.jensen_gap(s, of_log)[0]), 1)
        found = self._agreed(lambda known: known.log_mgf(s, of_log), scale, s, of_log)
        return self._own(s, of_log) if found is None else found

    def jensen_gap(self, s: float, of_log: bool) -> float:
        scale = min(self._fine.jensen_gap(s, of_log)[0], 1)
        found = self._agreed(lambda known: known.jensen_gap(s, of_log), scale, s, of_log)
        return self.log_mgf(s, of_log) - s * self.mean(of_log) if found is None else found

    def _averages(self, lattice: Lattice) -> Averages:
        marks, masses = lattice.marginal(self.axis)
        values = self.chart.along(self._name, lattice.axes[self.axis].position(marks))
        return Averages(values[:, None], masses)

    def _agreed(
        self, find: Callable[[Averages], Floats], scale: float, s: float, of_log: bool
    ) -> float | None:
        """What the last two lattices agree on, if they hold all of exp(s X)."""
        result = float(find(self._fine)[0])
        agrees = abs(result - find(self._coarse)[0]) < TOLERANCE * scale
        return result if agrees and not len(self._far_peaks(s, of_log)) else None

    def _can_tilt(self, s: float, of_log: bool) -> bool:
        if of_log and self._model.bounds(self._name)[0] < 0:
            return False
        return not self._tails.is_infinite(s, of_log)[self._model.reported.index(self._name)]

    def _tilted(self, s: float, of_log: bool) -> LogDensity:
        def log_density(y: Floats) -> Floats:
            value = self.chart.values(y)[self._name]
            return self.chart.log_density(y) + s * (np.log(value) if of_log else value)

        return log_density

    def _find_far_peaks(self, s: float, of_log: bool) -> Floats:
        """Where a component is all but empty its prior rules, and a tilt can raise a peak."""
        is_mild = of_log and s > 0 and np.isfinite(self._model.bounds(self._name)[1])
        if self._model.k == 1 or is_mild or not self._can_tilt(s, of_log):
            return self.integral.peaks[:0]
        return far_peaks(self.chart.log_density, self._tilted(s, of_log), self.integral)

    def _integrate(self, s: float, of_log: bool) -> float:
        """ln E exp(s X), or NaN."""
        if not self._can_tilt(s, of_log):
            return np.nan
        starts = np.concatenate([self.integral.peaks, self._far_peaks(s, of_log)])
        try:
            own = integrate(self._tilted(s, of_log), starts, like=self.integral.fine.axes)
        except QuadratureError:
            return np.nan
        return own.fine.log_total - self.integral.fine.log_total


def _marginal(lattice: Lattice, axis: int, value: Callable[[Floats], Floats]) -> Marginal:
    return Marginal(*lattice.marginal(axis), lambda t: value(lattice.axes[axis].position(t)))


def _ends(chart: Chart, level: float, lattice: Lattice) -> Floats:
    """Quantiles on each shown axis, where a difference is a relative one in the parameter."""
    shares = [(1 - level) / 2, 0.25, 0.5, 0.75, (1 + level) / 2]
    axes = sorted(set(chart.shown.values()))
    return np.concatenate([_marginal(lattice, i, lambda y: y).quantile(shares) for i in axes])


def _rising(target: Target, u: Floats, group: tuple[int, ...]) -> tuple[int, ...]:
    """The axes of alike components, in the order that gives them rising median lives.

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
