import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import Family, Parameter
from lifemix.families.logspace import Tensor, by_smaller_tail, pt
from lifemix.families.lomax import Lomax

_LOMAX = Lomax()


class TransmutedLomax(Family):
    """F = (1 - u)(1 + lam u), with u = (1 + beta x)^-alpha"""

    name = "transmuted_lomax"
    parameters = (
        Parameter("alpha", meaning="the smaller, the heavier the tail of long lives"),
        Parameter("beta", meaning="a rate: the larger, the shorter the lives", time_power=-1),
        Parameter("lam", -1.0, 1.0, "0 is the Lomax; above 0, lives are shorter"),
    )

    def logpdf(self, x: Tensor, alpha: Tensor, beta: Tensor, lam: Tensor) -> Tensor:
        base = _LOMAX.logsf(x, alpha, beta), _LOMAX.logcdf(x, alpha, beta)
        return _LOMAX.logpdf(x, alpha, beta) + _log_blend(*base, 1 + lam, 1 - lam)

    def logsf(self, x: Tensor, alpha: Tensor, beta: Tensor, lam: Tensor) -> Tensor:
        log_cdf, log_sf = _tails(x, alpha, beta, lam)
        return by_smaller_tail(log_sf, log_cdf)

    def logcdf(self, x: Tensor, alpha: Tensor, beta: Tensor, lam: Tensor) -> Tensor:
        return by_smaller_tail(*_tails(x, alpha, beta, lam))

    def quantile(
        self, log_cdf: Tensor, log_sf: Tensor, alpha: Tensor, beta: Tensor, lam: Tensor
    ) -> Tensor:
        log_u, log_rest = _log_root(log_sf, -lam), _log_root(log_cdf, lam)
        return _LOMAX.quantile(log_rest, by_smaller_tail(log_u, log_rest), alpha, beta)

    def moment_limit(self, alpha: Floats, beta: Floats, lam: Floats) -> Floats:
        return np.where(lam == 1, 2 * alpha, alpha)

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        lam = np.clip(log_sd - 1.4, -0.8, 0.6)  # only a negative lam makes lives alike
        alpha, beta = _LOMAX.start(log_median, log_sd)
        return alpha, beta * np.exp(-0.75 * lam), lam


def _tails(x: Tensor, alpha: Tensor, beta: Tensor, lam: Tensor) -> tuple[Tensor, Tensor]:
    """The log CDF and the log survival, each precise while it is small."""
    log_u, log_rest = _LOMAX.logsf(x, alpha, beta), _LOMAX.logcdf(x, alpha, beta)
    log_cdf = log_rest + _log_blend(log_u, log_rest, 1 + lam, 1.0)
    return log_cdf, log_u + _log_blend(log_u, log_rest, 1.0, 1 - lam)


def _log_blend(log_u: Tensor, log_rest: Tensor, early: Tensor, late: Tensor) -> Tensor:
    """log(early u + late (1 - u)). No term is negative, so nothing cancels."""
    total = early * pt.exp(log_u) - late * pt.expm1(log_u)
    underflows = pt.lt(total, 1e-100)  # only when lam is -1 or 1, so that one term is all there is
    alone = pt.switch(pt.gt(late, 0), log_rest, log_u)
    return pt.log(pt.switch(underflows, early + late, total)) + pt.switch(underflows, alone, 0.0)


def _log_root(log_p: Tensor, lam: Tensor) -> Tensor:
    """log v, where v (1 + lam - lam v) = p."""
    root = pt.sqrt(pt.maximum((1 + lam) ** 2 - 4 * lam * pt.exp(log_p), 0.0))
    return pt.switch(pt.eq(lam, -1), log_p / 2, log_p - pt.log((1 + lam + root) / 2))
