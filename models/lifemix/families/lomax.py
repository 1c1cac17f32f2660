import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import GUMBEL_SD, LOG_TWO, Family, Parameter
from lifemix.families.gamma import shape_of_log_variance
from lifemix.families.logspace import (
    Tensor,
    log1mexp_exp,
    log_expm1_exp,
    log_minus,
    log_softplus,
    pt,
    softplus,
)


class Lomax(Family):
    """S = (1 + theta x)^-alpha"""

    name = "lomax"
    parameters = (
        Parameter("alpha", meaning="the smaller, the heavier the tail of long lives"),
        Parameter("theta", meaning="a rate: the first hazard is alpha * theta", time_power=-1),
    )

    def logpdf(self, x: Tensor, alpha: Tensor, theta: Tensor) -> Tensor:
        return pt.log(alpha) + pt.log(theta) - (alpha + 1) * softplus(_log_ratio(x, theta))

    def logsf(self, x: Tensor, alpha: Tensor, theta: Tensor) -> Tensor:
        return -alpha * softplus(_log_ratio(x, theta))

    def logcdf(self, x: Tensor, alpha: Tensor, theta: Tensor) -> Tensor:
        return log1mexp_exp(pt.log(alpha) + log_softplus(_log_ratio(x, theta)))

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, alpha: Tensor, theta: Tensor) -> Tensor:
        return pt.exp(log_expm1_exp(log_minus(log_sf, log_cdf) - pt.log(alpha)) - pt.log(theta))

    def moment_limit(self, alpha: Floats, theta: Floats) -> Floats:
        return alpha

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        # A Lomax life is an exponential one divided by a gamma variable.
        alpha = shape_of_log_variance(np.maximum(log_sd**2 - GUMBEL_SD**2, 0.15 * log_sd))
        return alpha, np.expm1(LOG_TWO / alpha) * np.exp(-log_median)


def _log_ratio(x: Tensor, theta: Tensor) -> Tensor:
    """log(theta x), as a sum: with a small alpha, many lives make the product overflow."""
    return pt.log(theta) + pt.log(x)
