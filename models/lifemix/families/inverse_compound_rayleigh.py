from lifemix.arrays import Floats
from lifemix.families.base import LOG_TWO, Family, Parameter
from lifemix.families.logspace import (
    Tensor,
    log1mexp_exp,
    log_expm1_exp,
    log_minus,
    log_softplus,
    pt,
    softplus,
)
from lifemix.families.lomax import Lomax


class InverseCompoundRayleigh(Family):
    """F = (1 + x^-2 / beta)^-lam"""

    name = "inverse_compound_rayleigh"
    parameters = (
        Parameter("lam", meaning="the larger, the fewer early failures"),
        Parameter("beta", meaning="the larger, the shorter the lives", time_power=-2),
    )

    def logpdf(self, x: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
        t = _log_ratio(x, beta)
        return LOG_TWO + pt.log(lam) - pt.log(x) + t - (lam + 1) * softplus(t)

    def logsf(self, x: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
        return log1mexp_exp(pt.log(lam) + log_softplus(_log_ratio(x, beta)))

    def logcdf(self, x: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
        return -lam * softplus(_log_ratio(x, beta))

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
        t = log_expm1_exp(log_minus(log_cdf, log_sf) - pt.log(lam))
        return pt.exp(-(t + pt.log(beta)) / 2)

    def moment_limit(self, lam: Floats, beta: Floats) -> float:
        return 2.0

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        lam, rate = Lomax().start(-2 * log_median, 2 * log_sd)  # x^-2 is Lomax
        return lam, 1 / rate


def _log_ratio(x: Tensor, beta: Tensor) -> Tensor:
    return -2 * pt.log(x) - pt.log(beta)
