"""Evaluate a likelihood again on finer rows, wherever compressed data make it suspiciously high."""

from collections.abc import Iterator

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.compression import TOLERANCE
from lifemix.engine.target import Target
from lifemix.rows.table import Data

# In log-likelihood, over the main mode. A real point seldom gains so much, so few are re-evaluated.
_SUSPICIOUS_GAIN = 2.0


class Refinement:
    """The log-likelihood of compressed data, checked on finer rows wherever it beats the mode.

    A narrow component can sit on one weighted row, and gain what the full data would not give it.
    """

    def __init__(self, target: Target, finer: Iterator[Data], mode: Floats) -> None:
        """`finer` gives ever more rows for the same data. Each is made only if it is needed."""
        self._target, self._finer, self._mode = target, finer, mode
        self._at_mode = float(target.log_likelihood(mode).value[0])
        self._made: list[tuple[Target, float]] = []

    def log_likelihood(self, points: Floats) -> Floats:
        values, bar = self._target.log_likelihood(points).value, self._at_mode + _SUSPICIOUS_GAIN
        suspects, levels = np.flatnonzero(values > bar), self._levels()
        while suspects.size and (level := next(levels, None)):
            target, offset = level
            found = target.log_likelihood(points[suspects]).value + offset
            has_moved = np.abs(found - values[suspects]) > TOLERANCE
            # One low value does not settle it: a true cluster can fall between that level's rows.
            was_high = np.maximum(found, values[suspects]) > bar
            values[suspects] = found
            suspects = suspects[has_moved & was_high]
        return values

    def _levels(self) -> Iterator[tuple[Target, float]]:
        """Each finer level's target, and the constant that makes it agree at the mode.

        Compression changes an interval's term by a constant.
        """
        yield from self._made
        for rows in self._finer:
            target = Target(self._target.model, rows)
            self._made.append((target, self._at_mode - target.log_likelihood(self._mode).value[0]))
            yield self._made[-1]
