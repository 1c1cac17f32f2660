"""One data set's posterior, integrated: its evidence, marginals and expectations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.inference.quadrature.lattice import Lattice, QuadratureError
from lifemix.inference.quadrature.marginal import Marginal
from lifemix.inference.quadrature.refine import TOLERANCE, integrate, scattered
from lifemix.inference.quadrature.transforms import Chart, charts
from lifemix.inference.quadrature.views import ParameterView, QuantityView
from lifemix.inference.quantities import Name, Quantity, values_of
from lifemix.inference.summaries.losses import Expectations
from lifemix.inference.summaries.tails import find_tails
from lifemix.inference.summaries.weighted import trimmed
from lifemix.model.symmetry import Groups

_NODES_FOR_PREDICTION = 20_000  # for each unknown; quantiles over them keep three or four digits
# The least likely millionth of the posterior may give at most 2% of an expectation.
_REMOTE, _REMOTE_SHARE = 1e-6, 0.02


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
