"""Exchangeable components, and permuting their parameters."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats, Ints
from lifemix.model.spec import Model
from lifemix.rows.table import Data

Groups = Sequence[tuple[int, ...]]


def exchangeable_groups(model: Model, data: Data | None = None) -> list[tuple[int, ...]]:
    """The groups of exchangeable components, counted from 0.

    Their families, priors and effects agree, and no label tells them apart. The prior on the
    weights is not considered.
    """
    groups: dict[Hashable, list[int]] = {}
    for j, (family, names) in enumerate(zip(model.components, model.component_names, strict=True)):
        if data is None or not (data.component == j + 1).any():
            own = (*names, *model.own_coefficients(j))
            known = tuple((model.fixed.get(name), model.priors.get(name)) for name in own)
            terms = tuple(map(_without_number, own[len(names) :])), _weight_terms(model, j)
            weight = model.fixed.get(model.weights[j]) if model.weights else None
            # A weight found by subtraction may differ from its equal in the last digit.
            key = (family.fingerprint, known, terms, weight and round(weight, 12))
            groups.setdefault(key, []).append(j)
    return [tuple(group) for group in groups.values() if len(group) > 1]


def _without_number(coefficient: str) -> str:
    return re.sub(r"\d:", ":", coefficient, count=1)


def _weight_terms(model: Model, j: int) -> Hashable:
    """A key for the effects on a weight.

    The last weight has none, being the baseline. It is exchangeable if all the others share theirs.
    """
    effects, others = model.effects, model.weights[:-1]

    def terms(weight: str) -> Hashable:
        return tuple((_without_number(n), model.fixed.get(n)) for n in effects.names_on(weight))

    if not set(effects.targets) & set(others):
        return ()
    if j < len(others):
        return terms(others[j])
    names = [name for weight in others for name in effects.names_on(weight)]
    is_free = not any(model.fixed.get(name) for name in names if name in effects.by_name)
    can_change_baseline = is_free and (model.k == 2 or not set(names) & set(effects.lots))
    return terms("p1") if can_change_baseline and len(set(map(terms, others))) == 1 else ()


def move_weight_effects(model: Model, points: Floats, order: Ints) -> None:
    """Renumber, in place, the coefficients on the weights, which are measured against the last.

    It serves the original scale and unconstrained coordinates equally.
    """
    names = [name for weight in model.weights for name in model.effects.names_on(weight)]
    for suffix in dict.fromkeys(name.partition(":")[2] for name in names):
        own = [f"{weight}:{suffix}" for weight in model.weights]
        places = {j: model.free.index(name) for j, name in enumerate(own) if name in model.free}
        is_sd = not any(name in model.effects.by_name for name in own)
        if is_sd and model.k == 2:
            continue
        old = np.zeros((*points.shape[:-1], model.k))
        old[..., list(places)] = points[..., list(places.values())]
        new = np.take_along_axis(old, np.broadcast_to(order, old.shape), axis=-1)
        points[..., list(places.values())] = (new - new[..., -1:])[..., list(places)]


def permute(model: Model, theta: ArrayLike, order: ArrayLike) -> Floats:
    """`theta` with component `order[..., j]` renumbered as j. They must be exchangeable."""
    points, sources = np.asarray(theta, dtype=float), np.asarray(order)
    values = model.values(points)
    shape = np.broadcast_shapes(points.shape[:-1], sources.shape[:-1])
    result = np.array(np.broadcast_to(points, (*shape, len(model.free))))
    names = slots(model)
    for new, old in np.ndindex(model.k, model.k):
        moved = sources[..., new] == old
        if new != old and moved.any():
            for to, source in zip(names[new], names[old], strict=True):
                if to in model.free:
                    np.copyto(result[..., model.free.index(to)], values[source], where=moved)
    move_weight_effects(model, result, sources)
    return result


def slots(model: Model) -> list[tuple[str, ...]]:
    """For each component, the names that relabelling moves: weight, parameters and coefficients."""
    return [
        (*model.weights[j : j + 1], *names, *model.own_coefficients(j))
        for j, names in enumerate(model.component_names)
    ]


def rising_order(groups: Groups, keys: Floats) -> Ints:
    """The orders that sort each group's components by `keys` (..., component)."""
    orders = np.array(np.broadcast_to(np.arange(keys.shape[-1]), keys.shape))
    for members in map(np.array, groups):
        orders[..., members] = members[np.argsort(keys[..., members], axis=-1, kind="stable")]
    return orders
