"""One parameter's posterior as a smooth curve through a lattice's marginal masses."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.inference.summaries.diagnostics import LEAST_MASS

_STENCIL = np.arange(-4, 6)  # the marks that interpolate the cell from mark 0 to mark 1
_AT_BOUND = 1e-8  # an interval that leaves out less than this on one side reaches the bound
_VALLEY = 0.05  # a dip to this share of the lower peak beside it separates two modes


class Marginal:
    """One parameter's marginal posterior, interpolated from `masses` at evenly spaced `marks`.

    `value` is the monotone map from a mark to the parameter.
    """

    def __init__(
        self,
        marks: Floats,
        masses: Floats,
        value: Callable[[Floats], Floats],
        resolution: int = 30_000,
    ) -> None:
        density = _refined(masses, max(4, resolution // len(masses)))
        values = value(np.linspace(marks[0], marks[-1], len(density)))
        if values[0] > values[-1]:
            density, values = density[::-1], values[::-1]
        below = np.cumsum(density) - density / 2
        self._below, self._values, self._density = below / density.sum(), values, density

    def quantile(self, probabilities: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(probabilities, float), self._below, self._values))

    def intervals(self, level: float, bounds: tuple[float, float]) -> dict[str, Floats]:
        equal = self.quantile([(1 - level) / 2, (1 + level) / 2])
        return {"hdi": self._shortest(level, bounds), "eti": equal}

    def modes(self) -> list[tuple[float, float]]:
        """The mass and the median of each part between deep valleys."""
        density = self._density
        rim = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
        edges = np.flatnonzero(np.diff(density < _VALLEY * rim)).reshape(-1, 2)
        cuts = [0.0]
        for start, end in edges:
            cut = float(self._below[start + np.argmin(density[start : end + 1])])
            if min(cut - cuts[-1], 1 - cut) >= LEAST_MASS:
                cuts.append(cut)
        masses = np.diff([*cuts, 1.0])
        return list(zip(masses.tolist(), self.quantile(cuts + masses / 2).tolist(), strict=True))

    def _shortest(self, level: float, bounds: tuple[float, float]) -> Floats:
        """The highest-density interval.

        The width has a flat minimum, so that gives only a first guess. It is then refined until the
        density is equal at both ends.
        """
        margin = min(_AT_BOUND, (1 - level) / 1000)
        first, last = margin, 1 - level - margin
        starts = np.linspace(first, last, 201)
        best = int(np.argmin(self.quantile(starts + level) - self.quantile(starts)))
        low, high = starts[max(best - 2, 0)], starts[min(best + 2, 200)]
        heights = self._density / np.maximum(np.gradient(self._values), 1e-300)
        for _ in range(4):
            starts = np.linspace(low, high, 101)
            left, right = (np.interp(at, self._below, heights) for at in (starts, starts + level))
            past = int(np.argmax(np.append(left > right, True)))
            low, high = starts[max(past - 1, 0)], starts[min(past, 100)]
        ends = self.quantile([low, low + level])
        return np.where([high == first, low == last] & np.isfinite(bounds), bounds, ends)


def _refined(masses: Floats, factor: int) -> Floats:
    """`factor` values for each cell, from local polynomials through the logs of the masses."""
    logs = np.log(np.maximum(masses, 1e-300))
    padded = np.pad(logs, (-_STENCIL[0], _STENCIL[-1] - 1), mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(_STENCIL))
    fine = np.empty((len(windows), factor))
    # By a cliff or the lattice's edge a long stencil oscillates, so take the longest smooth one.
    for trim in reversed(range(len(_STENCIL) // 2)):
        near = windows[:, trim : len(_STENCIL) - trim]
        is_smooth = (np.abs(np.diff(near, near.shape[1] - 1)[:, 0]) < 1) | (near.shape[1] == 2)
        fine[is_smooth] = near[is_smooth] @ _lagrange(factor, trim)
    return np.exp(np.append(fine, logs[-1]))


@lru_cache(maxsize=64)
def _lagrange(factor: int, trim: int) -> Floats:
    """Lagrange interpolation weights for `factor` points in a cell, from a trimmed stencil."""
    nodes, x = _STENCIL[trim : len(_STENCIL) - trim], np.arange(factor) / factor
    return np.array([np.prod([(x - b) / (a - b) for b in nodes if b != a], axis=0) for a in nodes])
