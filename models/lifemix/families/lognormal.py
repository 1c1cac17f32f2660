import math

import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import LOG_ROOT_TWO_PI, Family, Parameter
from lifemix.families.logspace import Tensor, power_series, pt

_FAR = 20.0  # standard deviations; from here ten terms of Mills's ratio give every digit
_MILLS = np.cumprod(-np.arange(1.0, 20, 2))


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
        return _log_normal_tail((pt.log(x) - mu) / sigma)

    def logcdf(self, x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        return _log_normal_tail((mu - pt.log(x)) / sigma)

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        distance = math.sqrt(2) * pt.erfcinv(2 * pt.exp(pt.minimum(log_cdf, log_sf)))
        return pt.exp(mu + sigma * pt.switch(pt.lt(log_cdf, log_sf), -distance, distance))

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        return np.asarray(log_median), np.asarray(log_sd)


def _log_normal_tail(z: Tensor) -> Tensor:
    """log P(Z > z)."""
    is_far, is_upper = pt.gt(z, _FAR), pt.gt(z, 0.0)
    distance = pt.switch(is_far, 0.0, pt.switch(is_upper, z, -z))
    tail = 0.5 * pt.erfc(distance / math.sqrt(2))
    near = pt.switch(is_upper, pt.log(pt.switch(is_upper, tail, 1.0)), pt.log1p(-tail))
    far = pt.switch(is_far, z, _FAR)
    series = 1 + power_series(1 / (far * far), _MILLS, _MILLS.size)
    return pt.switch(is_far, pt.log(series / far) - 0.5 * far * far - LOG_ROOT_TWO_PI, near)
