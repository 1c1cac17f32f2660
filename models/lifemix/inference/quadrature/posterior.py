"""One data set's posterior, integrated: its evidence, marginals and expectations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.inference.losses import Expectations
from lifemix.inference.quadrature.charts import Chart, charts
from lifemix.inference.quadrature.lattice import Lattice, QuadratureError
from lifemix.inference.quadrature.marginal import Marginal
from lifemix.inference.quadrature.refine import TOLERANCE, integrate, scattered
from lifemix.inference.tails import find_tails
from lifemix.inference.weighted import Averages
from lifemix.model.spec import Model

_NODES_FOR_PREDICTION = 20_000  # for each unknown


class Posterior(Expectations):
    """Of `model.reported`. `starts` are in free coordinates, and `alike` are groups of components.

    Alike components are kept in the order of their median lives. Raises `QuadratureError`.
    """

    def __init__(
        self, target: Target, starts: Floats, alike: Sequence[tuple[int, ...]], level: float
    ) -> None:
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
        self._views = {
            name: (chart, integral)
            for name in self._model.reported
            for chart, integral in zip(self._charts, self._integrals, strict=True)
            if name in chart.shown
        }
        peaks = self._charts[0].to_free(self._integrals[0].peaks)[0]
        self.peak = target.to_natural(peaks[0])
        self.tails = find_tails(target, peaks, self._model.reported)
        self._averages = {
            name: [_averages(chart, lattice, name) for lattice in (integral.coarse, integral.fine)]
            for name, (chart, integral) in self._views.items()
        }
        self._tilted: dict[tuple[str, float, bool], float] = {}

    @cached_property
    def marginals(self) -> dict[str, Marginal]:
        return {
            name: _marginal(integral.fine, chart.shown[name], partial(chart.along, name))
            for name, (chart, integral) in self._views.items()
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
        if of_log:
            return np.concatenate([fine.mean(of_log) for _, fine in self._averages.values()])
        return self._settled(
            lambda known: known.mean(),
            lambda name: np.exp(self._tilt(name, 1, True)),
            lambda known: np.sqrt(known.variance()).clip(max=np.abs(known.mean()) + 1),
        )

    def variance(self) -> Floats:
        means = dict(zip(self._views, self.mean(), strict=True))
        return self._settled(
            lambda known: known.variance(),
            lambda name: np.exp(self._tilt(name, 2, True)) - means[name] ** 2,
            lambda known: known.variance(),
        )

    def log_mgf(self, s: float, of_log: bool = False) -> Floats:
        return self._settled(
            lambda known: known.log_mgf(s, of_log),
            lambda name: self._tilt(name, s, of_log),
            lambda known: np.sqrt(known.jensen_gap(s, of_log)).clip(max=1),
        )

    def jensen_gap(self, s: float, of_log: bool = False) -> Floats:
        plain = dict(zip(self._views, super().jensen_gap(s, of_log), strict=True))
        return self._settled(
            lambda known: known.jensen_gap(s, of_log),
            plain.__getitem__,
            lambda known: known.jensen_gap(s, of_log).clip(max=1),
        )

    def _settled(
        self,
        find: Callable[[Averages], Floats],
        otherwise: Callable[[str], float],
        scale: Callable[[Averages], Floats],
    ) -> Floats:
        """What the last two lattices agree on. The rest lies in the tails, which they cut off."""
        results = []
        for name, (coarse, fine) in self._averages.items():
            result = find(fine)[0]
            is_settled = abs(result - find(coarse)[0]) < TOLERANCE * scale(fine)[0]
            results.append(result if is_settled else otherwise(name))
        return np.array(results)

    def _tilt(self, name: str, s: float, of_log: bool) -> float:
        """ln E exp(s X) from a lattice of its own; NaN if there is none."""
        if (name, s, of_log) in self._tilted:
            return self._tilted[name, s, of_log]
        chart, integral = self._views[name]

        def log_density(y: Floats) -> Floats:
            value = chart.values(y)[name]
            return chart.log_density(y) + s * (np.log(value) if of_log else value)

        result, assumed = np.nan, self._model.bounds(name)[0] >= 0 or not of_log
        assert self.tails is not None
        if assumed and not self.tails.is_infinite(s, of_log)[self._model.reported.index(name)]:
            try:
                own = integrate(log_density, integral.peaks)
                result = own.fine.log_total - self.log_evidence
            except QuadratureError:
                pass
        self._tilted[name, s, of_log] = result
        return result


def _marginal(lattice: Lattice, axis: int, value: Callable[[Floats], Floats]) -> Marginal:
    return Marginal(*lattice.marginal(axis), lambda t: value(lattice.axes[axis].position(t)))


def _ends(chart: Chart, level: float, lattice: Lattice) -> Floats:
    """Quantiles on each shown axis, where a difference is a relative one in the parameter."""
    shares = [(1 - level) / 2, 0.25, 0.5, 0.75, (1 + level) / 2]
    axes = sorted(set(chart.shown.values()))
    return np.concatenate([_marginal(lattice, i, lambda y: y).quantile(shares) for i in axes])


def _averages(chart: Chart, lattice: Lattice, name: str) -> Averages:
    axis = chart.shown[name]
    marks, masses = lattice.marginal(axis)
    return Averages(chart.along(name, lattice.axes[axis].position(marks))[:, None], masses)


def _rising(target: Target, u: Floats, group: tuple[int, ...]) -> tuple[int, ...]:
    """The axes of alike components, in the order that gives them rising median lives.

    With three unknowns at most, such components differ in one parameter at most.
    """
    model: Model = target.model
    own = [n for j in group for n in model.component_names[j] if len(model.owners(n)) == 1]
    axes = tuple(model.free.index(name) for name in own if name in model.free)
    if not axes:
        return ()
    u = u.copy()
    u[list(axes)] = u[axes[0]] + 0.1 * np.arange(len(axes))
    medians = Curves(model).median_life(target.to_natural(u))[0]
    return axes[::-1] if medians[group[1]] < medians[group[0]] * (1 - 1e-9) else axes
