"""Rough parameter values that suit the data, from which searches and samplers start."""

import math

import numpy as np

from lifemix.arrays import Floats
from lifemix.families.graphs import Evaluator
from lifemix.model.effect_starts import at_reference
from lifemix.model.effects import is_life
from lifemix.model.partitions import pooled_log_life, rough_partitions
from lifemix.model.spec import Model
from lifemix.model.support_limits import support_limits
from lifemix.rows.table import Data

# A grid of changes to the log median and to the log of the sd, tried to match fixed parameters.
_SHIFTS, _STRETCHES = (
    grid.ravel() for grid in np.meshgrid([0.0, -1.0, 1.0, -3.0, 3.0], np.linspace(-3, 3, 13))
)
_densities: dict[str, Evaluator] = {}  # of users' families, by fingerprint


def starting_points(model: Model, data: Data, count: int, rng: np.random.Generator) -> Floats:
    """Initial values within the bounds, as (start, free parameter), with the simplest first."""
    data, rough = at_reference(model, data)
    theta = points_like(model, *rough_partitions(model, data, count, rng))
    _set_coefficients(model, theta, rough, rng)
    for i, name in enumerate(model.free):
        # A median and a spread leave a third, bounded parameter open.
        parameter = model.parameter(name)
        if model.owners(name) and math.isfinite(parameter.high - parameter.low):
            low, high = model.bounds(name)
            theta[1:, i] = low + (high - low) * rng.uniform(0.02, 0.98, count)[1:]
    return within_support(model, data, theta)


def within_support(model: Model, data: Data, theta: Floats) -> Floats:
    """`theta`, with any threshold moved so that no row has zero probability.

    The ages in `data` must have been converted to the reference condition.
    """
    margins = np.resize([0.3, 0.05, 0.6, 0.01], len(theta))
    for name, (earliest, latest) in support_limits(model.without_effects(), data).items():
        i, (low, high) = model.free.index(name), model.bounds(name)
        if low < latest < math.inf:
            clear = latest - margins * (latest - max(low, 0.0))
            theta[:, i] = np.where(theta[:, i] < latest, theta[:, i], clear)
        if 0 < earliest < high:
            clear = earliest + margins * min(earliest, high - earliest)
            theta[:, i] = np.where(theta[:, i] > earliest, theta[:, i], clear)
    family = model.components[0]
    if model.k == 1 and family.has_moving_support and not family.is_built_in and data.failed:
        _scatter_into_support(model, data, theta)
    return theta


def _scatter_into_support(model: Model, data: Data, theta: Floats) -> None:
    """Move each start at random until its support covers the data; no parameter is its end."""
    family, rng = model.components[0], np.random.default_rng(0)
    if family.fingerprint not in _densities:
        _densities[family.fingerprint] = Evaluator(family, "logpdf")
    logpdf, names = _densities[family.fingerprint], model.component_names[0]
    ages = np.array([data.upper.min(), max(data.lower.max(), data.upper.min())])
    for point in theta:
        start = point.copy()
        for reach in np.geomspace(0.2, 4, 30):
            if np.isfinite(logpdf([float(model.values(point)[n]) for n in names], ages)).all():
                break
            for i in (i for i, name in enumerate(model.free) if name in names):
                factor = np.exp(reach * rng.standard_normal())
                point[i] = _inside(model, model.free[i], start[i] * factor)


def overlapping_points(model: Model, data: Data, shares: Floats) -> Floats:
    """Parameters with these shares, at which each component resembles the data as a whole."""
    data, rough = at_reference(model, data)
    log_median, log_sd = (np.full(shares.shape, each) for each in pooled_log_life(data))
    if model.competing:  # a mode's share falls as its lives grow longer
        log_median = log_median - log_sd * np.log(shares)
    theta = points_like(model, shares, log_median, log_sd)
    _set_coefficients(model, theta, rough)
    return theta


def _set_coefficients(
    model: Model, theta: Floats, rough: dict[str, float], rng: np.random.Generator | None = None
) -> None:
    """Set the effects' parameters in `theta` to `rough`. With `rng`, scatter most about it."""
    effects, count = model.effects, len(theta)
    for i, name in enumerate(model.free):
        if name not in effects.parameters:
            continue
        each = effects.by_name.get(name)  # None for the sd between lots
        starts = np.full(count, rough.get(name, 0.0 if each else 0.3))
        if rng is not None and each and not each.term.is_lot:
            # One regression for all can be far from each component's own, so some starts stray.
            reach = np.resize([0.0, 0.0, 0.15, 0.5, 0.0, 0.3, 1.0], count)
            size = 1.0 if is_life(each.target) or each.target in model.weights else 0.3
            starts += size * reach * rng.standard_normal(count) / each.spread
        theta[:, i] = _inside(model, name, starts)


def crossover(model: Model, best: Floats, others: Floats) -> Floats:
    """New starts by crossover: each swaps a component of `best` for a like one from `others`."""
    own, theirs, found = model.values(best), model.values(others), []
    for new, old in np.ndindex(model.k, model.k):
        if model.components[new].fingerprint != model.components[old].fingerprint:
            continue
        values = dict(own)
        for to, source in zip(model.component_names[new], model.component_names[old], strict=True):
            values[to] = theirs[source]
        pairs = model.own_coefficients(new), model.own_coefficients(old)
        for to, source in zip(*pairs, strict=False):
            if to.partition(":")[2] == source.partition(":")[2]:
                values[to] = theirs[source]
        if (unfixed := set(model.weights) - set(model.fixed)) and model.weights[new] in unfixed:
            values[model.weights[new]] = theirs[model.weights[old]]
            total = sum(values[name] for name in model.weights if name in unfixed)
            values |= {name: values[name] * model.free_weight / total for name in unfixed}
        columns = [np.broadcast_to(values[name], len(others)) for name in model.free]
        found.append(np.stack(columns, axis=1))
    return np.vstack(found)


def points_like(model: Model, shares: Floats, log_medians: Floats, log_sds: Floats) -> Floats:
    """Parameters whose components have about these shares, and medians and sds of log life."""
    values = {name: np.full(len(shares), value) for name, value in model.fixed.items()}
    unfixed = [j for j, name in enumerate(model.weights) if name not in values]
    for j in unfixed:
        values[model.weights[j]] = model.free_weight * shares[:, j] / shares[:, unfixed].sum(axis=1)
    with np.errstate(all="ignore"):
        for name in set(model.shared) - set(values):
            proposed = [
                _component_start(model, j, log_medians[:, j], log_sds[:, j], {})[name]
                for j in model.owners(name)
            ]
            is_positive = model.parameter(name).low == 0
            middle = np.exp(np.mean(np.log(proposed), 0)) if is_positive else np.mean(proposed, 0)
            values[name] = _inside(model, name, middle)
        for j in range(model.k):
            values = _component_start(model, j, log_medians[:, j], log_sds[:, j], values) | values
        theta = np.empty((len(shares), len(model.free)))
        for i, name in enumerate(model.without_effects().free):
            theta[:, i] = _inside(model, name, values[name])
    _set_coefficients(model, theta, {})
    return theta


def _component_start(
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
    for parameter, name in zip(family.parameters, names, strict=True):
        if parameter.rate_of:
            exponent = model.name_in(j, parameter.rate_of)
            used = settled.get(exponent, _inside(model, exponent, own[exponent]))
            own[name] = own[name] * np.exp((own[exponent] - used) * log_median)
    return own


def _inside(model: Model, name: str, values: Floats) -> Floats:
    """`values`, with any that lie outside the parameter's bounds moved a little way inside."""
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
