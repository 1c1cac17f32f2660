import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import Parameter
from lifemix.families.exponentiated import Exponentiated, alpha_and_median
from lifemix.families.logspace import Tensor, pt


class GeneralizedExponential(Exponentiated):
    """F = (1 - exp(-lam x))^alpha"""

    name = "generalized_exponential"
    parameters = (
        Parameter("alpha", meaning="the larger, the fewer early failures"),
        Parameter("lam", meaning="a rate: the larger, the shorter the lives", time_power=-1),
    )

    def base_log_hazard(self, x: Tensor, lam: Tensor) -> Tensor:
        return pt.log(lam)

    def base_log_cumulative_hazard(self, x: Tensor, lam: Tensor) -> Tensor:
        return pt.log(lam) + pt.log(x)

    def base_age(self, log_cumulative_hazard: Tensor, lam: Tensor) -> Tensor:
        return pt.exp(log_cumulative_hazard) / lam

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        alpha, median = alpha_and_median(log_sd)
        return alpha, median * np.exp(-log_median)
