import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import GUMBEL_SD, LOG_TWO, Family, Parameter
from lifemix.families.logspace import Tensor, exp, log1mexp_exp, log_minus, pt


class InverseWeibull(Family):
    """F = exp(-(x / scale)^-shape), also called Frechet"""

    name = "inverse_weibull"
    parameters = (
        Parameter("shape", meaning="the smaller, the heavier the tail of long lives"),
        Parameter("scale", meaning="the age by which 37% have failed", time_power=1),
    )

    def logpdf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        z = _log_minus_logcdf(x, shape, scale)
        return pt.log(shape) - pt.log(x) + z - exp(z)

    def logsf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return log1mexp_exp(_log_minus_logcdf(x, shape, scale))

    def logcdf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return -exp(_log_minus_logcdf(x, shape, scale))

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return pt.exp(pt.log(scale) - log_minus(log_cdf, log_sf) / shape)

    def moment_limit(self, shape: Floats, scale: Floats) -> Floats:
        return shape

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        shape = GUMBEL_SD / log_sd
        return shape, np.exp(log_median + np.log(LOG_TWO) / shape)


def _log_minus_logcdf(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return shape * (pt.log(scale) - pt.log(x))
