"""The age by which a share of a family's units has failed, as a graph in its parameters."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import Family
from lifemix.families.graphs import interpreted
from lifemix.families.logspace import Tensor, pt

_REACH = 6.5  # ages are sought between exp(-sinh(6.5)) and exp(sinh(6.5))
_QUARTERINGS = 6  # each cuts the bracket to a quarter; Newton's method does the rest
_functions: dict[tuple[str, float], Callable[..., Floats]] = {}


def log_b_life(family: Family, share: float, parameters: Sequence[Tensor]) -> Tensor:
    """The log of the quantile at `share`. If it has no formula, the graph solves for it."""
    from pytensor.gradient import disconnected_grad

    log_cdf, log_sf = (pt.constant(v, dtype="float64") for v in np.log([share, 1 - share]))
    if family.has_quantile:
        return pt.log(family.quantile(log_cdf, log_sf, *parameters))

    def refined(log_age: Tensor) -> Tensor:
        """Newton's step on the log of the cumulative hazard, which is nearly a straight line."""
        age = pt.exp(log_age)
        reached = family.logsf(age, *parameters)
        slope = pt.exp(log_age + family.logpdf(age, *parameters) - reached) / -reached
        return log_age - pt.log(reached / log_sf) / slope

    rough = family.rough_log_quantile(share, *parameters) if family.is_built_in else None
    near = _bisected(family, log_sf, parameters) if rough is None else refined(rough)
    # Two steps from the root itself give three orders of derivatives.
    return refined(refined(disconnected_grad(refined(near))))


def _bisected(family: Family, log_sf: Tensor, parameters: Sequence[Tensor]) -> Tensor:
    """A rough log of the age at which log survival is `log_sf`, by four-way bisection."""
    padded = [pt.shape_padright(each) for each in parameters]
    low, width = pt.constant(-_REACH, dtype="float64"), 2 * _REACH
    for _ in range(_QUARTERINGS):
        width /= 4
        ages = pt.exp(pt.sinh(pt.shape_padright(low) + width * np.arange(1.0, 4.0)))
        is_early = pt.gt(family.logsf(ages, *padded), log_sf)
        low = low + pt.sum(pt.switch(is_early, np.float64(width), 0.0), axis=-1)
    return pt.sinh(low + width / 2)


def log_b_lives(family: Family, share: float, parameters: Sequence[Floats | float]) -> Floats:
    """`log_b_life` at parameters that are numbers."""
    if (key := (family.fingerprint, share)) not in _functions:
        inputs = [pt.dvector() for _ in parameters]
        _functions[key] = interpreted(inputs, log_b_life(family, share, inputs))
    columns = np.broadcast_arrays(*parameters)
    with np.errstate(all="ignore"):
        found = _functions[key](*(np.array(column, dtype=float).ravel() for column in columns))
    return np.broadcast_to(found, math.prod(columns[0].shape)).reshape(columns[0].shape)
