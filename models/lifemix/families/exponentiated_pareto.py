import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import Parameter
from lifemix.families.exponentiated import Exponentiated, alpha_and_median
from lifemix.families.logspace import Tensor, pt


class ExponentiatedPareto(Exponentiated):
    """F = (1 - (1 + x)^-lam)^alpha"""

    name = "exponentiated_pareto"
    parameters = (
        Parameter("alpha", meaning="the larger, the fewer early failures"),
        Parameter("lam", meaning="the smaller, the heavier the tail of long lives"),
    )

    def base_log_hazard(self, x: Tensor, lam: Tensor) -> Tensor:
        return pt.log(lam) - pt.log1p(x)

    def base_log_cumulative_hazard(self, x: Tensor, lam: Tensor) -> Tensor:
        return pt.log(lam) + pt.log(pt.log1p(x))

    def base_age(self, log_cumulative_hazard: Tensor, lam: Tensor) -> Tensor:
        return pt.expm1(pt.exp(log_cumulative_hazard) / lam)

    def moment_limit(self, alpha: Floats, lam: Floats) -> Floats:
        return lam

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        x = np.exp(log_median)
        alpha, median = alpha_and_median(log_sd * x / (1 + x) / np.log1p(x))
        return alpha, median / np.log1p(x)
