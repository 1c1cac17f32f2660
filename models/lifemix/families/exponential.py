import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import LOG_TWO, Family, Parameter
from lifemix.families.logspace import Tensor, log1mexp_exp, pt


class Exponential(Family):
    """S = exp(-x / scale)"""

    name = "exponential"
    parameters = (Parameter("scale", meaning="the mean life", time_power=1),)

    def logpdf(self, x: Tensor, scale: Tensor) -> Tensor:
        return -pt.log(scale) - x / scale

    def logsf(self, x: Tensor, scale: Tensor) -> Tensor:
        return -x / scale

    def logcdf(self, x: Tensor, scale: Tensor) -> Tensor:
        return log1mexp_exp(pt.log(x) - pt.log(scale))

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, scale: Tensor) -> Tensor:
        return -scale * log_sf

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        return (np.exp(log_median) / LOG_TWO,)
