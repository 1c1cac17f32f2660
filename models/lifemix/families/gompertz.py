import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import LOG_TWO, NORMAL_IQR, Parameter
from lifemix.families.by_cumulative_hazard import ByCumulativeHazard
from lifemix.families.logspace import Tensor, exp, log_expm1_exp, log_minus, log_softplus, pt

_BEYOND_FLOATS = 20.0  # once log(x / scale) passes this, log S is -inf for every eta


class Gompertz(ByCumulativeHazard):
    """S = exp(-eta (exp(x / scale) - 1))"""

    name = "gompertz"
    parameters = (
        Parameter("eta", meaning="the first hazard is eta / scale"),
        Parameter("scale", meaning="the time in which the hazard grows e-fold", time_power=1),
    )

    def log_cumulative_hazard(self, x: Tensor, eta: Tensor, scale: Tensor) -> Tensor:
        return pt.log(eta) + log_expm1_exp(_log_ratio(x, scale))

    def logpdf(self, x: Tensor, eta: Tensor, scale: Tensor) -> Tensor:
        log_hazard = pt.log(eta) - pt.log(scale) + exp(_log_ratio(x, scale))
        return log_hazard + self.logsf(x, eta, scale)

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, eta: Tensor, scale: Tensor) -> Tensor:
        return scale * pt.exp(log_softplus(log_minus(log_sf, log_cdf) - pt.log(eta)))

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        etas = np.geomspace(1e-30, 3, 80)
        low, high = (np.log1p(-np.log(share) / etas) for share in (0.75, 0.25))
        eta = np.exp(np.interp(log_sd, np.log(high / low) / NORMAL_IQR, np.log(etas)))
        return eta, np.exp(log_median) / np.log1p(LOG_TWO / eta)


def _log_ratio(x: Tensor, scale: Tensor) -> Tensor:
    return pt.minimum(pt.log(x) - pt.log(scale), _BEYOND_FLOATS)
