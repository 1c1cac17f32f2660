from lifemix.arrays import Floats
from lifemix.families.base import Parameter
from lifemix.families.by_cumulative_hazard import ByCumulativeHazard
from lifemix.families.inverse_chen import InverseChen
from lifemix.families.logspace import Tensor, exp, log_expm1_exp, log_minus, log_softplus, pt

_BEYOND_FLOATS = 20.0  # once log(x^beta) passes this, log S is -inf for every lam


class Chen(ByCumulativeHazard):
    """S = exp(lam (1 - exp(x^beta)))"""

    name = "chen"
    parameters = (
        Parameter("lam", meaning="the larger, the shorter the lives"),
        Parameter("beta", meaning="below 1, a bathtub hazard; otherwise a rising one"),
    )

    def log_cumulative_hazard(self, x: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
        return pt.log(lam) + log_expm1_exp(_log_power(x, beta))

    def logpdf(self, x: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
        log_y = _log_power(x, beta)
        log_hazard = pt.log(lam) + pt.log(beta) + log_y + exp(log_y) - pt.log(x)
        return log_hazard + self.logsf(x, lam, beta)

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
        return pt.exp(log_softplus(log_minus(log_sf, log_cdf) - pt.log(lam)) / beta)

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        return InverseChen().start(-log_median, log_sd)


def _log_power(x: Tensor, beta: Tensor) -> Tensor:
    return pt.minimum(beta * pt.log(x), _BEYOND_FLOATS)
