import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import Family, Parameter
from lifemix.families.logspace import Tensor, pt


class Lindley(Family):
    """S = (1 + theta x / (1 + theta)) exp(-theta x)"""

    name = "lindley"
    parameters = (Parameter("theta", meaning="the hazard of old units"),)

    def logpdf(self, x: Tensor, theta: Tensor) -> Tensor:
        return 2 * pt.log(theta) - pt.log1p(theta) + pt.log1p(x) - theta * x

    def logsf(self, x: Tensor, theta: Tensor) -> Tensor:
        a = theta * x / (1 + theta)
        return _log1p_minus(a) - a * theta

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        median = np.exp(log_median)
        return ((0.7 + median / (1 + median)) / median,)


def _log1p_minus(a: Tensor) -> Tensor:
    """log(1 + a) - a, by its series where the two would cancel."""
    is_small = pt.lt(a, 0.01)
    small, series = pt.switch(is_small, a, 0.0), 0.0
    for power in range(10, 1, -1):
        series = 1 / power - small * series
    return pt.switch(is_small, -small * small * series, pt.log1p(a) - a)
