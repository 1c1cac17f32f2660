"""Arithmetic on logarithms that keeps its digits, and its gradients, in both tails.

Each branch of a switch gets an argument that is safe for it, because PyTensor's gradient passes
through the unused branch too.
"""

import math
from typing import Any, TypeAlias

import numpy as np

Tensor: TypeAlias = Any

_NEGLIGIBLE = -37.0  # exp of it is lost beside 1
_LARGEST_LOG = 709.0  # exp overflows just above it
_LOG_HALF = -math.log(2)
_MULTIPLIED_OUT = 16  # the engine takes higher powers by exp and log, which is slower


class _LazyTensorModule:
    """`pytensor.tensor`, imported at first use: a fit whose code is cached never needs it."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        import pytensor.tensor

        return getattr(pytensor.tensor, name)


pt: Any = _LazyTensorModule()


def exp(z: Tensor) -> Tensor:
    """Infinite, with a slope of 0, where it overflows."""
    overflows = pt.gt(z, _LARGEST_LOG)
    return pt.switch(overflows, math.inf, pt.exp(pt.switch(overflows, 0.0, z)))


def logaddexp(a: Tensor, b: Tensor) -> Tensor:
    """log(exp(a) + exp(b)). Either may be -inf."""
    a_leads = pt.gt(a, b)
    top, low = pt.switch(a_leads, a, b), pt.switch(a_leads, b, a)
    return top + pt.log1p(pt.exp(pt.switch(pt.eq(low, -math.inf), -math.inf, low - top)))


def softplus(z: Tensor) -> Tensor:
    """log(1 + exp(z))."""
    return logaddexp(0.0, z)


def log_softplus(z: Tensor) -> Tensor:
    """log(log(1 + exp(z)))."""
    is_tiny = pt.lt(z, _NEGLIGIBLE)
    return pt.switch(is_tiny, z, pt.log(softplus(pt.switch(is_tiny, 0.0, z))))


def log1mexp(z: Tensor) -> Tensor:
    """log(1 - exp(z)), for z below 0."""
    is_far = pt.lt(z, _LOG_HALF)
    far, near = pt.switch(is_far, z, -1.0), pt.switch(is_far, -1.0, z)
    return pt.switch(is_far, pt.log1p(-pt.exp(far)), pt.log(-pt.expm1(near)))


def log1mexp_exp(z: Tensor) -> Tensor:
    """log(1 - exp(-exp(z))): the log CDF, when z is the log of the cumulative hazard."""
    is_tiny = pt.lt(z, _NEGLIGIBLE)
    return pt.switch(is_tiny, z, log1mexp(-exp(pt.switch(is_tiny, 0.0, z))))


def log_expm1_exp(z: Tensor) -> Tensor:
    """log(exp(exp(z)) - 1), the inverse of `log_softplus`."""
    return exp(z) + log1mexp_exp(z)


def log_minus(log_p: Tensor, log_rest: Tensor) -> Tensor:
    """log(-log p), given the logs of p and of 1 - p."""
    is_tiny = pt.lt(log_rest, _NEGLIGIBLE)
    return pt.switch(is_tiny, log_rest, pt.log(-pt.switch(is_tiny, -1.0, log_p)))


def power_series(z: Tensor, coefficients: Tensor, terms: int) -> Tensor:
    """c[0] z + c[1] z**2 + ..., as one sum: PyTensor takes minutes to rewrite a nested one."""
    powers, z = np.arange(1.0, terms + 1), pt.shape_padright(z)
    if terms > _MULTIPLIED_OUT:
        return pt.sum(coefficients * z ** (powers // 2) * z ** (powers - powers // 2), axis=-1)
    return pt.sum(coefficients * z**powers, axis=-1)


def by_smaller_tail(log_p: Tensor, log_rest: Tensor) -> Tensor:
    """log p, from whichever of p and 1 - p is smaller, and so has kept its digits."""
    is_smaller = pt.lt(log_p, log_rest)
    return pt.switch(is_smaller, log_p, log1mexp(pt.switch(is_smaller, -1.0, log_rest)))
