"""Rows under changing stress, as the columns from which the likelihood sums their exposure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.families.logspace import Tensor, pt
from lifemix.model.effects import life_shift
from lifemix.model.histories import RAMP_NODES, Histories, Node
from lifemix.model.likelihood import Exposure
from lifemix.model.structure import Structure
from lifemix.rows.groups import Group

MOST_NODES = 400  # in one row; the time to compile the likelihood grows with them
_MESH = 16  # pieces of an interval in which a labelled competing risk struck; each is halved
_MESH_NODES = 3  # on so short a piece of a ramp


@dataclass(frozen=True)
class Layout:
    """The columns of a row: the duration of each node, then its design, place by place.

    A row has one or more ages. `nodes` counts those that lead up to each from the one before. A
    density needs the stress at the failure too, which is a last node without duration.
    """

    nodes: tuple[int, ...]
    places: tuple[int, ...]
    has_density: bool

    @property
    def size(self) -> int:
        return sum(self.nodes) + self.has_density

    @property
    def columns(self) -> int:
        return self.size * (1 + len(self.places))

    def exposures(
        self, model: Structure, values: Mapping[str, Tensor], take: Any
    ) -> list[Exposure]:
        """The cumulative exposure at each age. `take(first, last)` stacks those columns."""

        def shifts(first: int, last: int) -> list[Tensor]:
            starts = {at: self.size * (1 + i) for i, at in enumerate(self.places)}
            design = {at: take(start + first, start + last) for at, start in starts.items()}
            found = model.effects.shifts(values, design)
            own = [life_shift(found, j + 1) for j in range(model.k)]
            return [pt.zeros_like(take(first, last)) if each is None else each for each in own]

        ages, found = [0.0] * model.k, []
        for first, last in pairwise(np.cumsum([0, *self.nodes]).tolist()):
            gains = [take(first, last) * pt.exp(-shift) for shift in shifts(first, last)]
            ages = [age + pt.sum(gain, axis=-1) for age, gain in zip(ages, gains, strict=True)]
            found.append(Exposure(ages))
        if self.has_density:
            now = [pt.sum(shift, axis=-1) for shift in shifts(self.size - 1, self.size)]
            found[-1] = Exposure(ages, now)
        return found


def ages_needed(model: Structure, histories: Histories, group: Group, label: int) -> list[Floats]:
    """The ages at which a term of the likelihood needs the cumulative exposure of these rows.

    The share of one competing risk in an interval is a sum over a mesh, which is finest at its
    start, where a hazard may be infinite, and is cut wherever a step begins.
    """
    if not (model.competing and label and group.kind in ("left", "interval")):
        return list(group.times)
    end = group.times[-1]
    start = group.times[0] if group.kind == "interval" else np.zeros(end.size)
    roots = np.linspace(np.sqrt(start), np.sqrt(end), _MESH + 1)
    starts = histories.steps.starts[histories.profile].T
    cuts = np.sort(np.where((start < starts) & (starts < end), starts, end), axis=0)
    cuts = cuts[: (cuts < end).sum(axis=0).max()]
    coarse = np.sort(np.vstack([start, np.square(roots[1:-1]).clip(start, end), cuts, end]), axis=0)
    fine = np.repeat(coarse, 2, axis=0)[:-1]
    fine[1::2] = np.square((np.sqrt(coarse[:-1]) + np.sqrt(coarse[1:])) / 2)
    return list(np.maximum.accumulate(fine, axis=0))


def node_columns(
    model: Structure, histories: Histories, group: Group
) -> tuple[Layout, list[Floats]]:
    """The layout and the columns of the nodes, for a group of rows with these `histories`."""
    ages, places = ages_needed(model, histories, group, group.label), tuple(histories.products)
    stretches = []
    for i, (start, end) in enumerate(pairwise([np.zeros(ages[0].size), *ages])):
        size = _MESH_NODES if i and len(ages) > 2 else RAMP_NODES
        stretches.append(_merged(list(histories.nodes(start, end, size))))
    layout = Layout(tuple(len(each[0]) for each in stretches), places, group.kind == "exact")
    if layout.size > MOST_NODES:
        raise InputError(
            f"One unit's history has {layout.size:,} different stresses, counting {RAMP_NODES} for "
            f"each ramp, and a fit can take {MOST_NODES}. Round the stresses to fewer values, and "
            "give short ramps as steps. A stress that recurs counts only once."
        )
    if layout.has_density:
        now = histories.design_at(ages[0])
        stretches.append(np.array([np.zeros(ages[0].size), *now.values()])[:, None])
    return layout, list(np.concatenate(stretches, axis=1).reshape(layout.columns, -1))


def _merged(nodes: Sequence[Node]) -> Floats:
    """Merge each row's nodes of equal design, into (duration and then design, node, row)."""
    table = np.array([np.broadcast_arrays(time, *design.values()) for time, design in nodes])
    table = table.transpose(1, 0, 2)
    is_empty = table[0] <= 0
    table = np.where(is_empty, 0.0, table)
    order = np.lexsort([*table[1:], is_empty], axis=0)
    table = np.take_along_axis(table, order[None], axis=1)
    is_real = table[0] > 0
    is_new = np.vstack([is_real[:1], (table[1:, 1:] != table[1:, :-1]).any(axis=0)]) & is_real
    slots, rows = (np.cumsum(is_new, axis=0) - 1)[is_real], np.nonzero(is_real)[1]
    most = int(slots.max(initial=0)) + 1
    # Few different sizes, so that one compiled function serves many data sets.
    found = np.zeros((len(table), most if most <= 2 else -(-most // 4) * 4, table.shape[2]))
    np.add.at(found[0], (slots, rows), table[0][is_real])
    found[1:, slots, rows] = table[1:, is_real]
    return found
