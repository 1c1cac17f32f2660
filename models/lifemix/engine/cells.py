"""The log-likelihood of a model with many coefficients, at a cost that is linear in the rows.

A cell is the rows that share one condition. Their likelihood depends on the coefficients only
through the cell's linear predictors, one for each target. So one small kernel differentiates each
cell by those and by the family's parameters, and the chain rule, a sparse matrix, does the rest.
Neither compiling nor evaluating then grows with the number of a factor's levels.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.codegen import Rows
from lifemix.engine.formulas import Formulas
from lifemix.engine.kernel import add_sums, packed_place, summing_kernel
from lifemix.model.coordinates import Coordinates
from lifemix.model.spec import Model
from lifemix.rows.covariates import changing
from lifemix.rows.groups import Group, groups, groups_of
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

_MOST_PRODUCTS = 10_000_000  # entries of the chain rule's matrix; a denser design gains nothing
_BLOCK = 200_000  # pairs of a point and a cell that are held at once


class CellLikelihood:
    """The log-likelihood by cells, for a model without priors, in unconstrained coordinates.

    `design` is (cell, column), and `cell` gives the cell of each row, or of each simulated unit.
    """

    def __init__(self, model: Model, data: Data | Samples, design: Floats, cell: Ints) -> None:
        from scipy import sparse

        plain, effects = model.without_effects(), model.effects
        self._formulas, self._targets, self._cells = Formulas(plain), effects.targets, len(design)
        self._settings = np.array([self._formulas.coordinates.numbers_of(plain)])
        self._own, self._dim = len(plain.free), len(model.free)
        self._local = self._own + len(self._targets)  # the coordinates that a kernel sees
        free = [effects.by_name[name] for name in model.free[self._own :]]
        # Each coordinate of the model moves one of a cell's: `_moved` says which, `_moves` how far.
        self._moved = np.array([*range(self._own), *(self._place(c.target) for c in free)])
        slopes = design[:, [c.column for c in free]] / [c.spread for c in free]
        self._moves = sparse.csr_array(np.hstack([np.ones((self._cells, self._own)), slopes]))
        self._fixed = np.zeros((self._cells, self._local))
        for name in effects.by_name.keys() & model.fixed.keys():
            each = effects.by_name[name]
            self._fixed[:, self._place(each.target)] += model.fixed[name] * design[:, each.column]
        self._blocks = _rows_by_cell(data, cell, self._cells)
        self._chain_rules: dict[int, Any] = {}

    @classmethod
    def of(cls, model: Model, data: Data | Samples) -> CellLikelihood | None:
        """One for these data, or None given priors, lots, changing stress or a dense design."""
        effects, covariates = model.effects, data.covariates
        if not effects or model.priors or effects.has_lots or changing(covariates):
            return None
        if Coordinates.of(model).nested:  # one coordinate then moves several coefficients
            return None
        rows = data.row if isinstance(data, Data) else None
        numbers = [c.numbers(covariates[c.variable.column], rows) for c in effects.codings]
        _, first, cell = np.unique(numbers, axis=1, return_index=True, return_inverse=True)
        conditions = {name: column.take(first) for name, column in covariates.items()}
        design = np.array(effects.design(conditions)).T
        if np.square(np.count_nonzero(design, axis=1)).sum() > _MOST_PRODUCTS:
            return None
        return cls(model, data, design, cell.ravel())

    def packed(self, points: Floats, order: int, sample: Ints) -> Floats:
        """The value and derivatives up to `order` 2 at each point, laid out as a kernel's are."""
        if order not in self._chain_rules:
            self._chain_rules[order] = self._chain_rule(order)
        size, rule = max(1, _BLOCK // self._cells), self._chain_rules[order]
        found = np.empty((len(points), rule.shape[0]))
        for start in range(0, len(points), size):
            part = slice(start, start + size)
            found[part] = (rule @ self._by_cell(points[part], order, sample[part]).T).T
        return found

    def _place(self, target: str) -> int:
        return self._own + self._targets.index(target)

    def _by_cell(self, points: Floats, order: int, sample: Ints) -> Floats:
        """Each cell's value and derivatives in its own coordinates: (point, cell × derivative)."""
        local = np.tile(self._fixed, (len(points), 1, 1))
        for place in range(self._local):
            local[..., place] += (self._moves @ np.where(self._moved == place, points, 0.0).T).T
        local = local.reshape(-1, self._local)
        owners = (sample[:, None] * self._cells + np.arange(self._cells)).ravel()
        out = np.zeros((len(local), _packed_size(self._local, order)))
        for group, rows in self._blocks:
            formula = self._formulas.shifted_term(group.kind, group.label, self._targets)
            add_sums(summing_kernel(formula, order), local, self._settings, rows, owners, out)
        return out.reshape(len(points), -1)

    def _chain_rule(self, order: int) -> Any:
        """The matrix that turns the cells' derivatives into the model's."""
        from scipy import sparse

        moves, width = self._moves, _packed_size(self._local, order)
        cell = np.repeat(np.arange(self._cells), np.diff(moves.indptr))
        axis, local = moves.indices.astype(np.int64), self._moved[moves.indices]
        every = np.arange(self._cells)
        # Each part lists weights, the model's derivatives, and the cells' that they add up.
        parts: list[tuple[Floats, Ints, Ints]] = [(np.ones(self._cells), 0 * every, every * width)]
        if order >= 1:
            parts.append((moves.data, 1 + axis, cell * width + 1 + local))
        for gap in range(np.diff(moves.indptr).max() if order == 2 else 0):
            a = np.flatnonzero(cell[gap:] == cell[: cell.size - gap])  # pairs of moves in one cell
            b = a + gap
            ours = cell[a] * width + packed_place(self._local, local[a], local[b])
            parts.append(
                (moves.data[a] * moves.data[b], packed_place(self._dim, axis[a], axis[b]), ours)
            )
        weights, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        shape = _packed_size(self._dim, order), self._cells * width
        return sparse.csr_array((weights, (rows, columns)), shape=shape)


def _packed_size(dim: int, order: int) -> int:
    """The number of distinct derivatives up to `order`, counting the value."""
    return math.comb(dim + order, order)


def groups_in(data: Data | Samples) -> Iterator[Group]:
    """The groups of rows that share a formula. For `Samples`, masks are (sample, unit)."""
    if isinstance(data, Data):
        return groups_of(data)
    seen, shape = data.observed, data.observed.lower.shape
    horizon = None if data.horizon is None else np.broadcast_to(data.horizon, shape)
    return groups(seen.lower, seen.upper, data.labels, np.broadcast_to(seen.entry, shape), horizon)


def _rows_by_cell(data: Data | Samples, cell: Ints, cells: int) -> Sequence[tuple[Group, Rows]]:
    """Each group of rows, with each cell of each sample as a data set of its own."""
    if isinstance(data, Data):
        owner, count, total = cell, data.count.astype(float), cells
    else:
        owner = np.arange(len(data))[:, None] * cells + cell
        count, total = np.ones(owner.shape), len(data) * cells

    def rows(group: Group) -> Rows:
        order = np.argsort(owner[group.chosen], kind="stable")
        offsets = np.searchsorted(owner[group.chosen][order], np.arange(total + 1))
        times = [each[order] for each in group.times]
        return Rows.counted(group.sign * count[group.chosen][order], times, offsets)

    return [(group, rows(group)) for group in groups_in(data)]
