"""Tied failures at a moving end of the support, where an infinite density has no finite total.

With m failures tied first, a Weibull of shape below 1 - 1 / m gives infinite weight to a threshold
at that age. Where the data leave such shapes no weight that a float can hold, the fit goes ahead.
"""

from __future__ import annotations

import numpy as np

from lifemix.engine.target import Target
from lifemix.errors import NoEstimateError
from lifemix.inference.propriety.search import climb_holding, peak_of
from lifemix.model.spec import Model
from lifemix.model.starts import starting_points
from lifemix.model.support_limits import support_limits
from lifemix.rows.table import Data

_NEAREST = 1e-14  # to the tied age, relative to it
_NEGLIGIBLE = 6.0  # below the peak, in log density


def require_untied_ends(model: Model, data: Data) -> None:
    for name, limits in support_limits(model, data).items():
        for age, inward in zip(limits, (1, -1), strict=True):
            tied = data.count @ (data.is_exact & (data.lower == age))
            if tied < 2 or age not in model.bounds(name):
                continue
            if _has_weight_at(model, data, name, age * (1 + inward * _NEAREST)):
                raise NoEstimateError(
                    f"The posterior of {model.formula} is improper (it does not exist): "
                    f"{tied:,.0f} failures are tied at {age:g}, and give {name} infinite weight "
                    "there. If the times were rounded, give the step with --resolution. Or fix "
                    f"{name} with --fix.",
                    cause="improper",
                )


def _has_weight_at(model: Model, data: Data, name: str, value: float) -> bool:
    target, held = Target(model, data), np.array(model.free) == name
    starts = target.to_free(starting_points(model, data, 6, np.random.default_rng(0)))
    peak = peak_of(target, starts)
    there = target.to_free(np.where(held, value, target.to_natural(peak)))
    height = climb_holding(target, there[None], held[None], 0.0)[1][0]
    return bool(height > target.log_posterior(peak).value[0] - _NEGLIGIBLE)
