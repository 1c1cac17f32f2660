"""Multistart search: initial values for one or many data sets, and the climb from them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.search.numbering import by_median_life
from lifemix.inference.search.optimise import Maxima, Objective, maximise
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.model.starts import overlapping_points, starting_points
from lifemix.model.symmetry import Groups
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

ObjectiveOf = Callable[[Target, Ints], Objective]  # such as `likelihood_of` or `posterior_of`


@dataclass(frozen=True, eq=False)
class Multistart:
    """Where every start ended. `ends` lists the `count` starts of each data set in turn."""

    ends: Maxima
    count: int

    def table(self, values: Floats | Bools) -> Floats:
        """Reshape values for each end as (data set, start, ...)."""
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


def single_component_starts(target: Target, data: Data) -> Floats:
    """Unconstrained points at which all components but one have next to no weight."""
    model = target.model
    if not ((model.remainder or model.competing) and is_unassigned(model, data)):
        return np.empty((0, target.dim))
    kinds = {family.fingerprint: j for j, family in enumerate(model.components)}
    shares = np.maximum(np.eye(model.k)[list(kinds.values())], 1e-15)
    return target.to_free(overlapping_points(model, data, shares))


def starts_for_each(
    model: Model, samples: Samples, chosen: Ints, count: int, rng: np.random.Generator
) -> Floats:
    """Initial values (sample, start, parameter), made from each chosen sample's own failures."""
    starts = [starting_points(model, samples.data(i), count, rng) for i in chosen.tolist()]
    return np.reshape(starts, (len(chosen), count, len(model.free)))


def start_count(model: Model, data: Data) -> int:
    """How many starts a search for the highest maximum needs.

    Unlabelled mixtures have many maxima, and more when their families differ.
    `benchmarks.maxima` measures how often these counts find the highest.
    """
    mortal = [model.components[j].fingerprint for j in model.mortal]
    if len(mortal) < 2 or not is_unassigned(model, data):
        return 6 * model.k
    return 64 * (len(mortal) - 1) * min(len(set(mortal)), 2)
