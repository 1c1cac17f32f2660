"""Move a model and its draws to stated covariate values, for predictions about new units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.inference.contract import Options
from lifemix.model.spec import Model


def at_condition(
    model: Model, given: Mapping[str, Any], draws: Floats, point: Floats, options: Options
) -> tuple[Model, Floats, Floats]:
    """The model, its draws and its representative point, at the condition `given`.

    If that names no lot, the first lot stands in for a new one: its draws are replaced by draws
    from the spread between lots. So the result serves new units only, and not the rows of the data.
    """
    model, effects = model.given(given), model.effects
    condition = dict(model.condition or {})
    new = [c for c in effects.codings if c.is_lot and c.variable.column not in condition]
    if not new:
        return model, draws, point
    from scipy.special import ndtri

    first = {coding: (coding.levels or ("",))[0] for coding in new}
    values, rng = model.values(draws), options.rng("new lots")
    draws, point, size = draws.copy(), point.copy(), draws[..., 0].size
    for each in effects.coefficients:
        if each.sd_name and each.product[0] in first.items():
            scores = rng.permutation(ndtri((np.arange(size) + 0.5) / size))
            column = model.free.index(each.name)
            draws[..., column] = values[each.sd_name] * scores.reshape(draws.shape[:-1])
            point[column] = 0.0
    stand_ins = {coding.variable.column: level for coding, level in first.items()}
    return model.given(condition | stand_ins), draws, point
