"""The expectations of one parameter or quantity, from a posterior's lattices or from its own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache

import numpy as np

from lifemix.arrays import Floats
from lifemix.inference.quadrature.lattice import Lattice, LogDensity, QuadratureError
from lifemix.inference.quadrature.refine import BUDGET, TOLERANCE, Integral, far_peaks, integrate
from lifemix.inference.quadrature.transforms import Chart
from lifemix.inference.quantities import Name, Quantity, bounds_of
from lifemix.inference.summaries.tails import Tails
from lifemix.inference.summaries.weighted import TRIMMED, Averages

# The shares of the posterior that a quantity's averages omit, on the coarse and the fine lattice.
_DEEP_CUTS, _SHALLOW_CUTS = (1e-10, 1e-12), (1e-5, TRIMMED)
_LOOSE = 0.01  # the tolerance between the shallow cuts

Pair = tuple[Averages, Averages]  # a coarser rule and a finer one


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
