"""Components that have collapsed onto one tied failure time.

Exact ties come from rounding, yet the likelihood of a component grows without bound as it narrows
onto one. Such modes describe the rounding, so the samplers keep out of them.
"""

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.curves import Curves
from lifemix.inference.starts import log_widths
from lifemix.model.spec import Model
from lifemix.rows.table import Data

_LEAST_TIE = 4
_NEEDLE = 0.03  # an interquartile range of log life: a Weibull shape above 50


class Ties:
    def __init__(self, model: Model, data: Data) -> None:
        self.model = model
        self.times, group = np.unique(data.lower[data.is_exact], return_inverse=True)
        self.counts = np.bincount(group, data.count[data.is_exact], self.times.size)

    @property
    def heaviest(self) -> float | None:
        """The most tied time, if a component could collapse onto it."""
        if self.model.k == 1 or self.counts.max(initial=0) < _LEAST_TIE:
            return None
        return float(self.times[self.counts.argmax()])

    def covered(self, theta: Floats) -> Bools:
        """(point, component): the middle 80% of its lives hold one failure time, a tied one."""
        found = np.zeros((len(theta), self.model.k), dtype=bool)
        if self.heaviest is not None:
            for j in range(self.model.k):
                low, high = Curves(self.model).quantile(theta, [0.1, 0.9], j + 1).T
                first = np.searchsorted(self.times, low * (1 - 1e-9))
                last = np.searchsorted(self.times, high * (1 + 1e-9), side="right") - 1
                found[:, j] = (first == last) & (self.counts[last] >= _LEAST_TIE)
        return found

    def collapsed(self, theta: Floats) -> Bools:
        """Points with a component like a needle on a tied time."""
        covered = self.covered(theta)
        if covered.any():
            covered &= log_widths(self.model, theta) < _NEEDLE
        return np.asarray(covered.any(axis=1))
