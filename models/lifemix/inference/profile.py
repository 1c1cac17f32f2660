"""Profile likelihood intervals, with every end of every parameter traced at once.

A parameter is held near a value by a quadratic penalty. Wherever the penalised maximum lands is
exactly a point of the profile, so the one compiled likelihood serves for all parameters.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.information import critical_z, reported_values
from lifemix.inference.optimise import Maxima, Objective, maximise, solve_definite
from lifemix.model.coordinates import Coordinates
from lifemix.model.spec import Model

_FAR = 30.0  # on the scale of logs or log odds: an end not found by here is open
_ROUNDS = 100


class _Expansion(NamedTuple):
    value: Floats
    gradient: Floats
    hessian: Floats


@dataclass(frozen=True, eq=False)
class _Links:
    """Each reported parameter's log or log odds, as a function of the unconstrained point u.

    All have the form  own·u − log Σ exp(others·u) − log_time × exp(exponent·u).
    """

    own: Floats  # (parameter, coordinate)
    others: Floats  # (parameter, term, coordinate)
    is_term: Bools  # (parameter, term)
    exponent: Floats  # (parameter, coordinate)
    log_time: Floats  # (parameter,)

    @classmethod
    def of(cls, model: Model) -> _Links:
        def axis(name: str | None) -> Floats:
            return np.array([float(name == each) for each in model.free])

        names = model.reported
        weights = [name for name in names if name in model.weights]
        exponents = dict(zip(model.free, Coordinates.of(model).exponents, strict=True))
        others = np.zeros((len(names), max(len(weights), 1), len(model.free)))
        is_term = np.zeros(others.shape[:2], dtype=bool)
        is_term[:, 0] = True
        for i in range(len(weights)):
            others[i], is_term[i] = [axis(name) for name in weights], np.arange(len(weights)) != i
        exponent = np.array([axis(exponents.get(name)) for name in names])
        log_time = math.log(model.time_scale) * exponent.sum(axis=1)
        return cls(np.array([axis(name) for name in names]), others, is_term, exponent, log_time)

    def at(self, points: Floats, which: Ints) -> _Expansion:
        own, others, exponent = self.own[which], self.others[which], self.exponent[which]
        terms = np.where(self.is_term[which], (others @ points[..., None])[..., 0], -np.inf)
        total = np.logaddexp.reduce(terms, axis=1)
        shares = np.exp(terms - total[:, None])[..., None] * others
        mean = shares.sum(axis=1)
        shift = self.log_time[which] * np.exp((exponent * points).sum(axis=1))
        return _Expansion(
            (own * points).sum(axis=1) - total - shift,
            own - mean - shift[:, None] * exponent,
            _outer(mean) - shares.swapaxes(1, 2) @ others - shift[:, None, None] * _outer(exponent),
        )


def profile_intervals(
    target: Target, peaks: Maxima, level: float, sample: Ints | None = None
) -> Floats:
    """(peak, reported parameter, end): how far each goes before the likelihood falls too low.

    `peaks.values` are the heights to measure the fall from. An open end is the parameter's own
    limit, and an end that could not be traced is NaN.
    """
    model, links = target.model, _Links.of(target.model)
    shape = (len(peaks.values), len(model.reported), 2)
    peak, which, side = (index.ravel() for index in np.indices(shape))
    sign, goal = 2.0 * side - 1, critical_z(level)
    inside = peaks.points[peak]
    start = links.at(inside, which)
    solved, is_curved = solve_definite(-peaks.hessians[peak], start.gradient)
    unit = np.sqrt(np.where(is_curved, (solved * start.gradient).sum(axis=1), 0.04).clip(0, 1))
    stiffness = 100 / unit**2
    near, far, tried = np.zeros(peak.size), np.full(peak.size, np.inf), 0.7 * unit
    ends, active = np.full(peak.size, np.nan), np.arange(peak.size)
    limits = np.array([model.bounds(name) for name in model.reported])[which, side]
    for _ in range(_ROUNDS):
        if not active.size:
            break
        centres = start.value[active] + sign[active] * tried[active]
        owners = None if sample is None else sample[peak[active]]
        objective = _held(target, links, which[active], centres, stiffness[active], owners)
        found = maximise(objective, inside[active], iterations=60, tolerance=1e-9)
        with np.errstate(all="ignore"):
            slack = sign[active] * (centres - links.at(found.points, which[active]).value)
            fall = peaks.values[peak[active]] - found.values - stiffness[active] * slack**2 / 2
            root = np.sqrt(2 * np.maximum(fall, 0))  # nearly linear in the parameter
            newton = tried[active] + (goal - root) * root / (stiffness[active] * slack)
        is_inside, is_end = root < goal, np.abs(root - goal) < 1e-6
        is_open = is_inside & (tried[active] > _FAR + np.abs(start.value[active]))
        values = reported_values(target, found.points)[np.arange(active.size), which[active]]
        ends[active] = np.where(is_end, values, np.where(is_open, limits[active], np.nan))
        inside[active[is_inside]] = found.points[is_inside]
        near[active] = np.where(is_inside, tried[active], near[active])
        far[active] = np.where(is_inside, far[active], tried[active])
        # A long step may have fallen off the ridge. If so the bracket closes on no end: reopen it.
        far[(far - near < 0.02 * unit) & _among(active[root < goal - 0.1], far.size)] = np.inf
        tried[active] = _next_distance(newton, near[active], far[active], unit[active])
        active = active[~is_end & ~is_open]
    return ends.reshape(shape)


def _held(
    target: Target,
    links: _Links,
    which: Ints,
    centres: Floats,
    stiffness: Floats,
    sample: Ints | None,
) -> Objective:
    def objective(points: Floats, index: Ints) -> _Expansion:
        jet = target.log_likelihood(points, 2, sample=None if sample is None else sample[index])
        link = links.at(points, which[index])
        gap = link.value - centres[index]
        pull = stiffness[index] * gap
        bend = stiffness[index, None, None] * _outer(link.gradient)
        return _Expansion(
            jet.value - pull * gap / 2,
            jet.gradient - pull[:, None] * link.gradient,
            jet.hessian - bend - pull[:, None, None] * link.hessian,
        )

    return objective


def _next_distance(newton: Floats, near: Floats, far: Floats, unit: Floats) -> Floats:
    """Newton's guess where it is safe; else halve the bracket, or stride on without one."""
    reach = np.minimum(far, near + 0.7 * unit + 0.4 * near)
    fallback = np.where(reach < far, reach, (near + reach) / 2)
    return np.where((newton > near) & (newton < reach), newton, fallback)


def _among(chosen: Ints, size: int) -> Bools:
    return np.bincount(chosen, minlength=size) > 0


def _outer(vectors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None, :]
