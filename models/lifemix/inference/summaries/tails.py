"""Which posterior expectations are infinite, read from the far tails of the log posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.quantities import Name, Quantity
from lifemix.model.spec import Model

_STEP = 20.0  # between the three far points whose slopes are compared
_FAR = 60.0 + _STEP * np.arange(3)  # in the logarithm of a parameter
_BEND = 1e-3  # a slope that steepens by more than this is not that of a power law
_ROUNDING = 1e-6  # of a slope; a moment exactly at its limit is infinite


@dataclass(frozen=True, eq=False)
class Tails:
    """The limits beyond which posterior moments and exponential moments are infinite.

    Arrays are (..., name). An infinite limit means that none was found.
    """

    lowest_power: Floats  # E θ^h is infinite for h at or below this
    highest_power: Floats  # and at or above this
    lowest_rate: Floats  # E exp(s θ) is infinite for s at or below this
    highest_rate: Floats  # and at or above this

    def is_infinite(self, s: float | Floats, of_log: bool) -> Bools:
        """Whether E exp(s X) is infinite, with X the parameter or its logarithm."""
        if of_log:
            return (s <= self.lowest_power + _ROUNDING) | (s >= self.highest_power - _ROUNDING)
        rate = np.where(s > 0, self.highest_rate, -self.lowest_rate)
        return np.asarray((s != 0) & (np.abs(s) >= rate * (1 - _ROUNDING)))

    def take(self, *index: int | slice | Ints) -> Tails:
        """The limits at this index of each array."""
        return Tails(*(limits[index] for limits in vars(self).values()))


def find_tails(
    target: Target, points: Floats, names: Sequence[Name], sample: Ints | None = None
) -> Tails:
    """The limits of the finite moments of `names`, found along rays from `points`.

    `points` are (..., point, coordinate), and `sample` has the shape (...). Each ray moves one
    parameter while the others stay fixed, since an integral diverges if it does so over one
    parameter. Heavy tails that lie only along a ridge go unseen.
    """
    rays, limits = _Rays(target, points, sample), []
    with np.errstate(all="ignore"):
        for name in names:
            found = rays.of_parameter(name) if isinstance(name, str) else rays.of_quantity(name)
            limits.append(found.min(axis=-1))
    lowest_power, highest_power, lowest_rate, highest_rate = np.stack(limits, axis=-1)
    return Tails(-lowest_power, highest_power, -lowest_rate, highest_rate)


class _Rays:
    """Measures how fast the log posterior falls far out along each coordinate.

    Limits are (4, ..., point), in the order of `Tails`, with the two lower limits negated. Each is
    the greater of the posterior's and the prior's. The likelihood may still be rising this far out,
    but it is bounded along one axis, so an expectation that is finite under the prior stays finite.
    """

    def __init__(self, target: Target, points: Floats, sample: Ints | None) -> None:
        self._target, self._points, self._sample = target, points, sample
        self._walked: dict[bytes, tuple[Floats, Floats]] = {}

    def of_parameter(self, name: str) -> Floats:
        """The limits for a parameter, along its own coordinate."""
        model, limits = self._target.model, self._unlimited()
        (low, high), rising = model.bounds(name), direction(model, name)
        if low == 0:
            limits[0] = _power_law_slope(self._walk(-rising)[1] / _STEP).max(axis=0)
        if np.isfinite(low) and np.isinf(high):
            theta, falls = self._walk(rising)
            run = np.diff(model.values(theta)[name])[..., 1]
            limits[1] = _power_law_slope(falls / _STEP).max(axis=0)
            limits[3] = falls[..., 1].max(axis=0) / run
        if np.isinf(low) and np.isinf(high):
            for place, way in ((2, -rising), (3, rising)):
                theta, falls = self._walk(way)
                run = np.abs(np.diff(model.values(theta)[name]))[..., 1]
                limits[place] = _power_law_slope(falls / _STEP).max(axis=0) * _STEP / run
        return np.where(np.isnan(limits), np.inf, limits)

    def of_quantity(self, quantity: Quantity) -> Floats:
        """The limits for a quantity, from tails that are a power law or exponential in it.

        As a Weibull's shape nears 0, its mean life outgrows every power of the density. Strictly,
        that leaves it no posterior mean on any data, so each method judges whether it matters.
        """
        model, limits = self._target.model, self._unlimited()
        owner = None if self._sample is None else self._sample[..., None]
        is_endless = quantity.logs(model, self._target.to_natural(self._points, owner)) == np.inf
        limits[1, is_endless] = limits[3, is_endless] = 0.0
        for way in np.vstack([np.eye(self._target.dim), -np.eye(self._target.dim)]):
            theta, falls = self._walk(way)
            logs = quantity.logs(model, theta)
            moves = np.diff(logs)
            ratios = falls / np.abs(moves)
            is_steady = np.abs(np.diff(ratios[0])[..., 0]) < _BEND * np.abs(ratios[0, ..., 1])
            power = np.where(is_steady, ratios[..., 1].max(axis=0), np.inf)
            run = np.diff(np.exp(logs))[..., 1]
            is_rising, is_falling = (moves > 1).all(axis=-1), (moves < -1).all(axis=-1)
            found = [
                np.where(is_falling, power, np.inf),
                np.where(is_rising, power, np.inf),
                limits[2],
                np.where(is_rising & np.isfinite(run), falls[..., 1].max(axis=0) / run, np.inf),
            ]
            limits = np.fmin(limits, found)
        return limits

    def _unlimited(self) -> Floats:
        return np.full((4, *self._points.shape[:-1]), np.inf)

    def _walk(self, way: Floats) -> tuple[Floats, Floats]:
        """The far points, and how the posterior and the prior fall from each to the next."""
        if (key := (way + 0.0).tobytes()) not in self._walked:
            target, far = self._target, self._points[..., None, :] + _FAR[:, None] * way
            flat, owner = far.reshape(-1, target.dim), self._sample
            if owner is not None:
                owner = np.repeat(owner, len(flat) // max(owner.size, 1))
            theta = target.to_natural(flat, owner)
            logs = [f(flat, sample=owner).value for f in (target.log_posterior, target.log_prior)]
            # Once a parameter overflows or underflows, the log density is only rounding error.
            values = np.where((np.isfinite(theta) & (theta != 0)).all(axis=1), logs, np.nan)
            falls = -np.diff(values.reshape(2, *far.shape[:-1]))
            self._walked[key] = theta.reshape(far.shape), falls
        return self._walked[key]


def _power_law_slope(slopes: Floats) -> Floats:
    """The outer of two successive slopes, or infinity if they steepen as no power law does."""
    is_straight = np.isfinite(slopes[..., 1]) & (slopes[..., 1] < slopes[..., 0] + _BEND)
    return np.where(is_straight, slopes[..., 1], np.inf)


def direction(model: Model, name: str) -> Floats:
    """How a reported parameter changes with each free one."""
    if name == model.remainder:
        return -np.array([float(each in model.weights) for each in model.free])
    return np.array([float(each == name) for each in model.free])
