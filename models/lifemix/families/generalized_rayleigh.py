import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import LOG_TWO, Parameter
from lifemix.families.exponentiated import Exponentiated, alpha_and_median
from lifemix.families.logspace import Tensor, pt


class GeneralizedRayleigh(Exponentiated):
    """F = (1 - exp(-(lam x)^2))^alpha, also called Burr X"""

    name = "generalized_rayleigh"
    parameters = (
        Parameter("alpha", meaning="the larger, the fewer early failures"),
        Parameter("lam", meaning="a rate: the larger, the shorter the lives", time_power=-1),
    )

    def base_log_hazard(self, x: Tensor, lam: Tensor) -> Tensor:
        return LOG_TWO + 2 * pt.log(lam) + pt.log(x)

    def base_log_cumulative_hazard(self, x: Tensor, lam: Tensor) -> Tensor:
        return 2 * (pt.log(lam) + pt.log(x))

    def base_age(self, log_cumulative_hazard: Tensor, lam: Tensor) -> Tensor:
        return pt.exp(log_cumulative_hazard / 2) / lam

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        alpha, median = alpha_and_median(2 * log_sd)
        return alpha, np.sqrt(median) * np.exp(-log_median)
