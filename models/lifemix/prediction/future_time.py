"""The quantiles and the shortest interval of a random time, from its distribution function."""

import math
from collections.abc import Callable

import numpy as np

from lifemix.arrays import Floats

_LOG_RANGE = 700.0  # a time whose log is beyond ± this counts as 0 or infinite
# An interval's position is the log of the ratio of its lower tail's probability to its upper's.
_POSITIONS = np.linspace(-14, 14, 1401)
_FIRST_POSITIONS = (-8.0, -4.0, -2.0, 2.0, 4.0)  # the positions at which the search starts
_OFFSETS = (0.0, 0.0, 0.25, -0.25, 0.0, 0.0)  # nodes on either side of the best fix the slope there
_LEAST_STEP = 2e-3  # in normal scores; closer nodes would interpolate rounding errors
_NEXT_TO_ZERO = 1e-4  # a lower end under this share of the upper end becomes 0


class FutureTime:
    """A random time with the CDF `chance_by`, whose values are cached as they are costly.

    `guess` is a typical value. `ever` is the chance that the time is finite.
    """

    def __init__(self, chance_by: Callable[[float], float], guess: float, ever: float) -> None:
        self.ever, self._chance_by, self._start = ever, chance_by, math.log(guess)
        self._known: dict[float, float] = {}

    def quantile(self, level: float, near: float | None = None) -> float:
        """The time with this CDF, or else infinity. `near` is a close guess of its log."""
        from scipy.optimize import brentq
        from scipy.special import ndtri

        def gap(log_time: float) -> float:
            # In normal scores the curve is nearly straight, so few steps are needed.
            chance = np.clip(self._chance(log_time), level / 1e9, 1 - 1e-16)
            return float(ndtri(chance) - ndtri(level))

        if level >= self.ever:
            return math.inf
        start, step = (self._start, 1.0) if near is None else (near, 1e-3)
        direction = 1.0 if self._chance(start) < level else -1.0
        inner = outer = start
        while (self._chance(outer) < level) == (direction > 0):
            if direction * outer >= _LOG_RANGE:
                return math.inf if direction > 0 else 0.0
            inner, outer = outer, min(max(outer + direction * step, -_LOG_RANGE), _LOG_RANGE)
            step *= 2
        return math.exp(brentq(gap, inner, outer, xtol=1e-7))

    def shortest(self, level: float) -> tuple[float, float] | None:
        """The shortest interval that holds `level`, or None if every such interval is infinite.

        It is sought on an interpolated quantile function, which each round refines at its ends.
        """
        from scipy.special import expit

        outside = self.ever - level
        if outside <= 0:
            return None
        ends = self.quantile(outside / 2), self.quantile(outside / 2 + level)
        if ends[1] == math.inf:
            return None
        if ends[0] == 0 or len(self._nodes()[0]) < 2:
            return ends
        for position in _FIRST_POSITIONS:
            self._refine(outside * expit(position) + np.array([0, level]))
        below = outside * expit(_POSITIONS)
        for offset in _OFFSETS:
            lengths = np.exp(self._log_times(below + level)) - np.exp(self._log_times(below))
            position = _POSITIONS[lengths.argmin()] + offset
            log_low, log_high = self._refine(outside * expit(position) + np.array([0, level]))
        # The end with the smaller tail stays, and the other makes the chance between them exact.
        if position > 0 and self._chance(log_high) > level:
            low, high = self.quantile(self._chance(log_high) - level, log_low), math.exp(log_high)
        else:
            low = math.exp(log_low) * (log_low - log_high > math.log(_NEXT_TO_ZERO))
            high = self.quantile(level + (low and self._chance(log_low)), log_high)
        return (low, high) if high - low <= ends[1] - ends[0] else ends

    def _chance(self, log_time: float) -> float:
        if log_time not in self._known:
            self._known[log_time] = self._chance_by(math.exp(log_time))
        return self._known[log_time]

    def _refine(self, levels: Floats) -> list[float]:
        """Interpolate the log times at these levels, and evaluate the CDF there for new nodes."""
        log_times: list[float] = self._log_times(levels).tolist()
        for log_time in log_times:
            self._chance(log_time)
        return log_times

    def _nodes(self) -> tuple[Floats, Floats]:
        """The interpolation nodes: rising normal scores of the cached CDF values, and log times."""
        from scipy.special import ndtri

        nodes: list[tuple[float, float]] = []
        for log_time, chance in sorted(self._known.items()):
            score = float(ndtri(chance / self.ever))
            if abs(score) < 7 and (not nodes or score > nodes[-1][0] + _LEAST_STEP):
                nodes.append((score, log_time))
        scores, log_times = np.reshape(nodes, (-1, 2)).T
        return scores, log_times

    def _log_times(self, levels: Floats) -> Floats:
        """Log quantiles by PCHIP between the nodes and linearly beyond, kept inside the support."""
        from scipy.interpolate import PchipInterpolator
        from scipy.special import ndtri

        (scores, log_times), asked = self._nodes(), ndtri(levels / self.ever)
        inside = np.clip(asked, scores[0], scores[-1])
        slopes = np.diff(log_times) / np.diff(scores)
        beyond = (asked - inside) * np.where(asked < inside, slopes[0], slopes[-1])
        too_early = [at for at, chance in self._known.items() if chance < 1e-11]
        least = (max(too_early) + log_times[0]) / 2 if too_early else -_LOG_RANGE
        too_late = [at for at, chance in self._known.items() if chance > self.ever - 1e-11]
        most = (min(too_late) + log_times[-1]) / 2 if too_late else _LOG_RANGE
        found = PchipInterpolator(scores, log_times)(inside) + beyond
        return np.asarray(np.clip(found, least, most))
