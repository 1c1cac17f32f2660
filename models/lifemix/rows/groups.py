"""Sort rows by the kind of term that each gives the likelihood."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.rows.table import Data

Kind = Literal["exact", "right", "left", "interval"]


@dataclass(frozen=True, eq=False)
class Group:
    """Rows with the same kind of censoring and label, which share one likelihood formula."""

    kind: Kind
    label: int
    chosen: Bools
    times: tuple[Floats, ...]  # of the chosen rows
    sign: int = 1  # -1 for truncation, which divides by the chance of being in the data at all


def groups(
    lower: Floats, upper: Floats, component: Ints, entry: Floats, horizon: Floats | None = None
) -> Iterator[Group]:
    """The rows' likelihood terms, truncation included. The arrays share one shape of any rank."""
    is_late = entry > 0
    if is_late.any():
        lower = np.maximum(lower, entry)
    if horizon is not None:
        upper, is_cut = np.minimum(upper, horizon), np.isfinite(horizon)
        if (chosen := is_cut & ~is_late).any():
            yield Group("left", 0, chosen, (horizon[chosen],), sign=-1)
        if (chosen := is_cut & is_late).any():
            yield Group("interval", 0, chosen, (entry[chosen], horizon[chosen]), sign=-1)
        is_late &= ~is_cut
    if is_late.any():
        yield Group("right", 0, is_late, (entry[is_late],), sign=-1)
    exact, right = lower == upper, np.isinf(upper)
    between = ~exact & ~right
    if (is_named := right & (lower == 0) & (component > 0)).any():
        lower = np.where(is_named, np.finfo(float).tiny, lower)  # the label informs the weights
    kinds: dict[Kind, tuple[Bools, tuple[Floats, ...]]] = {
        "exact": (exact & ~right, (lower,)),
        "right": (right & (lower > 0), (lower,)),  # every unit survives to age 0
        "left": (between & (lower == 0), (upper,)),
        "interval": (between & (lower > 0), (lower, upper)),
    }
    labels = int(component.max(initial=0))
    for kind, (of_kind, times) in kinds.items():
        for label in range(labels + 1):
            chosen = of_kind & (component == label) if labels else of_kind
            if chosen.any():
                yield Group(kind, label, chosen, tuple(time[chosen] for time in times))


def groups_of(data: Data) -> Iterator[Group]:
    return groups(data.lower, data.upper, data.component, data.entry, data.right_truncation)
