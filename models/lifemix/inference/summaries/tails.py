"""Which posterior expectations are infinite, read from the far tails of the log posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Target
from lifemix.model.spec import Model

_STEP = 20.0
_FAR = 60.0 + _STEP * np.arange(3)  # in the logarithm of a parameter
_BEND = 1e-3  # a slope that steepens by more than this is not that of a power law
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Tails:
    """Arrays of (..., parameter). An infinite limit means that none was found."""

    lowest_power: Floats  # E θ^h is infinite for h at or below this
    highest_power: Floats  # and at or above this
    highest_rate: Floats  # E exp(s θ) is infinite for s at or above this

    def is_infinite(self, s: float, of_log: bool) -> Bools:
        """Whether E exp(s X) is, with X the parameter or its logarithm."""
        if of_log:
            return (s <= self.lowest_power + _ROUNDING) | (s >= self.highest_power - _ROUNDING)
        return (s > 0) & (s >= self.highest_rate * (1 - _ROUNDING))


def find_tails(
    target: Target, points: Floats, names: Sequence[str], sample: Ints | None = None
) -> Tails:
    """Follow each of `names` to its ends from `points` (..., point, dim), in free coordinates.

    The other parameters stay put: where an integral over one parameter diverges, so does the
    whole. Tails that open only along a ridge go unseen. `sample` has the shape (...).
    """
    model = target.model

    def slopes(way: Floats) -> Floats:
        far = points[..., None, :] + _FAR[:, None] * way
        owner = (
            None if sample is None else np.repeat(sample, far.size // far.shape[-1] // sample.size)
        )
        flat = far.reshape(-1, target.dim)
        theta, values = (
            target.to_natural(flat, owner),
            target.log_posterior(flat, sample=owner).value,
        )
        # A rate that has left the floats, as it does with its exponent, leaves only rounding.
        values = np.where((np.isfinite(theta) & (theta != 0)).all(axis=1), values, np.nan)
        return np.diff(values.reshape(far.shape[:-1])) / _STEP

    def power(slope: Floats) -> Floats:
        is_straight = np.isfinite(slope[..., 1]) & (slope[..., 1] > slope[..., 0] - _BEND)
        least: Floats = np.where(is_straight, -slope[..., 1], np.inf).min(axis=-1)
        return least

    lowest, highest, rate = np.full((3, *points.shape[:-2], len(names)), np.inf)
    owner = None if sample is None else sample[..., None]
    values = model.values(target.to_natural(points, owner))
    with np.errstate(all="ignore"):
        for i, name in enumerate(names):
            low, high = model.bounds(name)
            rising = direction(model, name)
            if low == 0:
                lowest[..., i] = power(slopes(-rising))
            if np.isfinite(low) and np.isinf(high):
                slope = slopes(rising)
                highest[..., i] = power(slope)
                run = (values[name] - low) * (np.exp(_FAR[2]) - np.exp(_FAR[1]))
                fall = -slope[..., 1] * _STEP / run
                rate[..., i] = np.where(np.isnan(fall), np.inf, fall).min(axis=-1)
    return Tails(-lowest, highest, rate)


def direction(model: Model, name: str) -> Floats:
    """How a reported parameter changes with each free one."""
    if name == model.remainder:
        return -np.array([float(each in model.weights) for each in model.free])
    return np.array([float(each == name) for each in model.free])
