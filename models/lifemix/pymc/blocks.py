"""Rows as named columns for `pm.Data`: one block for each kind of term in the likelihood."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifemix.model.codings import Coding
from lifemix.model.effects import Coefficient, Effects
from lifemix.model.exposure import Layout, node_columns
from lifemix.model.histories import Histories
from lifemix.model.spec import Model
from lifemix.rows.groups import Group, groups_of
from lifemix.rows.table import Data
from lifemix.rows.tally import merged

_SEEN = {"exact": "failure", "right": "survivor", "left": "left", "interval": "interval"}
_TRUNCATED = {"right": "entry", "left": "horizon", "interval": "window"}
_KINDS = "|".join([*_SEEN.values(), *_TRUNCATED.values()])
COLUMN_NAME = re.compile(rf"({_KINDS})\d*_(count|time|lower|upper|design|nodes|lot\d*)")


@dataclass(frozen=True, eq=False)
class Block:
    """Rows of one kind, with equal ones merged."""

    name: str
    group: Group
    parts: dict[str, Any]  # count; time, or lower and upper; design (row, term); lot, lot2, ...
    layout: Layout | None = None  # under changing stress, of the part `nodes` (row, column)

    @property
    def columns(self) -> dict[str, Any]:
        return {f"{self.name}_{part}": values for part, values in self.parts.items()}


def terms_of(effects: Effects) -> dict[int, Coefficient]:
    """One coefficient for each column of `design`, by its place in the model's own design."""
    return {each.column: each for each in effects.coefficients if not each.term.is_lot}


def lots_of(effects: Effects) -> dict[Coding, str]:
    """Each way to divide units into lots, and the part that holds a row's lot as a number."""
    codings = dict.fromkeys(effects.by_name[name].product[0][0] for name in effects.lots)
    return {coding: f"lot{i + 1 if i else ''}" for i, coding in enumerate(codings)}


def blocks_of(model: Model, data: Data) -> Iterator[Block]:
    effects = model.effects
    design, terms, lots = (
        effects.design(data.covariates, data.row),
        terms_of(effects),
        lots_of(effects),
    )
    further = [design[place] for place in terms]
    further += [each.numbers(data.covariates[each.variable.column], data.row) for each in lots]
    histories = Histories.of(effects, data.covariates)
    for group in groups_of(data):
        name = (_SEEN if group.sign > 0 else _TRUNCATED)[group.kind] + str(group.label or "")
        chosen = [*group.times, *(column[group.chosen] for column in further)]
        layout = None
        if histories is not None:
            layout, nodes = node_columns(model, histories.take(group.chosen), group)
            chosen += nodes
        columns, count = merged(chosen, data.count[group.chosen])
        parts: dict[str, Any] = {"count": count}
        for part in ("lower", "upper") if group.kind == "interval" else ("time",):
            parts[part] = columns.pop(0).astype(float)
        if terms:
            parts["design"] = np.column_stack([columns.pop(0) for _ in terms]).astype(float)
        parts |= {part: columns.pop(0).astype(np.int32) for part in lots.values()}
        if layout:
            parts["nodes"] = np.column_stack(columns)
        yield Block(name, group, parts, layout)
