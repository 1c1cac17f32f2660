"""The trapezoid rule on a sinh-stretched lattice, refined until the answer converges.

The lattice starts at the integrand's peaks, and grows tile by tile over wherever the mass lies.
For a smooth integrand its error falls exponentially as the spacing shrinks.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats, Ints, log_sum_exp
from lifemix.inference.differences import differences
from lifemix.inference.search.optimise import Maxima, maximise

LogDensity = Callable[[Floats], Floats]

_TILE_SIDES = {1: 32, 2: 8, 3: 4}  # by unknowns: a tile has 32 or 64 nodes
_REACH = 500.0  # from a peak; the coordinates are mostly logarithms, which soon overflow
_KEY_BASE = 1 << 20  # packs three indices of a tile into one integer
_STRAIGHT = 3.0  # the spacing starts to widen this many sds from a peak
TOLERANCE = 1e-5  # on the change from the last lattice but one; the last is far nearer still
BUDGET = 6_000_000  # nodes in one lattice

_FIRST_SPACING, _FINER = 0.8, 1.4  # in sds; each level about squares the trapezoid rule's error
_FIRST_DEPTH, _DEEPER = 22.0, 2.0  # in log weight; deepening exposes any error from the cut-off
_LEVELS = 12  # only one unknown gets this far within the budget
_DIFFERENCE_STEP = 1e-4  # for second differences, it balances rounding against truncation
_WIDEST = 1.0  # the largest sd for a peak; if flatter, its curvature says little of its shape
_SEEDS = 3000  # nodes of one lattice from which the next one grows
_DISTANCES = (5.0, 40.0)  # how far from the main peak further climbs start


class QuadratureError(ArithmeticError):
    """The integral could not be found to the accuracy wanted. The message says why."""


@dataclass(frozen=True, eq=False)
class Axis:
    """A monotone map from a coordinate y to marks t, in which a lattice is evenly spaced.

    One unit of t is about `steps` long near each of `centres`, and grows longer beyond a few `sds`
    from them.
    """

    centres: Floats
    sds: Floats
    steps: Floats

    def mark(self, y: Floats) -> Floats:
        """The mark t at each position y."""
        spans = _STRAIGHT * self.sds
        marks: Floats = np.arcsinh((y[..., None] - self.centres) / spans) @ (spans / self.steps)
        return marks

    def density(self, y: Floats) -> Floats:
        """The derivative dt / dy."""
        distances = (y[..., None] - self.centres) / (_STRAIGHT * self.sds)
        density: Floats = (1 / np.sqrt(1 + distances**2)) @ (1 / self.steps)
        return density

    def position(self, t: Floats) -> Floats:
        """The position y of each mark t: the inverse of `mark`."""
        if len(self.centres) == 1:
            span = _STRAIGHT * self.sds[0]
            single: Floats = self.centres[0] + span * np.sinh(t * self.steps[0] / span)
            return single
        y: Floats = np.interp(t, *self._table)
        for _ in range(3):
            y -= (self.mark(y) - t) / self.density(y)
        return y

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        y = np.sort(self.centres + self.sds * np.sinh(np.linspace(-25, 25, 1001))[:, None], None)
        return self.mark(y), y


@dataclass(frozen=True, eq=False)
class Lattice:
    """The nodes of one trapezoid rule, evenly spaced in the axes' marks."""

    axes: Sequence[Axis]
    spacing: float
    rotation: Floats | None  # of the lattice against the axes
    indices: Ints  # (node, axis)
    log_weights: Floats

    @cached_property
    def log_total(self) -> float:
        return float(log_sum_exp(self.log_weights))

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(np.exp(self.log_weights - self.log_total))

    def positions(self, chosen: Ints) -> Floats:
        return _place(self.axes, self.spacing, self.rotation, self.indices[chosen])[0]

    def marginal(self, axis: int) -> tuple[Floats, Floats]:
        """Evenly spaced marks along one axis, and the marginal mass at each."""
        first = self.indices[:, axis].min()
        masses = np.bincount(self.indices[:, axis] - first, self.weights)
        return (first + np.arange(len(masses))) * self.spacing, np.asarray(masses, float)


