"""The trapezoid rule on a stretched lattice, grown tile by tile over wherever the mass lies.

For a smooth integrand its error falls exponentially as the spacing shrinks.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats, Ints, log_sum_exp

LogDensity = Callable[[Floats], Floats]

_TILE_SIDES = {1: 32, 2: 8, 3: 4}  # by unknowns: a tile has 32 or 64 nodes
_REACH = 500.0  # from a peak; the coordinates are mostly logarithms, which soon overflow
_KEY_BASE = 1 << 20  # packs three indices of a tile into one integer
_STRAIGHT = 3.0  # the spacing starts to widen this many sds from a peak


class QuadratureError(ArithmeticError):
    """The integral could not be found to the accuracy wanted. The message says why."""


@dataclass(frozen=True, eq=False)
class Axis:
    """A ruler t(y) whose unit is `steps` near each of `centres`, and grows beyond `sds` of it."""

    centres: Floats
    sds: Floats
    steps: Floats

    def ruler(self, y: Floats) -> Floats:
        spans = _STRAIGHT * self.sds
        marks: Floats = np.arcsinh((y[..., None] - self.centres) / spans) @ (spans / self.steps)
        return marks

    def density(self, y: Floats) -> Floats:
        """dt / dy."""
        distances = (y[..., None] - self.centres) / (_STRAIGHT * self.sds)
        density: Floats = (1 / np.sqrt(1 + distances**2)) @ (1 / self.steps)
        return density

    def position(self, t: Floats) -> Floats:
        if len(self.centres) == 1:
            span = _STRAIGHT * self.sds[0]
            single: Floats = self.centres[0] + span * np.sinh(t * self.steps[0] / span)
            return single
        y: Floats = np.interp(t, *self._table)
        for _ in range(3):
            y -= (self.ruler(y) - t) / self.density(y)
        return y

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        y = np.sort(self.centres + self.sds * np.sinh(np.linspace(-25, 25, 1001))[:, None], None)
        return self.ruler(y), y


@dataclass(frozen=True, eq=False)
class Lattice:
    axes: Sequence[Axis]
    spacing: float
    turn: Floats | None  # a rotation of the lattice against the axes
    indices: Ints  # (node, axis)
    log_weights: Floats

    @cached_property
    def log_total(self) -> float:
        return float(log_sum_exp(self.log_weights))

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(np.exp(self.log_weights - self.log_total))

    def positions(self, chosen: Ints | slice = slice(None)) -> Floats:
        return _place(self.axes, self.spacing, self.turn, self.indices[chosen])[0]

    def marginal(self, axis: int) -> tuple[Floats, Floats]:
        """Evenly spaced marks on an axis's ruler, and the mass at each."""
        first = self.indices[:, axis].min()
        masses = np.bincount(self.indices[:, axis] - first, self.weights)
        return (first + np.arange(len(masses))) * self.spacing, np.asarray(masses, float)


def grow(
    log_density: LogDensity,
    axes: Sequence[Axis],
    seeds: Floats,
    spacing: float,
    depth: float,
    budget: int,
    turn: Floats | None = None,
) -> Lattice:
    """Cover all that is connected to `seeds` and within `depth` of the highest log weight."""
    dim = len(axes)
    side = _TILE_SIDES[dim]
    offsets = np.indices((side,) * dim).reshape(dim, -1).T
    moves = np.concatenate([-np.eye(dim, dtype=int), np.eye(dim, dtype=int)])
    faces = np.concatenate([offsets == 0, offsets == side - 1], axis=1)
    centres = np.array([axis.centres[0] for axis in axes])
    marks = np.column_stack([axis.ruler(seeds[:, i]) for i, axis in enumerate(axes)])
    marks = marks if turn is None else marks @ turn.T
    tiles: Ints = np.rint(marks / spacing).astype(np.int64) // side
    seen: set[int] = set()
    kept_indices, kept_logs, top = [], [], -np.inf
    while len(tiles := _unseen(tiles, seen)):
        if len(seen) * len(offsets) > budget:
            raise QuadratureError("it is too narrow a ridge, or too uneven, for the grid")
        indices = (tiles[:, None] * side + offsets).reshape(-1, dim)
        y, log_cell = _place(axes, spacing, turn, indices)
        logs = log_density(y) + log_cell
        logs[~np.isfinite(logs)] = -np.inf
        top = max(top, logs.max())
        matters = logs > top - depth
        if (np.abs(y[matters] - centres) > _REACH).any():
            raise QuadratureError("its tails fall too slowly")
        is_kept = logs > top - 2 * depth
        kept_indices.append(indices[is_kept].astype(np.int32))
        kept_logs.append(logs[is_kept])
        tile, face = np.nonzero(matters.reshape(len(tiles), -1) @ faces)
        tiles = tiles[tile] + moves[face]
    if not np.isfinite(top):
        raise QuadratureError("it is zero wherever it was tried")
    return Lattice(axes, spacing, turn, np.concatenate(kept_indices), np.concatenate(kept_logs))


def turn_for(dim: int) -> Floats:
    """A rotation after which no two nodes of a lattice share a coordinate."""
    return np.linalg.qr(np.sqrt([[2, 3, 5], [7, 11, 13], [19, 17, 29]])[:dim, :dim]).Q


def _place(
    axes: Sequence[Axis], spacing: float, turn: Floats | None, indices: Ints
) -> tuple[Floats, Floats]:
    """The nodes' positions, and the logs of their cells' volumes."""
    y, log_cell = np.empty(indices.shape), np.zeros(len(indices))
    for i, axis in enumerate(axes):
        marks: Floats
        pick: Ints | slice
        if turn is None:  # many nodes share each mark
            first = indices[:, i].min()
            marks, pick = np.arange(float(first), indices[:, i].max() + 1.0), indices[:, i] - first
        else:
            marks, pick = indices @ turn[:, i], slice(None)
        positions = axis.position(marks * spacing)
        y[:, i] = positions[pick]
        log_cell += np.log(spacing / axis.density(positions))[pick]
    return y, log_cell


def _unseen(tiles: Ints, seen: set[int]) -> Ints:
    keys, first = np.unique(tiles @ _KEY_BASE ** np.arange(tiles.shape[1]), return_index=True)
    is_new = np.array([key not in seen for key in keys.tolist()], dtype=bool)
    seen.update(keys[is_new].tolist())
    return np.asarray(tiles[first[is_new]])
