import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import GUMBEL_SD, LOG_TWO, Family, Parameter
from lifemix.families.logspace import (
    Tensor,
    exp,
    log1mexp_exp,
    log_expm1_exp,
    log_minus,
    log_softplus,
    pt,
)

_BEYOND_FLOATS = 20.0  # once log(x^-beta) passes this, log F is -inf for every lam


class InverseChen(Family):
    """F = exp(lam (1 - exp(x^-beta)))"""

    name = "inverse_chen"
    parameters = (
        Parameter("lam", meaning="the larger, the longer the lives"),
        Parameter("beta", meaning="the smaller, the heavier the tail of long lives"),
    )

    def logpdf(self, x: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
        log_y = _log_power(x, beta)
        log_slope = pt.log(lam) + pt.log(beta) + log_y + exp(log_y) - pt.log(x)
        return log_slope + self.logcdf(x, lam, beta)

    def logsf(self, x: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
        return log1mexp_exp(_log_minus_logcdf(x, lam, beta))

    def logcdf(self, x: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
        return -exp(_log_minus_logcdf(x, lam, beta))

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
        return pt.exp(-log_softplus(log_minus(log_cdf, log_sf) - pt.log(lam)) / beta)

    def moment_limit(self, lam: Floats, beta: Floats) -> Floats:
        return beta

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        # Below a median of 1 the lives crowd together quickly as beta grows.
        beta = np.minimum(GUMBEL_SD / log_sd, 3 / np.maximum(-log_median, 1e-9))
        beta = np.minimum(beta, 300 / (1 + np.abs(log_median)))
        for _ in range(8):
            y = np.exp(-beta * log_median)
            beta = np.minimum(beta, beta**0.75 * (GUMBEL_SD / log_sd * -np.expm1(-y) / y) ** 0.25)
        return LOG_TWO / np.expm1(np.exp(-beta * log_median)), beta


def _log_power(x: Tensor, beta: Tensor) -> Tensor:
    return pt.minimum(-beta * pt.log(x), _BEYOND_FLOATS)


def _log_minus_logcdf(x: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
    return pt.log(lam) + log_expm1_exp(_log_power(x, beta))
