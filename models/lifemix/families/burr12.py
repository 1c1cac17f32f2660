import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import Family, Parameter
from lifemix.families.logspace import (
    Tensor,
    log1mexp_exp,
    log_expm1_exp,
    log_minus,
    log_softplus,
    pt,
    softplus,
)


class Burr12(Family):
    """S = (1 + (x / scale)^c)^-k"""

    name = "burr12"
    parameters = (
        Parameter("c", meaning="the larger, the fewer early failures"),
        Parameter("k", meaning="1 is the loglogistic; the larger, the nearer a Weibull"),
        Parameter("scale", meaning="the age that a share 2^-k outlive", time_power=1),
    )

    def logpdf(self, x: Tensor, c: Tensor, k: Tensor, scale: Tensor) -> Tensor:
        t = _log_power(x, c, scale)
        return pt.log(c) + pt.log(k) - pt.log(x) - softplus(-t) - k * softplus(t)

    def logsf(self, x: Tensor, c: Tensor, k: Tensor, scale: Tensor) -> Tensor:
        return -k * softplus(_log_power(x, c, scale))

    def logcdf(self, x: Tensor, c: Tensor, k: Tensor, scale: Tensor) -> Tensor:
        return log1mexp_exp(pt.log(k) + log_softplus(_log_power(x, c, scale)))

    def quantile(
        self, log_cdf: Tensor, log_sf: Tensor, c: Tensor, k: Tensor, scale: Tensor
    ) -> Tensor:
        return pt.exp(pt.log(scale) + log_expm1_exp(log_minus(log_sf, log_cdf) - pt.log(k)) / c)

    def moment_limit(self, c: Floats, k: Floats, scale: Floats) -> Floats:
        return c * k

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        c = np.pi / np.sqrt(3) / log_sd
        return c, np.ones_like(c), np.exp(log_median)


def _log_power(x: Tensor, c: Tensor, scale: Tensor) -> Tensor:
    return c * (pt.log(x) - pt.log(scale))