def _grow(
    log_density: LogDensity,
    axes: Sequence[Axis],
    seeds: Floats,
    spacing: float,
    depth: float,
    budget: int,
    rotation: Floats | None = None,
) -> Lattice:
    """The lattice over the region around `seeds` that is within `depth` of the top log weight.

    It is a flood fill: a tile's neighbour is added if a node on their shared face matters.
    """
    dim = len(axes)
    side = _TILE_SIDES[dim]
    offsets = cube(side, dim)
    moves = np.concatenate([-np.eye(dim, dtype=int), np.eye(dim, dtype=int)])
    faces = np.concatenate([offsets == 0, offsets == side - 1], axis=1)
    centres = np.array([axis.centres[0] for axis in axes])
    marks = np.column_stack([axis.mark(seeds[:, i]) for i, axis in enumerate(axes)])
    marks = marks if rotation is None else marks @ rotation.T
    tiles: Ints = np.rint(marks / spacing).astype(np.int64) // side
    seen: set[int] = set()
    kept_indices, kept_logs, top = [], [], -np.inf
    while len(tiles := _unseen(tiles, seen)):
        if len(seen) * len(offsets) > budget:
            raise QuadratureError("it is too narrow a ridge, or too uneven, for the grid")
        indices = (tiles[:, None] * side + offsets).reshape(-1, dim)
        y, log_cell = _place(axes, spacing, rotation, indices)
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
    return Lattice(axes, spacing, rotation, np.concatenate(kept_indices), np.concatenate(kept_logs))


def generic_rotation(dim: int) -> Floats:
    """A rotation after which no two nodes of a lattice share a coordinate."""
    return np.linalg.qr(np.sqrt([[2, 3, 5], [7, 11, 13], [19, 17, 29]])[:dim, :dim]).Q


def cube(side: int, dim: int) -> Ints:
    """(node, axis): the indices, from 0, of a cube with `side` nodes along each axis."""
    return np.indices((side,) * dim).reshape(dim, -1).T


def _place(
    axes: Sequence[Axis], spacing: float, rotation: Floats | None, indices: Ints
) -> tuple[Floats, Floats]:
    """The nodes' positions, and the logs of their cells' volumes."""
    y, log_cell = np.empty(indices.shape), np.zeros(len(indices))
    for i, axis in enumerate(axes):
        marks: Floats
        pick: Ints | slice
        if rotation is None:  # many nodes share each mark
            first = indices[:, i].min()
            marks, pick = np.arange(float(first), indices[:, i].max() + 1.0), indices[:, i] - first
        else:
            marks, pick = indices @ rotation[:, i], slice(None)
        positions = axis.position(marks * spacing)
        y[:, i] = positions[pick]
        log_cell += np.log(spacing / axis.density(positions))[pick]
    return y, log_cell


def _unseen(tiles: Ints, seen: set[int]) -> Ints:
    """The distinct `tiles` that are not yet in `seen`, to which they are added."""
    keys, first = np.unique(tiles @ _KEY_BASE ** np.arange(tiles.shape[1]), return_index=True)
    is_new = np.array([key not in seen for key in keys.tolist()], dtype=bool)
    seen.update(keys[is_new].tolist())
    return np.asarray(tiles[first[is_new]])


@dataclass(frozen=True, eq=False)
class Integral:
    """The two finest lattices of an integrand, and the largest `change` between their answers."""

    coarse: Lattice
    fine: Lattice
    change: float
    peaks: Floats  # the heaviest first


def integrate(
    log_density: LogDensity,
    starts: Floats,
    measure: Callable[[Lattice], Floats] = lambda lattice: np.empty(0),
    like: Sequence[Axis] = (),
    budget: int = BUDGET,
) -> Integral:
    """Refine a lattice until the log integral, and all that `measure` gives, stop changing.

    The lattice is also fine wherever the axes `like` are, which may be away from its own peaks.
    """
    peaks, axes = _peaks_and_axes(log_density, starts)
    for i, other in enumerate(like):
        pairs = zip(astuple(axes[i]), astuple(other), strict=True)
        axes[i] = _axis(*(np.concatenate(pair) for pair in pairs))
    seeds, previous = peaks, None
    for level in range(_LEVELS):
        spacing, depth = _FIRST_SPACING / _FINER**level, _FIRST_DEPTH + _DEEPER * level
        lattice = _grow(log_density, axes, seeds, spacing, depth, budget)
        figures = np.append(measure(lattice), lattice.log_total)
        if previous is not None:
            change = float(np.abs(figures - previous[1]).max())
            if change < TOLERANCE + 1e-14 * abs(lattice.log_total):
                return Integral(previous[0], lattice, change, peaks)
        previous, seeds = (lattice, figures), _seeds(lattice, peaks)
    raise QuadratureError("finer and finer grids did not agree")


