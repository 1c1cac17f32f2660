import math

import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import Family, Parameter
from lifemix.families.logspace import Tensor, pt
from lifemix.families.weibull import Weibull

_WEIBULL = Weibull()


class Weibull3(Family):
    """S = exp(-((x - threshold) / scale)^shape) past the threshold, and 1 before"""

    name = "weibull3"
    parameters = (
        Parameter("shape", meaning="below 1, a falling hazard; above 1, wear-out"),
        Parameter("scale", meaning="63% fail within this time of the threshold", time_power=1),
        Parameter(
            "threshold", meaning="no unit fails before this age", time_power=1, includes_low=True
        ),
    )
    has_moving_support = True
    begins_at = "threshold"

    def logpdf(self, x: Tensor, shape: Tensor, scale: Tensor, threshold: Tensor) -> Tensor:
        is_past, age = _beyond(x, threshold)
        return pt.switch(is_past, _WEIBULL.logpdf(age, shape, scale), -math.inf)

    def logsf(self, x: Tensor, shape: Tensor, scale: Tensor, threshold: Tensor) -> Tensor:
        is_past, age = _beyond(x, threshold)
        return pt.switch(is_past, _WEIBULL.logsf(age, shape, scale), 0.0)

    def logcdf(self, x: Tensor, shape: Tensor, scale: Tensor, threshold: Tensor) -> Tensor:
        is_past, age = _beyond(x, threshold)
        return pt.switch(is_past, _WEIBULL.logcdf(age, shape, scale), -math.inf)

    def quantile(
        self, log_cdf: Tensor, log_sf: Tensor, shape: Tensor, scale: Tensor, threshold: Tensor
    ) -> Tensor:
        return threshold + _WEIBULL.quantile(log_cdf, log_sf, shape, scale)

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        share = 0.5 * np.exp(-4 * np.minimum(log_sd, 3))  # of the median
        shape, scale = _WEIBULL.start(log_median + np.log1p(-share), log_sd / (1 - share))
        return shape, scale, share * np.exp(log_median)


def _beyond(x: Tensor, threshold: Tensor) -> tuple[Tensor, Tensor]:
    """Whether x is past the threshold, and by how much (1 if not, to keep the logs finite)."""
    is_past = pt.gt(x, threshold)
    return is_past, pt.switch(is_past, x - threshold, 1.0)
