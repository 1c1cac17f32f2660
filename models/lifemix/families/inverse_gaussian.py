import math

import numpy as np

from lifemix.arrays import Floats
from lifemix.families import normal
from lifemix.families.base import LOG_ROOT_TWO_PI, Family, Parameter
from lifemix.families.logspace import Tensor, by_smaller_tail, log1mexp, logaddexp, pt

_NARROW = 2e-3  # over so short a span, two Gauss nodes keep more digits than a difference does


class InverseGaussian(Family):
    """f = sqrt(lam / (2 pi x^3)) exp(-lam (x - mean)^2 / (2 mean^2 x))

    With a and b = sqrt(lam / x) (x / mean -+ 1), S is the normal tail at a, times 1 - R(b) / R(a),
    where R is Mills's ratio. The textbook form overflows, and cancels in the upper tail.
    """

    name = "inverse_gaussian"
    parameters = (
        Parameter("mean", meaning="the mean life", time_power=1),
        Parameter("lam", meaning="the variance is mean^3 / lam", time_power=1),
    )

    def logpdf(self, x: Tensor, mean: Tensor, lam: Tensor) -> Tensor:
        a = _score(x, mean, lam)
        return 0.5 * pt.log(lam) - 1.5 * pt.log(x) - 0.5 * a * a - LOG_ROOT_TWO_PI

    def logsf(self, x: Tensor, mean: Tensor, lam: Tensor) -> Tensor:
        return normal.log_tail(_score(x, mean, lam)) + log1mexp(_log_ratio(x, mean, lam))

    def logcdf(self, x: Tensor, mean: Tensor, lam: Tensor) -> Tensor:
        a = _score(x, mean, lam)
        log_cdf = logaddexp(normal.log_tail(-a), normal.log_tail(a) + _log_ratio(x, mean, lam))
        return by_smaller_tail(log_cdf, self.logsf(x, mean, lam))

    def rough_log_quantile(self, share: float, mean: Tensor, lam: Tensor) -> Tensor:
        """F is from 1 to 2 times the normal CDF at a: the more, the wider the lives are spread."""
        root = pt.sqrt(lam / mean)
        level = np.float64(share) * (1 + root) / (2 + root)
        a = normal.score(pt.log(level), pt.log1p(-level))
        return pt.log(mean) + 2 * pt.arcsinh(a / (2 * root))

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        spread = np.expm1(np.minimum(log_sd, 2) ** 2)  # the variance over the squared mean
        mean = np.exp(log_median) * (1 + spread / 2)
        return mean, mean / spread


def _score(x: Tensor, mean: Tensor, lam: Tensor) -> Tensor:
    return pt.exp((pt.log(lam) - pt.log(x)) / 2) * pt.expm1(pt.log(x) - pt.log(mean))


def _log_ratio(x: Tensor, mean: Tensor, lam: Tensor) -> Tensor:
    """log(R(b) / R(a)), with R, a and b as in the class's docstring."""
    middle = pt.exp((pt.log(lam) + pt.log(x)) / 2 - pt.log(mean))
    half = pt.exp((pt.log(lam) - pt.log(x)) / 2)
    is_narrow = pt.lt(half, _NARROW * (1 + middle))
    step = pt.switch(is_narrow, half, 0.0) / math.sqrt(3)
    by_nodes = -half * (normal.mean_excess(middle - step) + normal.mean_excess(middle + step))
    direct = normal.log_mills(middle + half) - normal.log_mills(_score(x, mean, lam))
    return pt.switch(is_narrow, by_nodes, direct)
