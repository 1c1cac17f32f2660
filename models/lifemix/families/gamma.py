from statistics import NormalDist

import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import Family, Parameter
from lifemix.families.logspace import Tensor, log1mexp, power_series, pt

_SERIES_UP_TO, _SERIES_TERMS = 3.0, 30  # 3**30 / 30! is below rounding
_DROP = 38.0  # an integrand is followed until its log has fallen by this much
_NODES = 32  # of the Gauss–Legendre rule over that range


class Gamma(Family):
    """f = x^(shape - 1) exp(-x / scale) / (Gamma(shape) scale^shape)

    PyTensor's incomplete gamma functions underflow in the tails and have no higher derivatives in
    the shape, so the tails are computed here from elementary functions.
    """

    name = "gamma"
    parameters = (
        Parameter("shape", meaning="below 1, a falling hazard; above 1, a rising one"),
        Parameter("scale", meaning="the mean life divided by the shape", time_power=1),
    )

    def logpdf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        log_z = pt.log(x) - pt.log(scale)
        return shape * log_z - x / scale - pt.gammaln(shape) - pt.log(x)

    def logsf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        log_tail, is_upper = self._one_tail(x, shape, scale)
        return pt.switch(is_upper, log_tail, log1mexp(log_tail))

    def logcdf(self, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        log_tail, is_upper = self._one_tail(x, shape, scale)
        return pt.switch(is_upper, log1mexp(log_tail), log_tail)

    def rough_log_quantile(self, share: float, shape: Tensor, scale: Tensor) -> Tensor:
        """The larger of two approximations: the series' first term, and Wilson–Hilferty."""
        early = (np.log(share) + pt.gammaln(shape + 1)) / shape
        root = 1 - 1 / (9 * shape) + NormalDist().inv_cdf(share) / (3 * pt.sqrt(shape))
        late = pt.log(shape) + 3 * pt.log(pt.maximum(root, 0.0))
        return pt.log(scale) + pt.maximum(early, late)

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        shape = shape_of_log_variance(log_sd**2)
        return shape, np.exp(log_median + 1 / (3 * shape)) / shape

    def _one_tail(self, x: Tensor, shape: Tensor, scale: Tensor) -> tuple[Tensor, Tensor]:
        """The log of one tail, as x f(x) times a ratio, and whether it is the upper one."""
        z = pt.minimum(x / scale, np.float64(1e300))  # an infinite z would give NaN
        is_small = pt.lt(z, _SERIES_UP_TO)
        small, large = pt.switch(is_small, z, 1.0), pt.switch(is_small, _SERIES_UP_TO, z)
        ratio = pt.switch(is_small, _kummer_series(shape, small), _outward_integral(shape, large))
        is_upper = pt.switch(is_small, 0, pt.gt(z, shape))
        return self.logpdf(x, shape, scale) + pt.log(x) + pt.log(ratio), is_upper


def shape_of_log_variance(variance: Floats) -> Floats:
    """Roughly, the shape of a gamma variable whose log has this variance."""
    return np.asarray((1 + np.sqrt(1 + 4 * variance)) / (2 * variance))


def _kummer_series(shape: Tensor, z: Tensor) -> Tensor:
    """The sum of z**n / (shape (shape + 1) ... (shape + n))."""
    logs = pt.log(pt.shape_padright(shape, 2) + np.arange(1.0, _SERIES_TERMS + 1))
    log_products = pt.sum(pt.switch(np.tri(_SERIES_TERMS, dtype=bool), logs, 0.0), axis=-1)
    return (1 + power_series(z, pt.exp(-log_products), _SERIES_TERMS)) / shape


def _outward_integral(shape: Tensor, z: Tensor) -> Tensor:
    """The density of log life, relative to its value at z, integrated away from its peak."""
    from pytensor.gradient import disconnected_grad

    direction = pt.switch(pt.gt(z, shape), 1.0, -1.0)
    reach = direction * _DROP / (pt.abs(z - shape) + pt.sqrt(z * (_DROP / 2)))
    for _ in range(4):  # Newton's method, on a convex function
        reach -= (z * pt.expm1(reach) - shape * reach - _DROP) / (z * pt.exp(reach) - shape)
    reach = disconnected_grad(reach)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    steps = pt.shape_padright(reach) * ((nodes + 1) / 2)
    logs = pt.shape_padright(shape) * steps - pt.shape_padright(z) * pt.expm1(steps)
    return direction * reach * pt.sum(pt.exp(logs) * (weights / 2), axis=-1)
