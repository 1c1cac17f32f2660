"""Coordinates that straighten the ridge of a component that the data do not need.

Many units fix the weighted mean of alike components closely, and leave their weights nearly free.
That is a thin, bent sheet, which ellipsoids fit badly. With the mean as a coordinate it is flat.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.sampling.relabel import Symmetry

_WORTH_POOLING = 1.0  # the fall in the log of the volume that the points take up


@dataclass(frozen=True, eq=False)
class Pooling:
    """In each group, the first member's coordinates become the members' weighted mean.

    Weights keep their coordinates, so they can be read on either side.
    """

    symmetry: Symmetry
    groups: tuple[tuple[int, ...], ...] = ()

    @classmethod
    def suiting(cls, symmetry: Symmetry, points: Floats) -> Pooling:
        """Pools each group that is then packed more tightly, on its heaviest member."""
        model, chosen = symmetry.model, []
        if model.weights and symmetry.groups:
            values = model.values(symmetry.target.to_natural(points))
            weights = [np.median(values[name]) for name in model.weights]
            for group in symmetry.groups:
                members = tuple(sorted(group, key=lambda j: -weights[j]))
                pooled = cls(symmetry, (members,))._log_volume(points)
                if pooled < cls(symmetry)._log_volume(points) - _WORTH_POOLING:
                    chosen.append(members)
        return cls(symmetry, tuple(chosen))

    def pooled(self, points: Floats) -> Floats:
        result = points.copy()
        for places, shares in self._parts(points):
            result[:, places[0]] = np.einsum("nj,njd->nd", shares, points[:, places])
        return result

    def parted(self, pooled: Floats) -> Floats:
        """Undoes `pooled`."""
        result = pooled.copy()
        with np.errstate(all="ignore"):
            for places, shares in self._parts(pooled):
                others = np.einsum("nj,njd->nd", shares[:, 1:], pooled[:, places[1:]])
                result[:, places[0]] = (pooled[:, places[0]] - others) / shares[:, :1]
        return result

    def log_jacobian(self, points: Floats) -> Floats:
        """Added to a log density of pooled points, it gives that of the points themselves."""
        total = np.zeros(len(points))
        with np.errstate(all="ignore"):
            for places, shares in self._parts(points):
                total += len(places[0]) * np.log(shares[:, 0])
        return total

    def _parts(self, points: Floats) -> list[tuple[list[list[int]], Floats]]:
        """For each group, its members' columns and their shares (point, member) of its weight."""
        if not self.groups:
            return []
        model = self.symmetry.model
        parts: list[tuple[list[list[int]], Floats]] = []
        values = model.values(self.symmetry.target.to_natural(points))
        for group in self.groups:
            places = [[model.free.index(name) for name in model.own_unknowns(j)] for j in group]
            weights = np.stack([values[model.weights[j]] for j in group], axis=1)
            with np.errstate(all="ignore"):
                parts.append((places, weights / weights.sum(axis=1, keepdims=True)))
        return parts

    def _log_volume(self, points: Floats) -> float:
        pooled = self.pooled(points)
        if not np.isfinite(pooled).all():
            return np.inf
        return float(Clusters.around(pooled).log_volumes[0] - self.log_jacobian(points).mean())
