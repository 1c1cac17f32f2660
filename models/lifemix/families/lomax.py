import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import GUMBEL_SD, LOG_TWO, Family, Parameter
from lifemix.families.gamma import shape_of_log_variance
from lifemix.families.logspace import Tensor, log1mexp, pt


class Lomax(Family):
    """S = (1 + theta x)^-alpha"""

    name = "lomax"
    parameters = (
        Parameter("alpha", meaning="the smaller, the heavier the tail of long lives"),
        Parameter("theta", meaning="a rate: the first hazard is alpha * theta", time_power=-1),
    )

    def logpdf(self, x: Tensor, alpha: Tensor, theta: Tensor) -> Tensor:
        return pt.log(alpha) + pt.log(theta) - (alpha + 1) * pt.log1p(theta * x)

    def logsf(self, x: Tensor, alpha: Tensor, theta: Tensor) -> Tensor:
        return -alpha * pt.log1p(theta * x)

    def logcdf(self, x: Tensor, alpha: Tensor, theta: Tensor) -> Tensor:
        return log1mexp(self.logsf(x, alpha, theta))

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, alpha: Tensor, theta: Tensor) -> Tensor:
        return pt.expm1(-log_sf / alpha) / theta

    def moment_limit(self, alpha: Floats, theta: Floats) -> Floats:
        return alpha

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        # A Lomax life is an exponential one divided by a gamma variable.
        alpha = shape_of_log_variance(np.maximum(log_sd**2 - GUMBEL_SD**2, 0.15 * log_sd))
        return alpha, np.expm1(LOG_TWO / alpha) * np.exp(-log_median)
