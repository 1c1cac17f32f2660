import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import GUMBEL_SD, LOG_TWO, Parameter
from lifemix.families.by_cumulative_hazard import ByCumulativeHazard
from lifemix.families.logspace import Tensor, exp, log_minus, pt


class WeibullRate(ByCumulativeHazard):
    """S = exp(-alpha x^theta)"""

    name = "weibull_rate"
    parameters = (
        Parameter("alpha", meaning="the cumulative hazard at age 1", rate_of="theta"),
        Parameter("theta", meaning="the Weibull shape"),
    )

    def log_cumulative_hazard(self, x: Tensor, alpha: Tensor, theta: Tensor) -> Tensor:
        return pt.log(alpha) + theta * pt.log(x)

    def logpdf(self, x: Tensor, alpha: Tensor, theta: Tensor) -> Tensor:
        z = self.log_cumulative_hazard(x, alpha, theta)
        return pt.log(theta) - pt.log(x) + z - exp(z)

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, alpha: Tensor, theta: Tensor) -> Tensor:
        return pt.exp((log_minus(log_sf, log_cdf) - pt.log(alpha)) / theta)

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        theta = np.minimum(GUMBEL_SD / log_sd, 300 / (1 + np.abs(log_median)))  # alpha must fit
        return LOG_TWO * np.exp(-theta * log_median), theta
