import math

import numpy as np

from lifemix.arrays import Floats
from lifemix.families import normal
from lifemix.families.base import LOG_ROOT_TWO_PI, Family, Parameter
from lifemix.families.logspace import Tensor, pt


class Lognormal(Family):
    """log x is normal, with mean mu and sd sigma"""

    name = "lognormal"
    parameters = (
        Parameter("mu", low=-math.inf, meaning="the log of the median life", log_time=True),
        Parameter("sigma", meaning="the sd of log life"),
    )

    def logpdf(self, x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        z = (pt.log(x) - mu) / sigma
        return -0.5 * z * z - pt.log(x) - pt.log(sigma) - LOG_ROOT_TWO_PI

    def logsf(self, x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        return normal.log_tail((pt.log(x) - mu) / sigma)

    def logcdf(self, x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        return normal.log_tail((mu - pt.log(x)) / sigma)

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        return pt.exp(mu + sigma * normal.score(log_cdf, log_sf))

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        return np.asarray(log_median), np.asarray(log_sd)