def rotated_nodes(log_density: LogDensity, integral: Integral, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights of a rotated lattice: about `count`, or more if accuracy needs it.

    No two nodes share a coordinate, so weighted quantiles of them are accurate too. An unrotated
    lattice would give those in coarse steps.
    """
    fine, dim = integral.fine, integral.peaks.shape[1]
    rotation = generic_rotation(dim)
    spacing = fine.spacing * (len(_significant(fine)) / count) ** (1 / dim)
    seeds, depth = _seeds(fine, integral.peaks), _FIRST_DEPTH + 4
    while True:
        lattice = _grow(log_density, fine.axes, seeds, spacing, depth, 2 * BUDGET, rotation)
        if abs(lattice.log_total - fine.log_total) < TOLERANCE / 50 or spacing <= fine.spacing:
            chosen = _significant(lattice)
            return lattice.positions(chosen), lattice.weights[chosen]
        spacing /= _FINER


def far_peaks(log_density: LogDensity, tilted: LogDensity, integral: Integral) -> Floats:
    """The peaks of `tilted` that matter to its integral, yet lie where `log_density` is slight."""
    starts = [_points_around(integral.peaks[0], distance) for distance in _DISTANCES]
    found = _climb(tilted, np.concatenate([integral.peaks, *starts]))
    is_far = log_density(found.points) < log_density(integral.peaks[:1]) - _FIRST_DEPTH + 4
    matters = found.values > found.values.max(initial=-np.inf) - _FIRST_DEPTH
    return found.take(is_far & matters).points


def _points_around(centre: Floats, distance: float = _DISTANCES[0]) -> Floats:
    """The centre, and points `distance` from it along every axis and diagonal."""
    return np.asarray(centre + distance * (cube(3, len(centre)) - 1))


def _climb(log_density: LogDensity, starts: Floats) -> Maxima:
    """Climb from each start, with derivatives by differences.

    The peaks only place the lattice, so their error is not in the result.
    """

    def around(y: Floats) -> Floats:
        return log_density(y.reshape(-1, y.shape[-1])).reshape(y.shape[:-1])

    found = maximise(lambda y, _: differences(around, y, _DIFFERENCE_STEP), starts, tolerance=1e-6)
    return found.take(np.isfinite(found.values))


def _significant(lattice: Lattice) -> Ints:
    """The indices of the nodes whose weight is not negligible."""
    return np.flatnonzero(lattice.weights > 1e-9 / len(lattice.weights))


def _seeds(lattice: Lattice, peaks: Floats) -> Floats:
    """The points from which the next lattice grows: the peaks, and some of this one's nodes."""
    chosen = _significant(lattice)
    return np.concatenate([peaks, lattice.positions(chosen[:: 1 + len(chosen) // _SEEDS])])


def _peaks_and_axes(log_density: LogDensity, starts: Floats) -> tuple[Floats, list[Axis]]:
    """The distinct peaks that hold any mass, and axes that resolve every one of them."""
    found = _climb(log_density, starts)
    if len(found.values):
        highest = found.points[found.values.argmax()]
        found = found.followed_by(_climb(log_density, _points_around(highest)))
    if not len(found.values) or found.unfinished[found.values.argmax()]:
        raise QuadratureError("it has no peak")
    if np.spacing(abs(found.values.max())) > 1e-3:
        raise QuadratureError("its logarithm is so large that rounding hides its shape")
    found = found.take(~found.unfinished)
    curvatures, directions = np.linalg.eigh(-found.hessians)
    curvatures = np.maximum(curvatures, _WIDEST**-2)[:, None, :]
    sds = np.sqrt((directions**2 / curvatures).sum(axis=2))
    steps = 1 / np.sqrt((directions**2 * curvatures).sum(axis=2))
    log_masses = found.values - np.log(curvatures).sum(axis=(1, 2)) / 2
    peaks: list[int] = []
    for i in np.argsort(-log_masses).tolist():
        is_new = (np.abs(found.points[peaks] - found.points[i]) > sds[i] / 2).any(axis=1).all()
        if is_new and log_masses[i] > log_masses.max() - _FIRST_DEPTH:
            peaks.append(i)
    columns = (each[peaks].T for each in (found.points, sds, steps))
    return found.points[peaks], list(itertools.starmap(_axis, zip(*columns, strict=True)))


def _axis(centres: Floats, sds: Floats, steps: Floats) -> Axis:
    """An axis for these peaks, leaving out any that those before it already resolve."""
    used = [0]
    for i in range(1, len(centres)):
        if Axis(centres[used], sds[used], steps[used]).density(centres[i : i + 1]) * steps[i] < 0.6:
            used.append(i)
    return Axis(centres[used], sds[used], steps[used])
