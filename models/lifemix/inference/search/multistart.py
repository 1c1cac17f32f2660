"""Multistart search: climb from several starts for each of one or many data sets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.search.numbering import by_median_life
from lifemix.inference.search.optimise import Maxima, Objective, maximise
from lifemix.model.symmetry import Groups

ObjectiveOf = Callable[[Target, Ints], Objective]  # such as `likelihood_of` or `posterior_of`


@dataclass(frozen=True, eq=False)
class Multistart:
    """Where every start ended. `ends` lists the `count` starts of each data set in turn."""

    ends: Maxima
    count: int

    def table(self, values: Floats | Bools) -> Floats:
        """One value, or one row, for each end, arranged as (data set, start, ...)."""
        return np.reshape(values, (-1, self.count, *values.shape[1:]))

    def of(self, position: int) -> Maxima:
        """The ends of one data set."""
        return self.ends.take(slice(position * self.count, (position + 1) * self.count))

    def best(self, scores: Floats) -> tuple[Maxima, Floats]:
        """Each data set's end with the highest of `scores`, and that score."""
        table = self.table(scores)
        chosen = np.arange(len(table)) * self.count + table.argmax(axis=1)
        return self.ends.take(chosen), table.max(axis=1)


def multistart(
    objective_of: ObjectiveOf,
    target: Target,
    starts: Floats,
    samples: Ints,
    exchangeable: Groups = (),
    *,
    iterations: int = 100,
    tolerance: float = 1e-10,
) -> Multistart:
    """Climb from `starts` (data set, start, coordinate), for the target's data sets `samples`.

    Each group of `exchangeable` components is then put in order of median life, and climbs again,
    because a prior on the weights refers to that order.
    """
    objective = objective_of(target, np.repeat(samples, starts.shape[1]))
    points = starts.reshape(-1, target.dim)
    ends = maximise(objective, points, iterations=iterations, tolerance=tolerance)
    if exchangeable:
        points = by_median_life(target, exchangeable, ends.points)
        ends = maximise(objective, points, iterations=iterations, tolerance=tolerance)
    return Multistart(ends, starts.shape[1])
