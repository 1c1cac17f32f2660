"""Where to start a search for maxima, and which maxima are only spikes."""

from __future__ import annotations

import math

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.inference.sketches import overall, sketch
from lifemix.model.spec import Model
from lifemix.rows.table import Data

SPIKE_FAILURES = 5
SPIKE_NARROWNESS = 25

_SHIFTS, _STRETCHES = (
    grid.ravel() for grid in np.meshgrid([0.0, -1.0, 1.0, -3.0, 3.0], np.linspace(-3, 3, 13))
)


def starting_points(model: Model, data: Data, count: int, rng: np.random.Generator) -> Floats:
    """(count, free parameter) on the original scale, inside the bounds. The plainest come first."""
    theta = points_like(model, *sketch(model, data, count, rng))
    for i, name in enumerate(model.free):
        # A median and a spread leave a third, bounded parameter open.
        parameter = model.parameter(name)
        if model.owners(name) and math.isfinite(parameter.high - parameter.low):
            low, high = model.bounds(name)
            theta[1:, i] = low + (high - low) * rng.uniform(0.02, 0.98, count)[1:]
    return theta


def faint_starts(target: Target, data: Data) -> Floats:
    """Unconstrained points with all but one weight next to nothing: the one-component fits."""
    model = target.model
    if not (model.remainder and is_unassigned(model, data)):
        return np.empty((0, target.dim))
    kinds = {type(family): j for j, family in enumerate(model.components)}
    shares = np.maximum(np.eye(model.k)[list(kinds.values())], 1e-15)
    log_median, log_sd = (np.full(shares.shape, each) for each in overall(data))
    return target.to_free(points_like(model, shares, log_median, log_sd))


def is_unassigned(model: Model, data: Data) -> bool:
    """Whether some failures could belong to more than one component."""
    mortal = sum(not family.never_fails for family in model.components)
    return mortal > 1 and not data.component[~data.is_censored].all()


def points_like(model: Model, shares: Floats, log_medians: Floats, log_sds: Floats) -> Floats:
    """Parameters whose components have about these shares, and medians and sds of log life."""
    values = {name: np.full(len(shares), value) for name, value in model.fixed.items()}
    unfixed = [j for j, name in enumerate(model.weights) if name not in values]
    for j in unfixed:
        values[model.weights[j]] = model.free_weight * shares[:, j] / shares[:, unfixed].sum(axis=1)
    with np.errstate(all="ignore"):
        for name in set(model.shared) - set(values):
            wishes = [
                _own(model, j, log_medians[:, j], log_sds[:, j], {})[name]
                for j in model.owners(name)
            ]
            is_positive = model.parameter(name).low == 0
            middle = np.exp(np.mean(np.log(wishes), 0)) if is_positive else np.mean(wishes, 0)
            values[name] = _inside(model, name, middle)
        for j in range(model.k):
            values = _own(model, j, log_medians[:, j], log_sds[:, j], values) | values
        theta = np.empty((len(shares), len(model.free)))
        for i, name in enumerate(model.free):
            theta[:, i] = _inside(model, name, values[name])
    return theta


def _own(
    model: Model, j: int, log_median: Floats, log_sd: Floats, settled: dict[str, Floats]
) -> dict[str, Floats]:
    """Component j's parameters, chosen to suit those of them that are already settled."""
    family, names = model.components[j], model.component_names[j]

    def start(log_median: Floats, log_sd: Floats) -> dict[str, Floats]:
        found = family.start(log_median.ravel(), log_sd.ravel()) if names else ()
        return {
            name: np.broadcast_to(value, log_median.size).reshape(log_median.shape)
            for name, value in zip(names, found, strict=True)
        }

    pinned = [name for name in names if name in settled]
    if pinned and len(pinned) < len(names):
        tried = start(log_median[:, None] + _SHIFTS, log_sd[:, None] * np.exp(_STRETCHES))
        cost = _SHIFTS**2 + 0.1 * _STRETCHES**2
        for name in pinned:
            scale = np.log if model.parameter(name).low == 0 else np.asarray
            cost = cost + 4 * (scale(tried[name]) - scale(settled[name])[:, None]) ** 2
        best = np.nan_to_num(cost, nan=np.inf).argmin(axis=1)
        log_median, log_sd = log_median + _SHIFTS[best], log_sd * np.exp(_STRETCHES[best])
    own = start(log_median, log_sd)
    full_name = {p.name: name for p, name in zip(family.parameters, names, strict=True)}
    for parameter, name in zip(family.parameters, names, strict=True):
        if exponent := full_name.get(parameter.rate_of or ""):
            used = settled.get(exponent, _inside(model, exponent, own[exponent]))
            own[name] = own[name] * np.exp((own[exponent] - used) * log_median)
    return own


def _inside(model: Model, name: str, values: Floats) -> Floats:
    low, high = model.bounds(name)
    if math.isfinite(high - low):
        margin = 0.02 * (high - low)
        is_inside = (values > low) & (values < high - margin / 100)
        return np.where(is_inside, values, np.where(values > low, high - margin, low + margin))
    if math.isfinite(low):
        fallback = low + (0.1 * abs(low) or 1.0)
    else:
        fallback = high - (0.1 * abs(high) or 1.0) if math.isfinite(high) else 0.0
    return np.where((values > low) & (values < high), values, fallback)


def log_widths(model: Model, theta: Floats) -> Floats:
    """(point, component): the interquartile range of log life; NaN for one that never fails."""
    curves, theta = Curves(model), np.atleast_2d(theta)
    widths = np.full((len(theta), model.k), np.nan)
    with np.errstate(all="ignore"):
        for j, family in enumerate(model.components):
            if not family.never_fails:
                lower, upper = np.log(curves.quantile(theta, [0.25, 0.75], j + 1)).T
                widths[:, j] = upper - lower
    return widths


def failures_explained(model: Model, data: Data, theta: Floats) -> Floats:
    """(point, component): the failures' summed membership."""
    curves, theta, failed = Curves(model), np.atleast_2d(theta), data.take(~data.is_censored)
    explained = np.zeros((len(theta), model.k))
    block = max(1, 1_000_000 // max(len(failed), 1))
    for first in range(0, len(theta), block):
        membership = curves.membership(theta[first : first + block], failed)
        explained[first : first + block] = failed.count @ np.nan_to_num(membership)
    return explained


def narrow_components(model: Model, theta: Floats) -> Bools:
    """(point, component): the narrowest, if it is narrow enough beside another to be a spike."""
    widths = log_widths(model, theta)
    least, most = (pick.reduce(widths, axis=1, keepdims=True) for pick in (np.fmin, np.fmax))
    return np.asarray((widths == least) & (SPIKE_NARROWNESS * least < most))


def spikes(model: Model, data: Data, theta: Floats) -> Bools:
    """Points whose narrowest component is very narrow, and explains fewer than five failures.

    When every failure is labelled, no component can pick its own few, and nothing is a spike.
    """
    theta = np.atleast_2d(theta)
    found = np.zeros(len(theta), dtype=bool)
    if not is_unassigned(model, data):
        return found
    narrow = narrow_components(model, theta)
    suspects = np.flatnonzero(narrow.any(axis=1))
    if suspects.size:
        is_few = failures_explained(model, data, theta[suspects]) < SPIKE_FAILURES
        found[suspects] = (is_few & narrow[suspects]).any(axis=1)
    return found
