"""The mean life of a model, or its mean residual life, at many parameter values at once."""

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.curves import Curves
from lifemix.engine.roots import solve_rising

_FARTHEST_HAZARD = 500.0  # tails are continued as powers beyond this cumulative hazard
_LEAST_LOG = -700.0  # of a survival; below it, a quantile formula that takes its exp underflows
# Steps of the quadrature. They are fixed, so that the result stays smooth in the parameters.
_STEP = 0.2  # gives five digits or more
_STEP_ACROSS_KINKS = 0.025  # a change of stress bends the quantile function; this gives four
FINE_STEP = 0.005  # for a single distribution, where the cost does not matter


def residual_means(curves: Curves, theta: Floats, age: float, step: float | None = None) -> Floats:
    """The mean residual life at `age`, for each point. At age 0 it is the mean life."""
    model = curves.model
    step = step or (_STEP_ACROSS_KINKS if curves.has_changing_stress else _STEP)
    if model.has_immortals:
        return np.full(len(theta), np.inf)
    powers = curves.moment_limits(theta)
    if model.competing:
        return _residual_mean(curves, theta, age, 0, np.sum(powers, axis=0), step)
    total, log_weights = np.zeros(len(theta)), curves.log_weights(theta)
    for j, power in enumerate(powers, 1):
        with np.errstate(invalid="ignore"):
            log_share = (curves.logsf(theta, age, j) - curves.logsf(theta, age))[:, 0]
            share = np.exp(log_weights[:, j - 1] + log_share)
            total += np.where(
                share > 0, share * _residual_mean(curves, theta, age, j, power, step), 0.0
            )
    return total


def _residual_mean(
    curves: Curves, theta: Floats, age: float, component: int, power: Floats, step: float
) -> Floats:
    """The mean residual life of one component, or of competing risks (0), by quadrature.

    The variable is the further cumulative hazard, a unit exponential whatever the scale and shape,
    and the rule is double-exponential. Survival falls as time to the minus `power` in the far tail.
    """
    u = np.arange(-3.4, 16.0, step)
    hazards = np.exp(u - np.exp(-u))
    log_widths = np.log(step * hazards * (1 + np.exp(-u))) - hazards
    near = hazards < _FARTHEST_HAZARD
    log_sf = curves.logsf(theta, age, component) - hazards[near]
    log_lives = np.full((len(theta), hazards.size), np.inf)
    with np.errstate(all="ignore"):
        lives = curves.invert(theta, np.log(-np.expm1(log_sf)), log_sf, component)
        is_lost = (log_sf[:, 0] < _LEAST_LOG) & (log_sf[:, 0] > -np.inf) & np.isinf(lives[:, -1])
        if is_lost.any():
            lives[is_lost] = _far_ages(curves, theta[is_lost], log_sf[is_lost], age, component)
        log_lives[:, near] = np.log(np.maximum(lives - age, 0.0))
        last = np.maximum((log_lives < np.inf).sum(axis=1, keepdims=True) - 1, 0)
        beyond = np.take_along_axis(log_lives, last, 1) + (hazards - hazards[last]) / power[:, None]
        means = np.exp(np.where(log_lives < np.inf, log_lives, beyond) + log_widths).sum(axis=1)
    return np.where(power > 1, means, np.inf)


def _far_ages(curves: Curves, theta: Floats, log_sf: Floats, age: float, component: int) -> Floats:
    """The ages past `age` at which log survival is `log_sf`, found without the quantile formula."""
    points, wanted = theta.repeat(log_sf.shape[1], axis=0), log_sf.ravel()

    def gap(log_x: Floats, which: Ints) -> tuple[Floats, Floats]:
        at = points[which], np.exp(log_x)[:, None], component
        reached = curves.logsf(*at)[:, 0]
        return wanted[which] - reached, np.exp(log_x + curves.logpdf(*at)[:, 0] - reached)

    return np.exp(solve_rising(gap, np.full(wanted.size, np.log(age)))).reshape(log_sf.shape)
