import math

import numpy as np

from lifemix.arrays import Floats
from lifemix.families.base import GUMBEL_SD, LOG_TWO, Family, Parameter
from lifemix.families.logspace import (
    Tensor,
    by_smaller_tail,
    exp,
    log1mexp_exp,
    log_expm1_exp,
    log_minus,
    log_softplus,
    logaddexp,
    power_series,
    pt,
)

_SMALL = 0.05  # below it, series replace the formulas that are 0 / 0 at xi = 0
_LOG_SERIES = (-1.0) ** np.arange(1, 14) / np.arange(2, 15)
_EXP_SERIES = 1 / np.cumprod(np.arange(2.0, 11))
_HUGE_LOG_Y = 800.0  # a log y at which G is 0 and 1 - G is 1


class Gev(Family):
    """F = exp(-(1 + xi (x - loc) / scale)^(-1 / xi)), given x > 0: generalized extreme value

    Below, G = exp(-y) is that formula before it is cut at 0, and y0 is y at age 0.
    """

    name = "gev"
    parameters = (
        Parameter("loc", low=-math.inf, meaning="the value that 63% exceed", time_power=1),
        Parameter("scale", meaning="the spread about loc", time_power=1),
        Parameter("xi", low=-math.inf, meaning="above 0, a heavy tail; below 0, a last value"),
    )
    has_moving_support = True

    def logpdf(self, x: Tensor, loc: Tensor, scale: Tensor, xi: Tensor) -> Tensor:
        is_inside, reduced = _reduced(x - loc, scale, xi)
        log_kept = log1mexp_exp(_at_zero(loc, scale, xi)[1])
        inside = -pt.log(scale) - (1 + xi) * reduced - exp(-reduced) - log_kept
        return pt.switch(is_inside, inside, -math.inf)

    def logsf(self, x: Tensor, loc: Tensor, scale: Tensor, xi: Tensor) -> Tensor:
        is_inside, log_cdf, log_sf = _tails(x, loc, scale, xi)
        outside = pt.switch(pt.gt(xi, 0), 0.0, -math.inf)
        return pt.switch(is_inside, by_smaller_tail(log_sf, log_cdf), outside)

    def logcdf(self, x: Tensor, loc: Tensor, scale: Tensor, xi: Tensor) -> Tensor:
        is_inside, log_cdf, log_sf = _tails(x, loc, scale, xi)
        outside = pt.switch(pt.gt(xi, 0), -math.inf, 0.0)
        return pt.switch(is_inside, by_smaller_tail(log_cdf, log_sf), outside)

    def quantile(
        self, log_cdf: Tensor, log_sf: Tensor, loc: Tensor, scale: Tensor, xi: Tensor
    ) -> Tensor:
        is_cut, log_y0 = _at_zero(loc, scale, xi)
        log_kept = log1mexp_exp(log_y0)
        log_rest = log_sf + log_kept
        log_g = by_smaller_tail(logaddexp(-exp(log_y0), log_cdf + log_kept), log_rest)
        from_loc = loc + scale * _expanded(-log_minus(log_g, log_rest), xi)
        # Near age 0 that sum cancels, so go by the share of y0 that is used up.
        bounded = pt.minimum(log_y0, 20.0)
        log_used = log_softplus(log_cdf + log_expm1_exp(bounded)) - bounded
        is_early = is_cut & pt.lt(log_used, -LOG_TWO) & pt.lt(log_y0, 20.0)
        used = pt.exp(pt.switch(is_early, log_used, -1.0))
        from_zero = (scale - xi * loc) * _expanded(-pt.log1p(-used), xi)
        return pt.maximum(pt.switch(is_early, from_zero, from_loc), 0.0)

    def moment_limit(self, loc: Floats, scale: Floats, xi: Floats) -> Floats:
        return np.where(np.greater(xi, 0), 1 / np.maximum(xi, 1e-300), math.inf)

    def start(self, log_median: Floats, log_sd: Floats) -> tuple[Floats, ...]:
        median = np.exp(log_median)
        scale = median * np.tanh(log_sd) / GUMBEL_SD
        # With xi so near 0, no failure lies outside the support.
        return median + scale * np.log(LOG_TWO), scale, np.full(scale.shape, 0.02)


def _reduced(gap: Tensor, width: Tensor, xi: Tensor) -> tuple[Tensor, Tensor]:
    """Whether 1 + xi gap / width is positive, and its log over xi (the reduced variate) or 0."""
    reach = xi * gap
    is_inside, is_small = pt.gt(width + reach, 0), pt.lt(pt.abs(reach), _SMALL * width)
    near, little = (pt.switch(is_small, each, 0.0) / width for each in (gap, reach))
    series = near * (1 + power_series(little, _LOG_SERIES, _LOG_SERIES.size))
    log_ratio = pt.log(width + pt.switch(is_inside, reach, 0.0)) - pt.log(width)
    return is_inside, pt.switch(is_small, series, log_ratio / pt.switch(is_small, 1.0, xi))


def _expanded(reduced: Tensor, xi: Tensor) -> Tensor:
    """(exp(xi reduced) - 1) / xi, which inverts `_reduced`."""
    power = xi * reduced
    is_small = pt.lt(pt.abs(power), _SMALL)
    series = 1 + power_series(pt.switch(is_small, power, 0.0), _EXP_SERIES, _EXP_SERIES.size)
    return pt.switch(is_small, reduced * series, pt.expm1(power) / pt.switch(is_small, 1.0, xi))


def _at_zero(loc: Tensor, scale: Tensor, xi: Tensor) -> tuple[Tensor, Tensor]:
    """Whether G gives negative ages any probability, and log y0."""
    is_inside, reduced = _reduced(-loc, scale, xi)
    is_cut = is_inside & pt.lt(-reduced, _HUGE_LOG_Y)
    return is_cut, pt.switch(is_cut, -reduced, _HUGE_LOG_Y)


def _tails(x: Tensor, loc: Tensor, scale: Tensor, xi: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Whether x is in the support; and there log F and log S, each precise while it is small."""
    is_inside, reduced = _reduced(x - loc, scale, xi)
    is_cut, log_y0 = _at_zero(loc, scale, xi)
    is_paired = is_cut & is_inside
    # G(x) - G(0) = G(x) (1 - exp(y - y0)), and y0 - y = y0 (1 - exp(-fall)).
    width = pt.switch(is_paired, scale - xi * loc, 1.0)
    fall = _reduced(x, width, xi)[1]
    is_tiny = pt.lt(fall, 1e-30)
    log_fall = pt.switch(is_tiny, pt.log(x) - pt.log(width), pt.log(pt.switch(is_tiny, 1.0, fall)))
    log_share = log1mexp_exp(pt.switch(is_paired, log_y0 + log1mexp_exp(log_fall), _HUGE_LOG_Y))
    log_kept = log1mexp_exp(log_y0)
    return is_inside, log_share - exp(-reduced) - log_kept, log1mexp_exp(-reduced) - log_kept
