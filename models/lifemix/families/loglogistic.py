import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import Family, Parameter
from lifemix.families.logspace import Tensor, pt, softplus


class Loglogistic(Family):
    """S = 1 / (1 + (x / scale)^shape)"""

    name = "loglogistic"
    parameters = (
        Parameter("shape", meaning="the larger, the closer lives lie together"),
        Parameter("scale", meaning="the median life", time_power=1),
    )

    def logpdf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        log_odds = _log_odds(x, shape, scale)
        return pt.log(shape) - pt.log(x) + log_odds - 2 * softplus(log_odds)

    def logsf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return -softplus(_log_odds(x, shape, scale))

    def logcdf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return -softplus(-_log_odds(x, shape, scale))

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return scale * pt.exp((log_cdf - log_sf) / shape)

    def moment_limit(self, shape: Floats, scale: Floats) -> Floats:
        return shape

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        return np.pi / np.sqrt(3) / log_sd, np.exp(log_median)


def _log_odds(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return shape * (pt.log(x) - pt.log(scale))
