import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import Parameter
from lifemix.families.exponentiated import Exponentiated
from lifemix.families.logspace import Tensor, pt
from lifemix.families.weibull import Weibull


class ExponentiatedWeibull(Exponentiated):
    """F = (1 - exp(-(x / scale)^shape))^alpha"""

    name = "exponentiated_weibull"
    parameters = (
        Parameter("alpha", meaning="1 is the Weibull; the larger, the fewer early failures"),
        Parameter("shape", meaning="above 1, the hazard of old units rises"),
        Parameter("scale", meaning="the larger, the longer the lives", time_power=1),
    )

    def base_log_hazard(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return pt.log(shape) - pt.log(x) + self.base_log_cumulative_hazard(x, shape, scale)

    def base_log_cumulative_hazard(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return shape * (pt.log(x) - pt.log(scale))

    def base_age(self, log_cumulative_hazard: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return pt.exp(pt.log(scale) + log_cumulative_hazard / shape)

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        shape, scale = Weibull().start(log_median, log_sd)
        return np.ones_like(shape), shape, scale
