"""Components that have collapsed onto one tied failure time.

Exact ties come from rounding, yet the likelihood of a component grows without bound as it narrows
onto one. Such modes describe the rounding, so the samplers keep out of them.
"""

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.curves import Curves
from lifemix.inference.search.spikes import log_widths
from lifemix.model.spec import Model
from lifemix.rows.table import Data
from lifemix.rows.tally import tally

_LEAST_TIE = 4  # two or three equal times are common even in finely rounded data
_MOST_CONDITIONS = 12  # the largest; each costs a pass over every proposal
_SPIKE_WIDTH = 0.03  # an interquartile range of log life: a Weibull shape above 50


@dataclass(frozen=True, eq=False)
class _Condition:
    """The distinct failure times under one condition, and the curves that hold there."""

    curves: Curves
    times: Floats
    counts: Floats


class Ties:
    def __init__(self, model: Model, data: Data) -> None:
        self.model = model
        self._tied = [] if model.k == 1 else _tied_conditions(model, data.take(data.is_exact))
        self.count = float(self._tied[0].counts.max()) if self._tied else 0.0  # of the heaviest

    @property
    def heaviest(self) -> float | None:
        """The most tied time, if a component could collapse onto it."""
        return float(self._tied[0].times[self._tied[0].counts.argmax()]) if self._tied else None

    def covered(self, theta: Floats) -> Bools:
        """(point, component): it sits by a tied time, and is too narrow to reach another time."""
        found = np.zeros((len(theta), self.model.k), dtype=bool)
        for each in self._tied:
            gaps = np.diff(each.times, prepend=0.0, append=np.inf)
            room, borders = np.minimum(gaps[:-1], gaps[1:]), each.times[:-1] + gaps[1:-1] / 2
            for j in range(self.model.k):
                low, middle, high = each.curves.quantile(theta, [0.1, 0.5, 0.9], j + 1).T
                nearest = np.searchsorted(borders, middle)
                with np.errstate(invalid="ignore"):
                    is_near = abs(middle - each.times[nearest]) <= room[nearest]
                    is_narrow = high - low < room[nearest]
                found[:, j] |= is_near & is_narrow & (each.counts[nearest] >= _LEAST_TIE)
        return found

    def collapsed(self, theta: Floats) -> Bools:
        """Points with a component that is a spike on a tied time."""
        covered = self.covered(theta)
        if covered.any():
            covered &= log_widths(self.model, theta) < _SPIKE_WIDTH
        return np.asarray(covered.any(axis=1))


def _tied_conditions(model: Model, failures: Data) -> list[_Condition]:
    """Those with a tie, the heaviest first. Effects on the weights move no component."""
    effects, parts = model.effects, [failures]
    moving = {each.column for each in effects.coefficients if each.target not in model.weights}
    if moving and len(failures):
        design = np.array(effects.design(failures.covariates, failures.row))[sorted(moving)]
        owner = np.unique(design, axis=1, return_inverse=True)[1].ravel()
        sizes = np.bincount(owner, failures.count)
        largest = np.argsort(-sizes, kind="stable")[:_MOST_CONDITIONS]
        parts = [failures.take(owner == each) for each in largest]
    found = [
        _Condition(Curves(model).for_rows(part.take(slice(1))), *tally(part.lower, part.count))
        for part in parts
        if len(part)
    ]
    tied = [each for each in found if each.counts.max() >= _LEAST_TIE]
    return sorted(tied, key=lambda each: -each.counts.max())
