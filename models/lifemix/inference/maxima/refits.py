"""Maximum likelihood on many simulated samples at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.maxima.maximum import SAME_HEIGHT
from lifemix.inference.quantities import NEAR_INFINITY, Quantity, quantity_values
from lifemix.inference.search.curvature import is_interior, standard_errors
from lifemix.inference.search.edges import at_edges
from lifemix.inference.search.multistart import Multistart, multistart, start_count, starts_for_each
from lifemix.inference.search.numbering import by_median_life, nearest_to
from lifemix.inference.search.optimise import likelihood_of, maximise
from lifemix.inference.search.spikes import collapsed, narrow_components, spikes
from lifemix.model.spec import Model
from lifemix.model.starts import starting_points
from lifemix.model.symmetry import Groups, exchangeable_groups
from lifemix.rows.samples import Samples

# Why a sample may have no estimate, and the words for such samples.
CAUSES = {
    "never_ended": "never ended",
    "too_few_failures": "had too few failures",
    "empty_component": "had a component without failures",
    "spike": "had only spikes",
    "mle_at_boundary": "had no interior maximum",
}


@dataclass(frozen=True, eq=False)
class Refits:
    """The maximum likelihood fits of many samples, one row for each.

    A sample whose maximum is at a boundary keeps its best point. Other failed fits are NaN.
    """

    target: Target  # of the model without its priors, in whose coordinates the points are
    points: Floats
    hessians: Floats
    log_likelihoods: Floats
    causes: tuple[str | None, ...]  # None, or one of `CAUSES`

    @cached_property
    def usable(self) -> Bools:
        """Which samples have an interior maximum."""
        return np.array([cause is None for cause in self.causes], dtype=bool)

    @property
    def theta(self) -> Floats:
        """The free parameters on their original scale."""
        return self.target.to_natural(self.points)

    def estimates(self, quantities: Sequence[Quantity]) -> tuple[Floats, Floats]:
        """The estimates and their standard errors, each (sample, reported parameter or quantity).

        They are NaN unless the sample is usable. An infinite quantity is `NEAR_INFINITY`.
        """
        target, points = self.target, np.where(self.usable[:, None], self.points, np.nan)
        values = quantity_values(target.model, quantities, target.to_natural(points))
        estimates = np.hstack([target.to_reported(points), np.minimum(values, NEAR_INFINITY)])
        return estimates, standard_errors(target, points, self.hessians, quantities)


def find_maxima(
    model: Model | Sequence[Model], samples: Samples, rng: np.random.Generator
) -> Refits:
    """Each sample's maximum likelihood estimate, with exchangeable components by median life."""
    plain = (model if isinstance(model, Model) else model[0]).without_priors()
    target = Target(plain, samples)
    ended = np.flatnonzero(samples.observed.ended)
    if not ended.size:
        return refit(target, samples, np.zeros((len(samples), 1, target.dim)), ())
    pooled = samples.take(ended).pooled()
    count = start_count(plain, pooled)
    starts = np.tile(starting_points(plain, pooled, count, rng), (len(samples), 1, 1))
    # Clusters and first failures differ from sample to sample, and so must the starts.
    if _has_unassigned(plain, samples) or plain.has_moving_support:
        starts[ended] = starts_for_each(plain, samples, ended, count, rng)
    return refit(target, samples, target.to_free(starts), exchangeable_groups(plain, pooled))


def refit(
    target: Target, samples: Samples, starts: Floats, groups: Groups, like: Floats | None = None
) -> Refits:
    """The best maximum that is no spike, from unconstrained `starts` (sample, start, coordinate).

    The `groups` of exchangeable components are numbered to resemble `like`, or else by median life.
    """
    model, causes = target.model, np.full(len(samples), None)
    if len(model.mortal) > 1:
        needs_own = [j for j in range(model.k) if model.own_unknowns(j)]
        causes[samples.lacks_failures(needs_own, model.k)] = "empty_component"
    causes[samples.failures(model.k).sum(axis=1) < len(model.free)] = "too_few_failures"
    causes[~samples.observed.ended] = "never_ended"
    tried = np.flatnonzero([cause is None for cause in causes])
    search = multistart(likelihood_of, target, starts[tried], tried)
    found, heights = search.best(_screened_heights(target, samples, tried, search))
    is_real = np.isfinite(heights)
    causes[tried[~is_real]] = "spike"
    found, tried = found.take(is_real), tried[is_real]
    if groups:
        found.points[:] = (
            by_median_life(target, groups, found.points)
            if like is None
            else nearest_to(model, groups, found.points, like[tried])
        )
    again = np.flatnonzero(found.unfinished | bool(groups))
    found.put(again, maximise(likelihood_of(target, tried[again]), found.points[again]))
    causes[tried[~is_interior(found)]] = "mle_at_boundary"

    def spread(values: Floats) -> Floats:
        whole = np.full((len(starts), *values.shape[1:]), np.nan)
        whole[tried] = values
        return whole

    return Refits(
        target, spread(found.points), spread(found.hessians), spread(found.values), tuple(causes)
    )


def _has_unassigned(model: Model, samples: Samples) -> bool:
    """Whether some failures could belong to more than one component."""
    if len(model.mortal) < 2:
        return False
    return bool((np.isfinite(samples.observed.upper) & (samples.labels == 0)).any())


def _screened_heights(target: Target, samples: Samples, tried: Ints, search: Multistart) -> Floats:
    """The log-likelihood at each end of the search, lowered so that no spike wins."""
    model, found, count = target.model, search.ends, search.count
    heights = found.values + SAME_HEIGHT * found.converged
    table = search.table(heights)  # a view, which follows the changes below
    is_unassigned = _has_unassigned(model, samples)
    if is_unassigned or count > 1:
        theta = target.to_natural(found.points)
        # A collapsed component is kept only if the labels leave nothing else.
        heights[collapsed(model, theta, found.converged)] = -np.inf if is_unassigned else -1e300
    if model.has_moving_support:  # an infinite density at a failure is no maximum, however high
        is_loose = ~found.converged.reshape(table.shape) & np.isfinite(table)
        for i in np.flatnonzero(is_loose.any(axis=1)):
            loose = i * count + np.flatnonzero(is_loose[i])
            ends = target.to_natural(found.points[loose])
            heights[loose[at_edges(model, samples.data(tried[i]), ends)[1]]] = -1e300
    if is_unassigned:
        is_suspect = narrow_components(model, theta).any(axis=1).reshape(table.shape)
        is_suspect &= table > np.where(is_suspect, -np.inf, table).max(axis=1, keepdims=True)
        for i in np.flatnonzero(is_suspect.any(axis=1)):
            suspects = i * count + np.flatnonzero(is_suspect[i])
            heights[suspects[spikes(model, samples.data(tried[i]), theta[suspects])]] = -np.inf
    return heights
