import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import GUMBEL_SD, LOG_TWO, Family, Parameter
from lifemix.families.logspace import Tensor, exp, log1mexp_exp, log_minus, pt


class Weibull(Family):
    """S = exp(-(x / scale)^shape)"""

    name = "weibull"
    parameters = (
        Parameter("shape", meaning="below 1, early failures; above 1, wear-out"),
        Parameter("scale", meaning="the age by which 63% have failed", time_power=1),
    )

    def log_cumulative_hazard(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return shape * (pt.log(x) - pt.log(scale))

    def logpdf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        z = self.log_cumulative_hazard(x, shape, scale)
        return pt.log(shape) - pt.log(x) + z - exp(z)

    def logsf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return -exp(self.log_cumulative_hazard(x, shape, scale))

    def logcdf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return log1mexp_exp(self.log_cumulative_hazard(x, shape, scale))

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return scale * pt.exp(log_minus(log_sf, log_cdf) / shape)

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        shape = GUMBEL_SD / log_sd
        return shape, np.exp(log_median - np.log(LOG_TWO) / shape)
