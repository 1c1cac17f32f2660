"""Where a curve turns, and its shape in words."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats

_NOISE = 1e-10  # a smaller change in a curve's logarithm is rounding, not a turn
_NAMES = {
    (): "constant",
    (1,): "rising",
    (-1,): "falling",
    (-1, 1): "bathtub",
    (1, -1): "upside-down bathtub",
}


@dataclass(frozen=True)
class Course:
    """The shape of a curve: its `directions` in turn (1 up, -1 down), and its turning points."""

    directions: tuple[int, ...]
    turns: tuple[float, ...]

    @property
    def peaks(self) -> tuple[float, ...]:
        return tuple(t for t, way in zip(self.turns, self.directions, strict=False) if way > 0)

    @property
    def name(self) -> str:
        ways = ("rising" if way > 0 else "falling" for way in self.directions)
        return _NAMES.get(self.directions) or ", then ".join(ways)

    def in_words(self) -> str:
        """The shape as a phrase, such as `falls until 12.5, then rises`."""
        ends = [f" until {turn:.4g}" for turn in self.turns]
        verbs = ("rises" if way > 0 else "falls" for way in self.directions)
        legs = (verb + end for verb, end in zip(verbs, [*ends, ""], strict=False))
        return ", then ".join(legs) or "is constant"


def course(log_curve: Callable[[Floats], Floats], times: Floats) -> Course:
    """Find where a curve rises and falls, on sorted `times` close enough to show every turn."""
    logs = log_curve(times)
    times, logs = times[np.isfinite(logs)], logs[np.isfinite(logs)]
    directions: list[int] = []
    turns = []
    extreme, before = 0, 0  # the furthest point of this leg, and the last clearly short of it
    values = logs.tolist()
    for i, value in enumerate(values):
        change = value - values[extreme]
        is_clear = abs(change) > _NOISE * (1 + abs(value))
        if directions and change * directions[-1] > 0:
            extreme, before = i, extreme if is_clear else before
        elif is_clear:
            if directions:
                turns.append(_turning_point(log_curve, directions[-1], times[before], times[i]))
            directions.append(1 if change > 0 else -1)
            extreme, before = i, extreme
    return Course(tuple(directions), tuple(turns))


def _turning_point(
    log_curve: Callable[[Floats], Floats], way: int, low: float, high: float
) -> float:
    """The time of the maximum (`way` 1) or minimum (-1) in a range, by ever finer grids."""
    for _ in range(7):
        times = np.geomspace(low, high, 33)
        best = int(np.clip(np.nanargmax(way * log_curve(times)), 1, 31))
        low, high = times[best - 1], times[best + 1]
    return float(times[best])
