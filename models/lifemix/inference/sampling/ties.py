"""Components that have collapsed onto one tied failure time.

Exact ties come from rounding, yet the likelihood of a component grows without bound as it narrows
onto one. Such modes describe the rounding, so the samplers keep out of them.
"""

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.curves import Curves
from lifemix.inference.search.spikes import log_widths
from lifemix.model.spec import Model
from lifemix.rows.table import Data
from lifemix.rows.tally import tally

_LEAST_TIE = 4
_NEEDLE = 0.03  # an interquartile range of log life: a Weibull shape above 50


class Ties:
    def __init__(self, model: Model, data: Data) -> None:
        self.model = model
        self.times, self.counts = tally(data.lower[data.is_exact], data.count[data.is_exact])

    @property
    def heaviest(self) -> float | None:
        """The most tied time, if a component could collapse onto it."""
        if self.model.k == 1 or self.counts.max(initial=0) < _LEAST_TIE:
            return None
        return float(self.times[self.counts.argmax()])

    def covered(self, theta: Floats) -> Bools:
        """(point, component): it sits by a tied time, and is too narrow to reach another time."""
        found = np.zeros((len(theta), self.model.k), dtype=bool)
        if self.heaviest is not None:
            gaps = np.diff(self.times, prepend=0.0, append=np.inf)
            room, borders = np.minimum(gaps[:-1], gaps[1:]), self.times[:-1] + gaps[1:-1] / 2
            for j in range(self.model.k):
                low, middle, high = Curves(self.model).quantile(theta, [0.1, 0.5, 0.9], j + 1).T
                nearest = np.searchsorted(borders, middle)
                with np.errstate(invalid="ignore"):
                    is_near = abs(middle - self.times[nearest]) <= room[nearest]
                    is_narrow = high - low < room[nearest]
                found[:, j] = is_near & is_narrow & (self.counts[nearest] >= _LEAST_TIE)
        return found

    def collapsed(self, theta: Floats) -> Bools:
        """Points with a component like a needle on a tied time."""
        covered = self.covered(theta)
        if covered.any():
            covered &= log_widths(self.model, theta) < _NEEDLE
        return np.asarray(covered.any(axis=1))
