"""Find the roots of many increasing functions of log time at once."""

from collections.abc import Callable

import numpy as np

from lifemix.arrays import Floats, Ints

_LOG_RANGE = 700.0  # beyond it, a time is 0 or infinite
_TOLERANCE = 1e-14  # in log time; about the limit of double precision


def solve_rising(
    function: Callable[[Floats, Ints], tuple[Floats, Floats]], start: Floats
) -> Floats:
    """The roots of increasing functions, by Newton's method safeguarded with bisection.

    `function(x, which)` gives the values and slopes of the problems numbered `which`.
    """
    roots, which = np.array(start, dtype=float), np.arange(start.size)
    low, high = np.full(start.size, -np.inf), np.full(start.size, np.inf)
    x, last_step = roots.copy(), np.full(start.size, 8.0)
    with np.errstate(all="ignore"):
        for _ in range(200):
            value, slope = function(x, which)
            low, high = np.where(value <= 0, x, low), np.where(value >= 0, x, high)
            newton, is_open = x - value / slope, np.isinf(high - low)
            # Steps that do not shrink mean slow progress in a tail: double the step, or bisect.
            is_good = (low <= newton) & (newton <= high) & (abs(newton - x) <= 0.6 * last_step)
            is_good &= np.isfinite(slope)
            stride = x - np.sign(value) * np.maximum(2 * last_step, 1.0)
            ahead = np.where(is_good, newton, np.where(is_open, stride, (low + high) / 2))
            ahead = np.clip(ahead, -_LOG_RANGE, _LOG_RANGE)
            last_step = abs(ahead - x)
            roots[which] = np.where(np.isnan(value), np.nan, ahead)
            going = (last_step > _TOLERANCE * (1 + abs(x))) & ~np.isnan(value)
            if not going.any():
                break
            x, low, high, last_step, which = (
                a[going] for a in (ahead, low, high, last_step, which)
            )
        return np.where(abs(roots) >= _LOG_RANGE, roots * np.inf, roots)
