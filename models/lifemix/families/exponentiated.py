"""Families whose CDF is a simpler one raised to a power."""

from collections.abc import Callable

import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import NORMAL_IQR, Family
from lifemix.families.logspace import Tensor, exp, log1mexp_exp, log_minus, pt


class Exponentiated(Family):
    """F = (1 - exp(-H))^alpha, where H is a cumulative hazard with the other parameters."""

    # Each takes the parameters after alpha last.
    base_log_hazard: Callable[..., Tensor]  # log dH/dx, at x
    base_log_cumulative_hazard: Callable[..., Tensor]  # log H, at x
    base_age: Callable[..., Tensor]  # the x at which log H has a given value

    def logpdf(self, x: Tensor, alpha: Tensor, *base: Tensor) -> Tensor:
        z = self.base_log_cumulative_hazard(x, *base)
        return (
            pt.log(alpha) + (alpha - 1) * log1mexp_exp(z) + self.base_log_hazard(x, *base) - exp(z)
        )

    def logsf(self, x: Tensor, alpha: Tensor, *base: Tensor) -> Tensor:
        z = self.base_log_cumulative_hazard(x, *base)
        return log1mexp_exp(pt.log(alpha) + log_minus(log1mexp_exp(z), -exp(z)))

    def logcdf(self, x: Tensor, alpha: Tensor, *base: Tensor) -> Tensor:
        return alpha * log1mexp_exp(self.base_log_cumulative_hazard(x, *base))

    def quantile(self, log_cdf: Tensor, log_sf: Tensor, alpha: Tensor, *base: Tensor) -> Tensor:
        base_log_sf = log1mexp_exp(log_minus(log_cdf, log_sf) - pt.log(alpha))
        return self.base_age(log_minus(base_log_sf, log_cdf / alpha), *base)


def alpha_and_median(log_sd: Floats) -> tuple[Floats, Floats]:
    """The alpha at which log H has about this sd, and the median of H then."""
    alphas = np.geomspace(1e8, 0.05, 60)
    low, middle, high = (-np.log(-np.expm1(np.log(q) / alphas)) for q in (0.25, 0.5, 0.75))
    spreads = np.log(high / low) / NORMAL_IQR
    alpha, median = (np.exp(np.interp(log_sd, spreads, np.log(v))) for v in (alphas, middle))
    return alpha, median
