import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import Family, Parameter
from lifemix.families.logspace import Tensor, log1mexp_exp, power_series, pt

_SERIES = (-1.0) ** np.arange(9) / np.arange(2, 11)


class Lindley(Family):
    """S = (1 + theta x / (1 + theta)) exp(-theta x)"""

    name = "lindley"
    parameters = (Parameter("theta", meaning="the hazard of old units"),)

    def logpdf(self, x: Tensor, theta: Tensor) -> Tensor:
        return 2 * pt.log(theta) - pt.log1p(theta) + pt.log1p(x) - theta * x

    def logsf(self, x: Tensor, theta: Tensor) -> Tensor:
        a = x * (theta / (1 + theta))
        return -a * (theta + _shortfall(a))

    def logcdf(self, x: Tensor, theta: Tensor) -> Tensor:
        log_a = pt.log(x) + pt.log(theta) - pt.log1p(theta)
        return log1mexp_exp(log_a + pt.log(theta + _shortfall(x * (theta / (1 + theta)))))

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        median = np.exp(log_median)
        return ((0.7 + median / (1 + median)) / median,)


def _shortfall(a: Tensor) -> Tensor:
    """1 - log(1 + a) / a, by its series where the two would cancel."""
    is_small = pt.lt(a, 0.01)
    small, large = pt.switch(is_small, a, 0.0), pt.switch(is_small, 1.0, a)
    series = power_series(small, _SERIES, _SERIES.size)
    return pt.switch(is_small, series, 1 - pt.log1p(large) / large)
