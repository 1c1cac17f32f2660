"""Find an integrand's peaks, lay a lattice over them, and refine it until the answer settles."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.inference.differences import differences
from lifemix.inference.quadrature.lattice import (
    Axis,
    Lattice,
    LogDensity,
    QuadratureError,
    grow,
    turn_for,
)
from lifemix.inference.search.optimise import Maxima, maximise

TOLERANCE = 1e-5  # on the change from the last lattice but one; the last is far nearer still
BUDGET = 6_000_000  # nodes in one lattice

_FIRST_SPACING, _FINER = 0.8, 1.4  # in sds; each level about squares the trapezoid rule's error
_FIRST_DEPTH, _DEEPER = 22.0, 2.0  # growing deeper too makes the change include what is cut off
_LEVELS = 12  # only one unknown gets this far within the budget
_DIFFERENCE = 1e-4  # the step for second differences that balances rounding against truncation
_WIDEST = 1.0  # a flat peak's curvature says little about the shape around it
_SEEDS = 3000  # nodes of one lattice from which the next one grows
_DISTANCES = (5.0, 40.0)  # from the main peak, of further starts


@dataclass(frozen=True, eq=False)
class Integral:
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
    """Refine until the log of the total, and all that `measure` gives, have stopped changing.

    The lattice also resolves what the axes `like` do: features that need not be peaks here.
    """
    peaks, axes = _survey(log_density, starts)
    for i, other in enumerate(like):
        pairs = zip(astuple(axes[i]), astuple(other), strict=True)
        axes[i] = _axis(*(np.concatenate(pair) for pair in pairs))
    seeds, previous = peaks, None
    for level in range(_LEVELS):
        spacing, depth = _FIRST_SPACING / _FINER**level, _FIRST_DEPTH + _DEEPER * level
        lattice = grow(log_density, axes, seeds, spacing, depth, budget)
        figures = np.append(measure(lattice), lattice.log_total)
        if previous is not None:
            change = float(np.abs(figures - previous[1]).max())
            if change < TOLERANCE + 1e-14 * abs(lattice.log_total):
                return Integral(previous[0], lattice, change, peaks)
        previous, seeds = (lattice, figures), _seeds(lattice, peaks)
    raise QuadratureError("finer and finer grids did not agree")


def scattered(log_density: LogDensity, integral: Integral, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights that integrate as well, about `count` of them if that is enough.

    The lattice is turned so that no two nodes share a coordinate. Quantiles of a function of
    them, which a square lattice would give in coarse steps, are then good too.
    """
    fine, dim = integral.fine, integral.peaks.shape[1]
    turn = turn_for(dim)
    spacing = fine.spacing * (len(_weighty(fine)) / count) ** (1 / dim)
    seeds = _seeds(fine, integral.peaks)
    while True:
        lattice = grow(log_density, fine.axes, seeds, spacing, _FIRST_DEPTH + 4, 2 * BUDGET, turn)
        if abs(lattice.log_total - fine.log_total) < TOLERANCE / 50 or spacing <= fine.spacing:
            chosen = _weighty(lattice)
            return lattice.positions(chosen), lattice.weights[chosen]
        spacing /= _FINER


def far_peaks(log_density: LogDensity, tilted: LogDensity, integral: Integral) -> Floats:
    """The peaks of `tilted` that matter to its integral, yet lie where `log_density` is slight."""
    starts = [_compass(integral.peaks[0], distance) for distance in _DISTANCES]
    found = _climb(tilted, np.concatenate([integral.peaks, *starts]))
    is_far = log_density(found.points) < log_density(integral.peaks[:1]) - _FIRST_DEPTH + 4
    matters = found.values > found.values.max(initial=-np.inf) - _FIRST_DEPTH
    return found.take(is_far & matters).points


def _compass(centre: Floats, distance: float = _DISTANCES[0]) -> Floats:
    """Distant starts in every direction."""
    return np.asarray(centre + distance * _stencil(len(centre)))


def _stencil(dim: int) -> Ints:
    return np.indices((3,) * dim).reshape(dim, -1).T - 1


def _climb(log_density: LogDensity, starts: Floats) -> Maxima:
    """By differences. They only place the lattice, so their error is not in the result."""

    def around(y: Floats) -> Floats:
        return log_density(y.reshape(-1, y.shape[-1])).reshape(y.shape[:-1])

    found = maximise(lambda y, _: differences(around, y, _DIFFERENCE), starts, tolerance=1e-6)
    return found.take(np.isfinite(found.values))


def _weighty(lattice: Lattice) -> Ints:
    return np.flatnonzero(lattice.weights > 1e-9 / len(lattice.weights))


def _seeds(lattice: Lattice, peaks: Floats) -> Floats:
    chosen = _weighty(lattice)
    return np.concatenate([peaks, lattice.positions(chosen[:: 1 + len(chosen) // _SEEDS])])


def _survey(log_density: LogDensity, starts: Floats) -> tuple[Floats, list[Axis]]:
    """The distinct peaks that hold any mass, and axes that resolve every one of them."""
    found = _climb(log_density, starts)
    if len(found.values):
        found = found.followed_by(
            _climb(log_density, _compass(found.points[found.values.argmax()]))
        )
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
    used = [0]
    for i in range(1, len(centres)):
        if Axis(centres[used], sds[used], steps[used]).density(centres[i : i + 1]) * steps[i] < 0.6:
            used.append(i)
    return Axis(centres[used], sds[used], steps[used])
