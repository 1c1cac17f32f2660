"""Which components could swap places, and the swap."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats, Ints
from lifemix.model.spec import Model
from lifemix.rows.table import Data

Groups = Sequence[tuple[int, ...]]


def alike_groups(model: Model, data: Data | None = None) -> list[tuple[int, ...]]:
    """Groups of components, from 0, that nothing but the weights' prior tells apart."""
    groups: dict[Hashable, list[int]] = {}
    for j, (family, names) in enumerate(zip(model.components, model.component_names, strict=True)):
        if data is None or not (data.component == j + 1).any():
            known = tuple((model.fixed.get(name), model.priors.get(name)) for name in names)
            weight = model.fixed.get(model.weights[j]) if model.weights else None
            # A weight found by subtraction may differ from its equal in the last digit.
            key = (type(family), known, weight and round(weight, 12))
            groups.setdefault(key, []).append(j)
    return [tuple(group) for group in groups.values() if len(group) > 1]


def permute(model: Model, theta: ArrayLike, order: ArrayLike) -> Floats:
    """`theta` with the old component `order[..., j]` as component j. Swap only alike ones."""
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
    return result


def slots(model: Model) -> list[tuple[str, ...]]:
    """For each component, the names that move with it: its weight, and then its parameters."""
    return [(*model.weights[j : j + 1], *names) for j, names in enumerate(model.component_names)]


def rising_order(groups: Groups, keys: Floats) -> Ints:
    """The orders that sort each group's components by `keys` (..., component)."""
    orders = np.array(np.broadcast_to(np.arange(keys.shape[-1]), keys.shape))
    for members in map(np.array, groups):
        orders[..., members] = members[np.argsort(keys[..., members], axis=-1, kind="stable")]
    return orders
