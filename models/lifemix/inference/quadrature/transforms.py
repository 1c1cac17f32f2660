"""Coordinates in which the posterior is smooth, and each parameter depends on one axis alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.target import Target
from lifemix.model.coordinates import Coordinates

_BLEND = 0.5  # the gap below which an ordered coordinate turns into the log of that gap


@dataclass(frozen=True)
class Ordered:
    """A softplus transform that keeps the coordinates `axes` in rising order.

    Two neighbours meet only at infinity, so the boundary of the ordered region cannot spoil the
    quadrature.
    """

    axes: tuple[int, ...]
    pivot: int  # the place in `axes` of the one that is kept

    def _links(self) -> list[tuple[int, int, int]]:
        """Outwards from the pivot: an axis, its inner neighbour, and which side it is on."""
        above = [(self.axes[j], self.axes[j - 1], 1) for j in range(self.pivot + 1, len(self.axes))]
        return above + [(self.axes[j], self.axes[j + 1], -1) for j in reversed(range(self.pivot))]

    def to_target(self, y: Floats) -> Floats:
        """Transform `y` in place. Gives the log Jacobian, plus the log of the number of orders."""
        log_jacobian = np.full(len(y), math.lgamma(len(self.axes) + 1))
        for axis, inner, side in self._links():
            lead = side * (y[:, axis] - y[:, inner]) / _BLEND
            log_jacobian -= np.logaddexp(0, -lead)
            y[:, axis] = y[:, inner] + side * _BLEND * np.logaddexp(0, lead)
        return log_jacobian

    def from_target(self, u: Floats) -> None:
        """Invert `to_target` in place. Points are sorted first, since they are only starts."""
        u[:, self.axes] = np.sort(u[:, self.axes], axis=1)
        for axis, inner, side in reversed(self._links()):
            gap = np.maximum(side * (u[:, axis] - u[:, inner]) / _BLEND, 1e-3)
            u[:, axis] = u[:, inner] + side * _BLEND * (gap + np.log(-np.expm1(-gap)))


@dataclass(frozen=True)
class Simplex:
    """Coordinates for three weights or more: the log odds of one, and the others' log ratios."""

    axes: tuple[int, ...]
    pivot: int  # len(axes) stands for the remaining weight

    def to_target(self, y: Floats) -> Floats:
        others = np.column_stack([y[:, self.axes[1:]], np.zeros(len(y))])
        own = y[:, self.axes[0]] + np.logaddexp.reduce(others, axis=1)
        logits = np.insert(others, self.pivot, own, axis=1)
        y[:, self.axes] = logits[:, :-1] - logits[:, -1:]
        return np.zeros(len(y))

    def from_target(self, u: Floats) -> None:
        logits = np.column_stack([u[:, self.axes], np.zeros(len(u))])
        others = np.delete(logits, self.pivot, axis=1)
        u[:, self.axes[0]] = logits[:, self.pivot] - np.logaddexp.reduce(others, axis=1)
        u[:, self.axes[1:]] = others[:, :-1] - others[:, -1:]


@dataclass(frozen=True, eq=False)
class Chart:
    """A change of variables from coordinates y, in which a lattice is laid, to the target's u."""

    target: Target
    blocks: tuple[Ordered | Simplex, ...]
    shown: dict[str, int]  # the parameters that this chart is for, and the axis of each

    def log_density(self, y: Floats) -> Floats:
        u, log_jacobian = self.to_free(y)
        density: Floats = self.target.log_posterior(u).value + log_jacobian
        return density

    def values(self, y: Floats) -> dict[str, Floats]:
        return self._values_at(self.to_free(y)[0])

    def along(self, name: str, positions: Floats) -> Floats:
        """A shown parameter at these positions on its axis."""
        y = np.zeros((len(positions), self.target.dim))
        y[:, self.shown[name]] = positions
        return self.values(y)[name]

    def to_free(self, y: Floats) -> tuple[Floats, Floats | float]:
        u = np.array(y)
        log_jacobian = sum((block.to_target(u) for block in self.blocks), 0.0)
        if self._coordinates.nested:
            u = u @ self._coordinates.shear(self.target.settings[0]).T
        return u + self._rate_shifts(u), log_jacobian

    def from_free(self, u: Floats) -> Floats:
        y = u - self._rate_shifts(u)
        if self._coordinates.nested:
            y = np.linalg.solve(self._coordinates.shear(self.target.settings[0]), y.T).T
        for block in self.blocks:
            block.from_target(y)
        return y

    @cached_property
    def _coordinates(self) -> Coordinates:
        return Coordinates.of(self.target.model)

    def _values_at(self, u: Floats) -> dict[str, Floats]:
        return self._coordinates.constrain(list(u.T), self.target.settings[0].tolist(), np)[0]

    def _rate_shifts(self, u: Floats) -> Floats | float:
        """What to add to the log of each rate, whose target coordinate involves its exponent."""
        exponents, model = self._coordinates.exponents, self.target.model
        if not any(name in model.free for name in exponents):
            return 0.0
        values = self._values_at(u)
        powers = [values[name] if name in model.free else np.zeros(len(u)) for name in exponents]
        return np.column_stack(powers) * math.log(model.time_scale)


def charts(target: Target, orders: Sequence[tuple[int, ...]]) -> list[Chart]:
    """Enough charts to give each reported parameter an axis. `orders` list axes that must rise."""
    model = target.model
    weights = [name for name in model.reported if name in model.weights]
    shares = tuple(model.free.index(name) for name in weights[:-1])
    plain = {name: i for i, name in enumerate(model.free)}
    if len(shares) == 1:
        plain[weights[-1]] = shares[0]
    tied = [*orders, *([shares] if len(shares) > 1 else [])]
    plain = {name: i for name, i in plain.items() if not any(i in axes for axes in tied)}
    if not tied:
        return [Chart(target, (), plain)]
    (axes,) = tied  # two such blocks would take four unknowns
    found = []
    for j, name in enumerate([model.free[axis] for axis in axes] if orders else weights):
        block, axis = (Ordered(axes, j), axes[j]) if orders else (Simplex(axes, j), axes[0])
        found.append(Chart(target, (block,), {name: axis} | (plain if j == 0 else {})))
    return found
