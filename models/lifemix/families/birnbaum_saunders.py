import numpy as np

from lifemix.arrays import Floats
from lifemix.families import normal
from lifemix.families.base import LOG_ROOT_TWO_PI, LOG_TWO, NORMAL_IQR, Family, Parameter
from lifemix.families.logspace import Tensor, logaddexp, pt


class BirnbaumSaunders(Family):
    """F = Phi((sqrt(x / scale) - sqrt(scale / x)) / shape), the fatigue life distribution"""

    name = "birnbaum_saunders"
    parameters = (
        Parameter("shape", meaning="when small, the sd of log life"),
        Parameter("scale", meaning="the median life", time_power=1),
    )

    def logpdf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        z, half = _score(x, shape, scale), (pt.log(x) - pt.log(scale)) / 2
        log_slope = logaddexp(half, -half) - LOG_TWO - pt.log(shape) - pt.log(x)
        return log_slope - 0.5 * z * z - LOG_ROOT_TWO_PI

    def logsf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return normal.log_tail(_score(x, shape, scale))

    def logcdf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return normal.log_tail(-_score(x, shape, scale))

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return scale * pt.exp(2 * pt.arcsinh(shape * normal.score(log_cdf, log_sf) / 2))

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        return 4 / NORMAL_IQR * np.sinh(NORMAL_IQR / 4 * log_sd), np.exp(log_median)


def _score(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return 2 * pt.sinh((pt.log(x) - pt.log(scale)) / 2) / shape
