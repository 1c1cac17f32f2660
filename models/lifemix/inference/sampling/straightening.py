"""Coordinates in which a posterior's thin, bent ridges are flat enough for ellipsoids to fit.

Where few units have failed, the data fix how many each component gives, and let its weight trade
against its scale. So the scale is replaced by about the age at which it has given that many.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.inference.sampling.pooling import Pooling
from lifemix.inference.sampling.relabel import Symmetry
from lifemix.model.spec import Model
from lifemix.rows.table import Data

_FEW_FAILED = 0.1  # with more, anchoring costs about as much time as it saves


@dataclass(frozen=True, eq=False)
class Straightening:
    """Shifts the log scale of each `anchored` component, and then pools."""

    pooling: Pooling
    failed: float  # the share of all units
    anchored: tuple[int, ...] = ()

    @classmethod
    def suiting(cls, symmetry: Symmetry, data: Data, points: Floats) -> Straightening:
        model, failed = symmetry.model, data.failed / data.units
        mortal = model.mortal if model.weights and 0 < failed < _FEW_FAILED else ()
        anchored = tuple(j for j in mortal if _scale_column(model, j) is not None)
        shifted = cls(Pooling(symmetry), failed, anchored).straightened(points)
        return cls(Pooling.suiting(symmetry, shifted), failed, anchored)

    def straightened(self, points: Floats) -> Floats:
        return self.pooling.pooled(points + self._shifts(points))

    def restored(self, straight: Floats) -> Floats:
        """Undoes `straightened`."""
        parted = self.pooling.parted(straight)
        return parted - self._shifts(parted)

    def log_jacobian(self, points: Floats) -> Floats:
        """Added to a log density of straightened points, it gives that of the points themselves."""
        return self.pooling.log_jacobian(points)

    def _shifts(self, points: Floats) -> Floats | float:
        """They ignore the columns that they move, so they can be undone, and keep volumes."""
        if not self.anchored:
            return 0.0
        target = self.pooling.symmetry.target
        model, others, shifts = target.model, points.copy(), np.zeros(points.shape)
        columns = [_scale_column(model, j) for j in self.anchored]
        others[:, np.array(columns)] = 0.0
        with np.errstate(all="ignore"):
            theta, curves = target.to_natural(others), Curves(model)
            values = model.values(theta)
            for j, column in zip(self.anchored, columns, strict=True):
                # A rare component is seen whole, and gets its median.
                share = 0.5 * self.failed / (self.failed + values[model.weights[j]])
                shifts[:, column] = np.log(curves.quantile(theta, share[:, None], j + 1)[:, 0])
        return np.where(np.isfinite(shifts), shifts, 0.0)


def _scale_column(model: Model, component: int) -> int | None:
    """That of the component's own scale, if it has one and its quantiles have a formula."""
    family, own = model.components[component], model.own_unknowns(component)
    scales = [each.name for each in family.parameters if each.log_time or each.time_power == 1]
    if len(scales) != 1 or not family.has_quantile:
        return None
    name = model.name_in(component, scales[0])
    return model.free.index(name) if name in own else None
