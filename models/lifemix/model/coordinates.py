"""Unconstrained coordinates for a model's free parameters, in which searches and samplers move."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.model.spec import Model

_FAR_OFF = 20.0  # sds from 0; a column that lies further correlates two coefficients by over 0.998


@dataclass(frozen=True)
class Coordinates:
    """The transform between a model's free parameters and unconstrained coordinates.

    It holds only the structure, so that it can key compiled code. Bounds and fixed values are
    passed in, as `numbers_of` lists them. A `backend` is NumPy, or anything else with its exp, log
    and logaddexp, so that the same lines give values and graphs.
    """

    free: tuple[str, ...]
    fixed: tuple[str, ...]
    weights: tuple[str, ...]
    remainder: str | None
    kinds: tuple[str, ...]
    # For a rate in time**-exponent, the exponent's name. Measuring that rate at the data's time
    # scale removes a ridge that would otherwise bend with the unit.
    exponents: tuple[str | None, ...]
    # For a lot's shift, the name of the sd in which it is measured. This is non-centring.
    sds: tuple[str | None, ...]
    # Pairs of a coefficient and a longer product that contains its term. The coordinate is the
    # slope at the reference condition, so a large offset in a column does not tie the two together.
    nested: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, model: Model) -> Coordinates:
        kinds = tuple(_kind(model, name) for name in model.free)
        exponents = tuple(
            _exponent(model, name) if kind == "positive" else None
            for name, kind in zip(model.free, kinds, strict=True)
        )
        fixed = tuple(sorted(model.fixed))
        coefficients = model.effects.by_name
        sds = tuple(coefficients[n].sd_name if n in coefficients else None for n in model.free)
        unbounded = [n for n, k in zip(model.free, kinds, strict=True) if k == "coefficient"]
        nested = tuple(
            (name, other)
            for name in unbounded
            if name in coefficients
            for other, centre in model.effects.containing(name).items()
            if other in unbounded
            and abs(centre) * coefficients[name].spread > _FAR_OFF * coefficients[other].spread
        )
        return cls(model.free, fixed, model.weights, model.remainder, kinds, exponents, sds, nested)

    def numbers_of(self, model: Model) -> list[float]:
        """The numbers on which the coordinates depend.

        In order: two bounds for each free parameter, the fixed values, the centre of each nested
        pair, the total of the free weights, and the log of the time scale.
        """
        bounds = [bound for name in self.free for bound in _bounds(model, name)]
        for i, (name, kind) in enumerate(zip(self.free, self.kinds, strict=True)):
            if kind == "coefficient":  # it has no bounds, so its unit stands in their place
                effect, power = model.effects.by_name.get(name), model.parameter(name).time_power
                bounds[2 * i] = 1 / effect.spread if effect else model.time_scale**power
            elif kind == "lot":  # likewise, the power of its sd in which it is measured
                bounds[2 * i] = 1.0
        fixed = [model.fixed[name] for name in self.fixed]
        centres = [model.effects.containing(name)[other] for name, other in self.nested]
        return [*bounds, *fixed, *centres, model.free_weight, math.log(model.time_scale)]

    @property
    def size(self) -> int:
        return 2 * len(self.free) + len(self.fixed) + len(self.nested) + 2

    def known(self, numbers: Sequence[Any]) -> dict[str, Any]:
        """The fixed values among `numbers`, by name."""
        return dict(zip(self.fixed, numbers[2 * len(self.free) :], strict=False))

    def values(self, theta: Sequence[Any], numbers: Sequence[Any]) -> dict[str, Any]:
        """Every parameter, from the free ones on their original scale."""
        values = {**self.known(numbers), **dict(zip(self.free, theta, strict=True))}
        if self.remainder:
            taken = sum(values[name] for name in self.free if name in self.weights)
            values[self.remainder] = numbers[self.size - 2] - taken
        return values

    def constrain(
        self, u: Sequence[Any], numbers: Sequence[Any], backend: Any
    ) -> tuple[dict[str, Any], Any]:
        """Every parameter from the coordinates `u`, and the log Jacobian of the free ones."""
        # `step` begins as a coordinate, and ends as the log of its value's derivative by it.
        values, log_jacobian = self.known(numbers), 0.0
        rest, log_time = numbers[self.size - 2], numbers[self.size - 1]
        odds = [u[i] for i, kind in enumerate(self.kinds) if kind == "weight"]
        log_remainder = -reduce(backend.logaddexp, odds, 0.0) if odds else 0.0
        for i in sorted(range(len(u)), key=self._dependency_order):
            name, low, high, step = self.free[i], numbers[2 * i], numbers[2 * i + 1], u[i]
            match self.kinds[i]:
                case "real":
                    value, step = step, 0.0
                case "coefficient" | "lot":
                    sd = self.sds[i]
                    unit = backend.exp(low * backend.log(values[sd])) if sd else low
                    value, step = step * unit, backend.log(unit)
                    for offset in self._offsets(name, values, numbers):
                        value = value - offset
                case "positive":
                    if exponent := self.exponents[i]:
                        step = step - values[exponent] * log_time
                    value = backend.exp(step)
                case "above":
                    value = low + backend.exp(step)
                case "below":
                    value = high - backend.exp(step)
                case "weight":
                    step = backend.log(rest) + step + log_remainder
                    value = backend.exp(step)
                case _:
                    log_rise = backend.log(high - low) - backend.logaddexp(0.0, -step)
                    value = low + backend.exp(log_rise)
                    step = log_rise - backend.logaddexp(0.0, step)
            values[name], log_jacobian = value, log_jacobian + step
        if not odds:
            return self.values([values[name] for name in self.free], numbers), log_jacobian
        values[str(self.remainder)] = backend.exp(backend.log(rest) + log_remainder)
        return values, log_jacobian + log_remainder

    def shear(self, numbers: Floats) -> Floats:
        """The matrix that takes coordinates of one parameter each to those of `nested` slopes."""
        matrix, place = np.eye(len(self.free)), {name: i for i, name in enumerate(self.free)}
        centres = numbers[2 * len(self.free) + len(self.fixed) :]
        for (name, other), centre in zip(self.nested, centres, strict=False):
            i, j = place[name], place[other]
            matrix[i, j] = centre * numbers[2 * j] / numbers[2 * i]
        return matrix

    def _dependency_order(self, i: int) -> tuple[bool, int]:
        """A sort key under which each parameter follows those on which its value depends."""
        return self.exponents[i] is not None, sum(name == self.free[i] for name, _ in self.nested)

    def _offsets(self, name: str, values: Mapping[str, Any], numbers: Sequence[Any]) -> list[Any]:
        """What the longer products add to a coefficient's slope at the reference condition."""
        centres = numbers[2 * len(self.free) + len(self.fixed) :]
        pairs = zip(self.nested, centres, strict=False)
        return [centre * values[other] for (own, other), centre in pairs if own == name]

    def to_natural(self, u: Floats, numbers: Floats) -> Floats:
        """The free parameters at `u`. But for its last axis, `numbers` broadcasts against `u`."""
        theta = np.empty(u.shape)
        with np.errstate(all="ignore"):
            values, _ = self.constrain(_split(u), _split(numbers), np)
        for i, name in enumerate(self.free):
            theta[..., i] = values[name]
        return theta

    def to_free(self, theta: Floats, numbers: Floats) -> Floats:
        """The unconstrained coordinates of the free parameters `theta`."""
        listed = _split(numbers)
        values, u = self.values(_split(theta), listed), np.empty(theta.shape)
        with np.errstate(all="ignore"):
            for i, (name, kind) in enumerate(zip(self.free, self.kinds, strict=True)):
                value, low, high = values[name], listed[2 * i], listed[2 * i + 1]
                match kind:
                    case "real":
                        u[..., i] = value
                    case "coefficient" | "lot":
                        value = value + sum(self._offsets(name, values, listed))
                        u[..., i] = value / (values[sd] ** low if (sd := self.sds[i]) else low)
                    case "positive" | "above":
                        u[..., i] = np.log(value - low)
                    case "below":
                        u[..., i] = np.log(high - value)
                    case _:
                        rest = values[str(self.remainder)] if kind == "weight" else high - value
                        u[..., i] = np.log(value - low) - np.log(rest)
                if exponent := self.exponents[i]:
                    u[..., i] += values[exponent] * listed[self.size - 1]
        return u


def _split(array: Floats) -> list[Floats]:
    return [array[..., i] for i in range(array.shape[-1])]


def _bounds(model: Model, name: str) -> tuple[float, float]:
    low, high = model.bounds(name)
    return low, min(high, model.free_weight) if name in model.weights else high


def _kind(model: Model, name: str) -> str:
    """The name of the transform that a parameter's range calls for."""
    low, high = _bounds(model, name)
    if name in model.weights and (low, high) == (0, model.free_weight):
        return "weight"
    if name in model.effects.by_name and (low, high) == (-math.inf, math.inf):
        return "lot" if model.effects.by_name[name].term.is_lot else "coefficient"
    if (low, high) == (-math.inf, math.inf) and model.parameter(name).time_power:
        return "coefficient"
    if math.isinf(high):
        return "real" if math.isinf(low) else "above" if low else "positive"
    return "below" if math.isinf(low) else "between"


def _exponent(model: Model, name: str) -> str | None:
    """For a rate in time**-exponent, the exponent's name, if all its owners have the same one."""
    found = set(model.exponents(name))
    return found.pop() if len(found) == 1 else None
