"""The standard normal's tails, which several families are built on."""

import math

import numpy as np

from lifemix.families.base import LOG_ROOT_TWO_PI
from lifemix.families.logspace import Tensor, power_series, pt

_FAR = 20.0  # standard deviations; from here ten terms of Mills's ratio give every digit
_MILLS = np.cumprod(-np.arange(1.0, 20, 2))


def log_tail(z: Tensor) -> Tensor:
    """log P(Z > z)."""
    is_far, near, far, excess = _pieces(z)
    return pt.switch(is_far, pt.log((1 + excess) / far) - 0.5 * far * far - LOG_ROOT_TWO_PI, near)


def log_mills(z: Tensor) -> Tensor:
    """The log of Mills's ratio: P(Z > z) over the density at z."""
    is_far, near, far, excess = _pieces(z)
    z = pt.switch(is_far, 0.0, z)
    return pt.switch(is_far, pt.log((1 + excess) / far), near + 0.5 * z * z + LOG_ROOT_TWO_PI)


def mean_excess(z: Tensor) -> Tensor:
    """E(Z - z | Z > z), which is minus the slope of `log_mills`."""
    is_far, near, far, excess = _pieces(z)
    z = pt.switch(is_far, 0.0, z)
    hazard = pt.exp(-near - 0.5 * z * z - LOG_ROOT_TWO_PI)
    return pt.switch(is_far, -far * excess / (1 + excess), hazard - z)


def score(log_cdf: Tensor, log_sf: Tensor) -> Tensor:
    """The z whose tails have these logs."""
    distance = math.sqrt(2) * pt.erfcinv(2 * pt.exp(pt.minimum(log_cdf, log_sf)))
    return pt.switch(pt.lt(log_cdf, log_sf), -distance, distance)


def _pieces(z: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The parts of a tail: whether z is far out; if not, the log tail; if so, z and z R(z) - 1.

    R is Mills's ratio.
    """
    is_far, is_upper = pt.gt(z, _FAR), pt.gt(z, 0.0)
    distance = pt.switch(is_far, 0.0, pt.switch(is_upper, z, -z))
    tail = 0.5 * pt.erfc(distance / math.sqrt(2))
    near = pt.switch(is_upper, pt.log(pt.switch(is_upper, tail, 1.0)), pt.log1p(-tail))
    far = pt.switch(is_far, z, _FAR)
    return is_far, near, far, power_series(1 / (far * far), _MILLS, _MILLS.size)
