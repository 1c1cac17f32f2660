"""The values that figures take from a fit: parameters, quantities, quantiles and weights."""

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.errors import unknown_name
from lifemix.families import Parameter
from lifemix.inference.quantities import QUANTITIES, parse_quantity
from lifemix.interpretation.covariate_profile import summarised
from lifemix.model.spec import Model
from lifemix.prediction.ensemble import Ensemble
from lifemix.results.result import Result

_LIFE_DRAWS, _SHARE_DRAWS = 1000, 20_000  # a life may need a search at each draw; a share is cheap


def parameter_of(model: Model, name: str) -> Parameter:
    """The range, meaning and unit of a parameter, or of a quantity such as `b_life(10)`."""
    if name in model.reported:
        return model.parameter(name)
    quantity = parse_quantity(name)
    return Parameter(name, *quantity.bounds, quantity.title, quantity.time_power)


def bounds_of(model: Model, name: str) -> tuple[float, float]:
    """The range of a parameter or a quantity. Any other name is refused."""
    if name in model.reported:
        return model.bounds(name)
    if not name.strip().lower().replace("-", "_").startswith(tuple(QUANTITIES)):
        raise unknown_name("parameter", name, [*model.reported, "b_life(10)", "reliability(T)"])
    return parse_quantity(name).bounds


def values_of(model: Model, name: str, theta: Floats) -> Floats:
    """A parameter or a quantity at the points `theta` (..., free)."""
    if name in model.reported:
        return model.values(theta)[name]
    return parse_quantity(name).values(model, theta)


def life_band(result: Result, shares: ArrayLike) -> Floats:
    """The quantiles of life at probabilities `shares`. Rows: estimate, low, high."""
    ensemble = Ensemble.of(result, limit=_LIFE_DRAWS)
    return summarised(ensemble, lambda theta: ensemble.curves.quantile(theta, shares))


def weight_estimates(result: Result) -> Floats:
    """The mixture's weights at the fit's condition. Rows: estimate, low, high."""
    ensemble = Ensemble.of(result, limit=_SHARE_DRAWS)
    return summarised(ensemble, lambda theta: np.exp(ensemble.curves.log_weights(theta)))
