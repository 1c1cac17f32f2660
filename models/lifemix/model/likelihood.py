"""The one likelihood: what each kind of row contributes, for any mixture or competing risks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from lifemix.families.logspace import Tensor, log1mexp, logaddexp, pt
from lifemix.model.effects import life_shift
from lifemix.model.structure import Structure
from lifemix.rows.groups import Kind

# For `_log_share`: a tanh-sinh rule (early) and a Gauss rule (late) on (0, 1), and the gains in
# cumulative hazard at which each ends.
_EARLY_GAIN, _LATE_GAIN = 2.0, 16.0
_STEPS = np.arange(-34, 24) / 8
_LOGITS = np.pi * np.sinh(_STEPS)
_EARLY_NODES = 1 / (1 + np.exp(-_LOGITS))
_EARLY_LOG_WEIGHTS = np.log(np.pi / 8 * np.cosh(_STEPS) * _EARLY_NODES / (1 + np.exp(_LOGITS)))
_LATE_NODES, _LATE_WEIGHTS = np.add(np.polynomial.legendre.leggauss(16), [[1], [0]]) / 2
# Bounds on a cumulative hazard and on its gain, which keep 0/0 and inf - inf out of a mesh.
_MOST_HAZARD, _LEAST_GAIN = 1e100, 1e-50


class Exposure(NamedTuple):
    """An age under changing stress. Each field has one entry for each component."""

    ages: Sequence[Tensor]  # the ages that would do as much damage at the reference stress
    shifts: Sequence[Tensor] = ()  # of log life by the stress at that moment, for a density


class LifeGraph:
    """Builds graphs of a model's log density and tails at `values`, scalars or one for each row.

    `shifts` are the effects' linear predictors, by what each acts on: `life`, `life2`, `p1` or a
    parameter. With a `label`, a probability is that of the event and of that component together.
    """

    def __init__(
        self,
        model: Structure,
        values: Mapping[str, Tensor],
        shifts: Mapping[str, Tensor] | None = None,
    ) -> None:
        for family in model.components:
            family.require_unchanged()
        self.model, self.values, self._shifts = model, values, (shifts := shifts or {})
        self._parameters = [
            [
                values[name] * pt.exp(shifts[name]) if name in shifts else values[name]
                for name in own
            ]
            for own in model.component_names
        ]
        self.log_weights = [pt.log(values[name]) for name in model.weights]
        if shifts.keys() & set(model.weights):
            pairs = zip(model.weights, self.log_weights, strict=True)
            odds = [log_weight + shifts.get(name, 0.0) for name, log_weight in pairs]
            self.log_weights = [each - reduce(logaddexp, odds) for each in odds]

    def own(self, function: str, component: int, *at: Tensor) -> Tensor:
        """A family's function for one component alone. Components count from 1."""
        family = self.model.components[component - 1]
        formula, parameters = getattr(family, function), self._parameters[component - 1]
        if isinstance(exposure := at[0], Exposure):
            found = self.own(function, component, exposure.ages[component - 1])
            return found - exposure.shifts[component - 1] if function == "logpdf" else found
        shift = life_shift(self._shifts, component)
        if shift is None or family.never_fails:
            return formula(*at, *parameters)
        if function == "quantile":
            return formula(*at, *parameters) * pt.exp(shift)
        found = formula(at[0] * pt.exp(-shift), *parameters)
        return found - shift if function == "logpdf" else found

    def term(self, kind: Kind, times: Sequence[Tensor], label: int = 0) -> Tensor:
        """The log probability of one row, from its one or two ages, or from a mesh of exposures."""
        if len(times) > 2:
            return self._log_on_mesh(times, label)
        if kind == "interval":
            return self.log_between(times[0], times[1], label)
        function = {"exact": self.logpdf, "right": self.logsf, "left": self.logcdf}[kind]
        return function(times[0], label)

    def logpdf(self, x: Tensor, label: int = 0) -> Tensor:
        terms = {j: self.own("logpdf", j, x) for j in self._failing(label)}
        if self.model.competing:
            for j in terms:
                terms[j] += sum(self.own("logsf", i, x) for i in self._failing(0) if i != j)
        return self._mixed(terms, x)

    def logsf(self, x: Tensor, label: int = 0) -> Tensor:
        if self.model.competing:  # a survivor has survived every risk, whatever its label
            return sum(self.own("logsf", j, x) for j in self._failing(0))
        return self._mixed({j: self.own("logsf", j, x) for j in self._among(label)}, x)

    def logcdf(self, x: Tensor, label: int = 0) -> Tensor:
        if self.model.competing and label:
            return self.logcdf(x) + self._by_node()._log_share(None, x, label)
        terms = {j: self.own("logcdf", j, x) for j in self._failing(label)}
        if self.model.competing:  # F = F1 + F2 S1 + ..., which loses no digits near 0
            for j in terms:
                terms[j] += sum(self.own("logsf", i, x) for i in range(1, j))
        return self._mixed(terms, x)

    def log_between(self, a: Tensor, b: Tensor, label: int = 0) -> Tensor:
        """The log probability of failing in (a, b]."""
        if self.model.competing:
            total = _log_between(self.logcdf(a), self.logcdf(b), self.logsf(a), self.logsf(b))
            return total + self._by_node()._log_share(a, b, label) if label else total
        terms = {
            j: _log_between(*(self.own(tail, j, x) for tail in ("logcdf", "logsf") for x in (a, b)))
            for j in self._failing(label)
        }
        return self._mixed(terms, a)

    def _among(self, label: int) -> list[int]:
        return [label] if label else list(range(1, self.model.k + 1))

    def _failing(self, label: int) -> list[int]:
        return [j for j in self._among(label) if not self.model.components[j - 1].never_fails]

    def _mixed(self, terms: Mapping[int, Tensor], like: Tensor) -> Tensor:
        """The log of the sum of the components' terms, weighted if the model is a mixture."""
        if not terms:
            return pt.zeros_like(like.ages[0] if isinstance(like, Exposure) else like) - math.inf
        if self.log_weights:
            terms = {j: self.log_weights[j - 1] + term for j, term in terms.items()}
        return reduce(logaddexp, terms.values())

    def _by_node(self) -> LifeGraph:
        """The same graph with a further last axis, to broadcast against quadrature nodes."""

        def padded(given: Mapping[str, Tensor]) -> dict[str, Tensor]:
            return {
                name: pt.shape_padright(value) if getattr(value, "ndim", 0) else value
                for name, value in given.items()
            }

        return LifeGraph(self.model, padded(self.values), padded(self._shifts))

    def _log_share(self, a: Tensor | None, b: Tensor, label: int) -> Tensor:
        """The log share of the failures between a (None for age 0) and b that one risk caused.

        It has no closed form. The nodes follow the failures, which may fill little of the interval:
        tanh-sinh for most of them, since a hazard may be infinite at 0, and Gauss for the rest.
        """
        start = pt.shape_padright(pt.as_tensor_variable(0.0 if a is None else a))
        reached = 0.0 if a is None else self.logsf(start)
        width = pt.shape_padright(b) - start
        end = self._time_until(start, width, reached - _LATE_GAIN)
        most = pt.minimum(self._time_until(start, width, reached - _EARLY_GAIN), 0.95 * end)
        span = pt.log(end / most)
        early, late = most * _EARLY_NODES, most * pt.exp(span * _LATE_NODES)
        rules = (
            (start + early, pt.log(most) + _EARLY_LOG_WEIGHTS),
            (start + late, pt.log(late * span * _LATE_WEIGHTS)),
        )
        areas = [
            logaddexp(*(_log_sum(self.logpdf(x, j) + log_weights) for x, log_weights in rules))
            for j in self._failing(0)
        ]
        return areas[label - 1] - reduce(logaddexp, areas)

    def _log_on_mesh(self, mesh: Sequence[Exposure], label: int) -> Tensor:
        """The log probability of failing by one competing risk within this mesh of exposures.

        The hazards jump with the stress, so a smooth rule will not do. Within each piece they are
        taken as proportional. That error falls as the square of a piece's width, so Richardson's
        extrapolation from every second exposure removes most of it.
        """
        by_node, hazards = self._by_node(), []
        for j in range(self.model.k):
            ages = pt.stack([each.ages[j] for each in mesh], axis=-1)
            is_aged = pt.gt(ages, 0)
            hazard = -by_node.own("logsf", j + 1, pt.switch(is_aged, ages, 1.0))
            hazards.append(pt.switch(is_aged, pt.minimum(hazard, _MOST_HAZARD), 0.0))

        def log_sum(own: Tensor, total: Tensor) -> Tensor:
            gain = pt.maximum(total[..., 1:] - total[..., :-1], _LEAST_GAIN)
            failing = pt.exp(total[..., :1] - total[..., :-1]) * -pt.expm1(-gain) / gain
            return pt.log(pt.sum(failing * (own[..., 1:] - own[..., :-1]), axis=-1))

        own, total = hazards[label - 1], sum(hazards[1:], hazards[0])
        fine, coarse = log_sum(own, total), log_sum(own[..., ::2], total[..., ::2])
        return pt.switch(pt.isinf(fine), fine, fine + (fine - coarse) / 3) - total[..., 0]

    def _time_until(self, start: Tensor, width: Tensor, log_sf: Tensor) -> Tensor:
        """How far past `start` survival falls to `log_sf`, to within 0.4%, and at most `width`."""
        from pytensor.gradient import disconnected_grad

        for step in (2.0, 1 / 4, 1 / 32, 1 / 256):
            has_fallen = pt.lt(self.logsf(start + width * np.exp(-step * np.arange(1, 8))), log_sf)
            steps = pt.sum(pt.switch(has_fallen, np.float64(step), 0.0), axis=-1)
            width = disconnected_grad(width * pt.shape_padright(pt.exp(-steps)))
        return width


def _log_between(cdf_a: Tensor, cdf_b: Tensor, sf_a: Tensor, sf_b: Tensor) -> Tensor:
    """log(F(b) - F(a)), from the logs of both tails, subtracting in the smaller one."""
    is_late = sf_a < cdf_b
    larger, smaller = pt.switch(is_late, sf_a, cdf_b), pt.switch(is_late, sf_b, cdf_a)
    is_empty = pt.le(larger, smaller)
    gap = pt.switch(is_empty, -1.0, smaller - larger)
    return pt.switch(is_empty, -math.inf, larger + log1mexp(gap))


def _log_sum(terms: Tensor) -> Tensor:
    """The log-sum-exp along the last axis."""
    from pytensor.gradient import disconnected_grad

    top = disconnected_grad(pt.maximum(pt.max(terms, axis=-1), -np.finfo(float).max))
    return top + pt.log(pt.sum(pt.exp(terms - pt.shape_padright(top)), axis=-1))
