"""Changes of variables that flatten a mixture's thin, curved ridges, so that ellipsoids fit them.

There are two such ridges:

- When few units have failed, the data fix how many failures each component gives, and its weight
  trades against its scale. The scale is replaced by the age at which it has given about that many.
- When large data do not need one of several exchangeable components, they fix the components'
  weighted mean and leave the weights nearly free. One component's coordinates become that mean.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.inference.sampling.clusters import Clusters
from lifemix.model.spec import Model
from lifemix.model.symmetry import Groups
from lifemix.rows.table import Data

_FEW_FAILED = 0.1  # with a larger share, the quantiles cost about as much time as they save
_LEAST_LOG_GAIN = 1.0  # a weighted mean must cut the draws' volume by a factor of e to be used


@dataclass(frozen=True, eq=False)
class Reparameterisation:
    """An invertible map of a target's coordinates. It leaves those of the weights as they are."""

    target: Target
    failed: float = 0.0  # the share of all units that failed
    by_quantile: tuple[int, ...] = ()  # the components whose scale becomes an early quantile
    by_mean: tuple[tuple[int, ...], ...] = ()  # groups whose first member becomes their mean

    @classmethod
    def suiting(
        cls, target: Target, exchangeable: Groups, data: Data, points: Floats
    ) -> Reparameterisation:
        """The reparameterisation that suits these data and these posterior draws."""
        model, failed = target.model, data.failed / data.units
        if not model.weights:
            return cls(target)
        mortal = model.mortal if 0 < failed < _FEW_FAILED else ()
        change = cls(target, failed, tuple(j for j in mortal if _scale_index(model, j) is not None))
        if not exchangeable:
            return change
        shifted, values = change.forward(points), model.values(target.to_natural(points))
        weights = [np.median(values[name]) for name in model.weights]
        groups = (tuple(sorted(group, key=lambda j: -weights[j])) for group in exchangeable)
        bar = cls(target)._log_volume(shifted) - _LEAST_LOG_GAIN
        by_mean = (
            each for each in groups if cls(target, by_mean=(each,))._log_volume(shifted) < bar
        )
        return replace(change, by_mean=tuple(by_mean))

    def forward(self, points: Floats) -> Floats:
        result = points + self._scale_shifts(points)
        for places, shares in self._groups(points):
            result[:, places[0]] = np.einsum("nj,njd->nd", shares, result[:, places])
        return result

    def inverse(self, changed: Floats) -> Floats:
        result = changed.copy()
        with np.errstate(all="ignore"):
            for places, shares in self._groups(changed):
                others = np.einsum("nj,njd->nd", shares[:, 1:], changed[:, places[1:]])
                result[:, places[0]] = (changed[:, places[0]] - others) / shares[:, :1]
        return result - self._scale_shifts(result)

    def log_jacobian(self, points: Floats) -> Floats:
        """Added to a log density of `forward(points)`, it gives that of the points themselves."""
        total = np.zeros(len(points))
        with np.errstate(all="ignore"):
            for places, shares in self._groups(points):
                total += len(places[0]) * np.log(shares[:, 0])
        return total

    def _scale_shifts(self, points: Floats) -> Floats | float:
        """What to add to each scale's coordinate, to turn it into the log of an early quantile.

        The shifts do not depend on the coordinates that they move, so they preserve volume.
        """
        if not self.by_quantile:
            return 0.0
        model, others, shifts = self.target.model, points.copy(), np.zeros(points.shape)
        places = [_scale_index(model, j) for j in self.by_quantile]
        others[:, np.array(places)] = 0.0
        with np.errstate(all="ignore"):
            theta, curves = self.target.to_natural(others), Curves(model)
            values = model.values(theta)
            for j, place in zip(self.by_quantile, places, strict=True):
                # All of a rare component has failed, and its quantile is then its median.
                share = 0.5 * self.failed / (self.failed + values[model.weights[j]])
                shifts[:, place] = np.log(curves.quantile(theta, share[:, None], j + 1)[:, 0])
        return np.where(np.isfinite(shifts), shifts, 0.0)

    def _groups(self, points: Floats) -> list[tuple[list[list[int]], Floats]]:
        """For each group, its members' columns and their shares (point, member) of its weight."""
        if not self.by_mean:
            return []
        model = self.target.model
        found: list[tuple[list[list[int]], Floats]] = []
        values = model.values(self.target.to_natural(points))
        for group in self.by_mean:
            places = [[model.free.index(name) for name in model.own_unknowns(j)] for j in group]
            weights = np.stack([values[model.weights[j]] for j in group], axis=1)
            with np.errstate(all="ignore"):
                found.append((places, weights / weights.sum(axis=1, keepdims=True)))
        return found

    def _log_volume(self, points: Floats) -> float:
        """The log volume of an ellipsoid around the mapped points, in the original coordinates."""
        changed = self.forward(points)
        if not np.isfinite(changed).all():
            return np.inf
        return float(Clusters.around(changed).log_volumes[0] - self.log_jacobian(points).mean())


def _scale_index(model: Model, component: int) -> int | None:
    """The column of a component's own scale, if it has one and its quantiles have a formula."""
    family, own = model.components[component], model.own_unknowns(component)
    scales = [each.name for each in family.parameters if each.log_time or each.time_power == 1]
    if len(scales) != 1 or not family.has_quantile:
        return None
    name = model.name_in(component, scales[0])
    return model.free.index(name) if name in own else None
