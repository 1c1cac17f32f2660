"""The priors that can be written as text, one entry each."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifemix.families.base import LOG_ROOT_TWO_PI
from lifemix.families.logspace import Tensor, pt
from lifemix.model import tails

_POSITIVE = (0.0, math.inf)
_REAL = (-math.inf, math.inf)
_CENTRAL_95 = 2 * 1.959963984540054  # standard deviations


@dataclass(frozen=True)
class Kind:
    """One kind of prior, such as gamma. Each of its functions takes the prior's arguments last."""

    arguments: tuple[str, ...]
    support: tuple[float, float]
    kernel: Callable[..., Tensor]  # the log density at x, but for a constant
    log_area: Callable[..., float]  # of the kernel over (low, high); inf for an improper prior
    draw: Callable[..., Any]  # (rng, size, low, high)
    signed: tuple[str, ...] = ()  # the arguments that need not be above zero


def log_multivariate_beta(*concentrations: float) -> float:
    return sum(map(math.lgamma, concentrations)) - math.lgamma(sum(concentrations))


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


def _normal_area(low: float, high: float, mu: float, sigma: float) -> float:
    a, b = ((end - mu) / (sigma * math.sqrt(2)) for end in (low, high))
    if b < 0:  # erfc is precise on the right only
        a, b = -b, -a
    return _log(0.5 * (math.erfc(a) - math.erfc(b))) + math.log(sigma) + LOG_ROOT_TWO_PI


def _normal_draw(rng: Any, size: Any, low: float, high: float, mu: float, sigma: float) -> Any:
    if (low, high) == _REAL:
        return rng.normal(mu, sigma, size)
    return tails.normal(mu, sigma).draw(rng, size, low, high)


def _gamma_area(low: float, high: float, shape: float, rate: float) -> float:
    whole = math.lgamma(shape) - shape * math.log(rate)
    if (low, high) == _POSITIVE:
        return whole
    return whole + _log(tails.gamma(shape, rate).share(low, high))


def _gamma_draw(rng: Any, size: Any, low: float, high: float, shape: float, rate: float) -> Any:
    if (low, high) == _POSITIVE:
        return rng.gamma(shape, 1 / rate, size)
    return tails.gamma(shape, rate).draw(rng, size, low, high)


def _beta_area(low: float, high: float, a: float, b: float) -> float:
    share = 0.0 if (low, high) == (0, 1) else _log(tails.beta(a, b).share(low, high))
    return log_multivariate_beta(a, b) + share


def _beta_draw(rng: Any, size: Any, low: float, high: float, a: float, b: float) -> Any:
    if (low, high) == (0, 1):
        return rng.beta(a, b, size)
    return tails.beta(a, b).draw(rng, size, low, high)


def _normal_kernel(x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
    return -0.5 * pt.square((x - mu) / sigma)


def _lognormal_kernel(x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
    return _normal_kernel(pt.log(x), mu, sigma) - pt.log(x)


def _lognormal_area(low: float, high: float, mu: float, sigma: float) -> float:
    return _normal_area(_log(low), _log(high), mu, sigma)


def _lognormal_draw(rng: Any, size: Any, low: float, high: float, mu: float, sigma: float) -> Any:
    return math.e ** _normal_draw(rng, size, _log(low), _log(high), mu, sigma)


def lognormal_between(low: Any, high: Any, log: Callable[[Any], Any] = math.log) -> tuple[Any, Any]:
    """The mu and sigma of the lognormal whose central 95% is this range."""
    return (log(low) + log(high)) / 2, (log(high) - log(low)) / _CENTRAL_95


def _inverted(low: float, high: float) -> tuple[float, float]:
    return 1 / high, 1 / low if low else math.inf


_FLAT = Kind(
    (),
    _REAL,
    lambda x, *_: 0.0,
    lambda low, high, *_: math.log(high - low),
    lambda rng, size, low, high, *_: rng.uniform(low, high, size),
)
KINDS = {
    "between": Kind(
        ("low", "high"),
        _POSITIVE,
        lambda x, low, high: _lognormal_kernel(x, *lognormal_between(low, high, pt.log)),
        lambda low, high, *range_: _lognormal_area(low, high, *lognormal_between(*range_)),
        lambda rng, size, low, high, *range_: _lognormal_draw(
            rng, size, low, high, *lognormal_between(*range_)
        ),
    ),
    "gamma": Kind(
        ("shape", "rate"),
        _POSITIVE,
        lambda x, shape, rate: (shape - 1) * pt.log(x) - rate * x,
        _gamma_area,
        _gamma_draw,
    ),
    "inverse_gamma": Kind(
        ("shape", "scale"),
        _POSITIVE,
        lambda x, shape, scale: -(shape + 1) * pt.log(x) - scale / x,
        lambda low, high, shape, scale: _gamma_area(*_inverted(low, high), shape, scale),
        lambda rng, size, low, high, shape, scale: (
            1 / np.maximum(_gamma_draw(rng, size, *_inverted(low, high), shape, scale), 1e-308)
        ),
    ),
    "beta": Kind(
        ("a", "b"),
        (0.0, 1.0),
        lambda x, a, b: (a - 1) * pt.log(x) + (b - 1) * pt.log1p(-x),
        _beta_area,
        _beta_draw,
    ),
    # `read_prior` cuts a uniform prior's support to its arguments.
    "uniform": replace(_FLAT, arguments=("low", "high"), signed=("low", "high")),
    "normal": Kind(("mu", "sigma"), _REAL, _normal_kernel, _normal_area, _normal_draw, ("mu",)),
    "lognormal": Kind(
        ("mu", "sigma"), _POSITIVE, _lognormal_kernel, _lognormal_area, _lognormal_draw, ("mu",)
    ),
    "halfnormal": Kind(
        ("sigma",),
        _POSITIVE,
        lambda x, sigma: _normal_kernel(x, 0.0, sigma),
        lambda low, high, sigma: _normal_area(low, high, 0.0, sigma),
        lambda rng, size, low, high, sigma: _normal_draw(rng, size, low, high, 0.0, sigma),
    ),
    "flat": _FLAT,
    "reciprocal": Kind(
        (),
        _POSITIVE,
        lambda x: -pt.log(x),
        lambda low, high: math.log(_log(high) - _log(low)),
        lambda rng, size, low, high: math.e ** rng.uniform(_log(low), _log(high), size),
    ),
}
