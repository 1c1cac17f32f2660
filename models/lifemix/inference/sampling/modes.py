"""The search for posterior modes before sampling, and for spurious modes on tied failure times."""

import math
from typing import NamedTuple

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.compression import Compression
from lifemix.engine.curves import Curves
from lifemix.engine.refinement import Refinement
from lifemix.engine.target import Target
from lifemix.errors import NoEstimateError
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.sampling.relabel import Symmetry
from lifemix.inference.search.matrices import covariance_roots, eigen
from lifemix.inference.search.optimise import Maxima, maximise, posterior_of
from lifemix.inference.search.spikes import log_widths
from lifemix.model.spec import Model
from lifemix.model.starts import points_like, starting_points
from lifemix.model.symmetry import exchangeable_groups
from lifemix.rows.table import Data
from lifemix.rows.tally import tally

MOST_SEARCHED = 80  # parameters; beyond them the search's Hessians cost too much
_MOST_RESAMPLED = 16  # parameters; beyond them importance weights soon become uneven
# A normal approximation can understate a mode's mass many times over, so the margin is wide.
_LOG_MASS_MARGIN = 10.0
_MOST_MODES = 8  # each costs two chains
_LEAST_CURVATURE = 0.05  # it gives a flat direction an sd of 4.5, in logs, instead of infinity
_STARTS_PER_COMPONENT = 64  # a mode that draws a tenth of the starts is then missed once in 850
_LEAST_TIED_FAILURES = 4  # two or three equal times are common even in finely rounded data
_MOST_CONDITIONS = 12  # only the largest are checked for ties: each costs a pass over the draws
_SPIKE_WIDTH = 0.03  # an interquartile range of log life: a Weibull shape above 50


class PosteriorModes:
    """A posterior, with a normal approximation at each of its modes, the heaviest first.

    Points are in the target's unconstrained coordinates. If `data` were compressed, `compression`
    is their source. `modes` is empty for a model that is too large to search, or that lacks priors.
    """

    def __init__(
        self,
        model: Model,
        data: Data,
        rng: np.random.Generator,
        compression: Compression | None = None,
    ) -> None:
        self.model, self.data, self.target = model, data, Target(model, data)
        self.compression = compression if compression and compression.is_compressed else None
        self.symmetry = Symmetry(self.target, exchangeable_groups(model, data))
        self.ties, self.avoids_ties = Ties(model, data), False
        dim = self.target.dim
        self.is_searched = dim <= MOST_SEARCHED and set(model.prior_names) <= set(model.priors)
        if self.is_searched:
            self.modes = self._search(rng)
            finer = self.compression.finer_rows() if self.compression else iter(())
            self._refinement = Refinement(self.target, finer, self.modes.centres[0])
        else:
            self.modes = Clusters(np.empty(0), np.empty((0, dim)), np.empty((0, dim, dim)))
            self.is_symmetric = self.symmetry.is_exact(self.starts(4, rng))

    @property
    def is_large(self) -> bool:
        """Whether the model has effects, and too many parameters for importance sampling."""
        return self.target.dim > _MOST_RESAMPLED and bool(self.model.effects)

    @property
    def mixes_slowly(self) -> bool:
        """Whether slow mixing is to be expected, and calls for longer chains before resampling."""
        return self.is_large or (self.model.effects.has_lots and self.model.k == 1)

    @property
    def preconditioner(self) -> Clusters:
        """The normal approximation at the main mode, or a standard normal if none is known."""
        if self.is_searched:
            return self.modes.take(np.array([0]))
        return Clusters(np.ones(1), np.zeros((1, self.target.dim)), np.eye(self.target.dim)[None])

    def log_likelihood(self, points: Floats) -> Floats:
        """The log-likelihood, less any spurious gain from compressing the data."""
        return self._refinement.log_likelihood(points)

    def needs_more_rows(self, points: Floats) -> bool:
        """Whether the compressed data are too coarse for a posterior with these draws."""
        if self.compression is None:
            return False
        return not self.compression.is_accurate(self.model, self.target.to_natural(points))

    def allows(self, points: Floats) -> Bools:
        """False for points at which a component has collapsed onto a tied time."""
        if not self.avoids_ties:
            return np.ones(len(points), dtype=bool)
        return ~np.asarray(self.ties.covered(self.target.to_natural(points)).any(axis=1))

    def modes_above(self, points: Floats) -> Clusters:
        """The modes reached by climbing from `points`, or from the modes already known."""
        found = self._climb(np.concatenate([self.modes.centres, points]))
        is_allowed = self.allows(found.points)
        return self._distinct(found.take(is_allowed)) if is_allowed.any() else self.modes

    def from_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draws from the prior, in unconstrained coordinates."""
        with np.errstate(all="ignore"):
            return self.target.to_free(self.model.sample_prior(rng, size))

    def starts(self, count: int, rng: np.random.Generator) -> Floats:
        """Starting points for chains, near each mode in turn."""
        if not self.is_searched:  # from different partitions of the data, for R-hat to compare
            return self.target.to_free(starting_points(self.model, self.data, count, rng))
        sizes = np.bincount(np.arange(count) % len(self.modes)).tolist()
        pairs = zip(self.modes, sizes, strict=False)  # there may be fewer chains than modes
        return np.concatenate([self.starts_near(mode, size, rng) for mode, size in pairs])

    def starts_near(self, mode: Clusters, count: int, rng: np.random.Generator) -> Floats:
        """Draws of a mode's normal approximation, pulled in where the true density is far lower."""
        target, centre = self.target, mode.centres[0]
        steps = rng.standard_normal((count, centre.size)) @ mode.roots[0].T
        floor = target.log_posterior(centre).value - 4 * centre.size  # 8 times a normal's mean drop
        for _ in range(30):
            is_low = ~(target.log_posterior(centre + steps).value > floor)
            if not is_low.any():
                break
            steps[is_low] /= 2
        return np.asarray(centre + steps)

    def _search(self, rng: np.random.Generator) -> Clusters:
        """Find the modes by multistart search, and set `is_symmetric` and `avoids_ties`."""
        found = self._climb(self._search_starts(rng))
        if not found.values.size:
            raise NoEstimateError(
                f"No parameter values were found at which {self.model} gives these data any "
                "probability. Check the fixed values, the priors' ranges and the time unit.",
                cause="no_start",
            )
        self.is_symmetric = self.symmetry.is_exact(found.points[:4])
        if not self.is_symmetric:  # the weights' prior refers to components in order of life
            ordered = self._climb(self.symmetry.by_median_life(found.points))
            is_same = np.isclose(self.symmetry.by_median_life(ordered.points), ordered.points)
            stayed = np.flatnonzero(is_same.all(axis=1))
            found = ordered.take(stayed) if stayed.size else found
        theta = self.target.to_natural(found.points)
        is_apart = ~np.asarray(self.ties.covered(theta).any(axis=1))
        matters = found.values > found.values[is_apart].max(initial=-np.inf) - _LOG_MASS_MARGIN
        self.avoids_ties = bool(is_apart.any() and (self.ties.collapsed(theta) & matters).any())
        return self._distinct(found.take(is_apart) if self.avoids_ties else found)

    def _search_starts(self, rng: np.random.Generator) -> Floats:
        """Initial values from the data, on the most tied failure time, and from the prior."""
        model = self.model
        count = max(8, _STARTS_PER_COMPONENT * (model.k - 1))
        theta = [starting_points(model, self.data, count, rng)]
        if (tied := self.ties.heaviest) is not None:  # each component in turn, as a spike on it
            on_tie = np.eye(model.k, dtype=bool)
            medians = np.where(on_tie, math.log(tied), math.log(model.time_scale))
            shapes = np.where(on_tie, 0.1, 1.0), medians, np.where(on_tie, 0.005, 1.0)
            theta.append(points_like(model, *shapes))
        starts = [self.target.to_free(np.concatenate(theta))]
        if model.has_proper_priors:
            starts.append(self.from_prior(count // 4, rng))
        return np.concatenate(starts)

    def _climb(self, starts: Floats) -> Maxima:
        found = maximise(posterior_of(self.target), starts, iterations=80, tolerance=1e-7)
        return found.take(np.isfinite(found.values))

    def _distinct(self, found: Maxima) -> Clusters:
        """A normal approximation at each mode that may hold mass, the heaviest first."""
        is_usable = found.converged | (found.values == found.values.max())
        found = found.take(is_usable)
        found = found.take(np.argsort(-found.values, kind="stable"))
        points, hessians = found.points, found.hessians
        if self.is_symmetric and self.symmetry.groups:
            ordered = self.symmetry.by_median_life(points)
            curved = self.target.log_posterior(ordered, 2).hessian
            is_sound = np.asarray(np.isfinite(curved).all(axis=(1, 2)))
            points = np.where(is_sound[:, None], ordered, points)
            hessians = np.where(is_sound[:, None, None], curved, hessians)
        curvatures, axes = eigen(-hessians)
        least = np.maximum(_LEAST_CURVATURE, 1e-13 * curvatures[:, -1:])  # or lost in rounding
        scaled = axes / np.maximum(abs(curvatures), least)[:, None, :]
        covariances = scaled @ axes.transpose(0, 2, 1)
        every = Clusters(np.ones(len(points)), points, covariance_roots(covariances))
        is_repeat = np.triu(every.squared_distances(points) < 0.1, 1).any(axis=0)
        log_masses = np.where(is_repeat, -np.inf, found.values + every.log_volumes)
        chosen = np.argsort(-log_masses, kind="stable")[:_MOST_MODES]
        chosen = chosen[log_masses[chosen] > log_masses.max() - _LOG_MASS_MARGIN]
        return every.take(chosen)


class _Condition(NamedTuple):
    """The distinct failure times under one condition, and the curves that hold there."""

    curves: Curves
    times: Floats
    counts: Floats


class Ties:
    """Finds components that have collapsed onto one tied failure time.

    Exact ties come from rounding, yet the likelihood of a component grows without bound as it
    narrows onto one. Such modes describe the rounding, so the samplers keep out of them.
    """

    def __init__(self, model: Model, data: Data) -> None:
        self.model = model
        self._tied = [] if model.k == 1 else _tied_conditions(model, data.take(data.is_exact))
        # The most tied time onto which a component could collapse, and its number of failures.
        self.heaviest: float | None = None
        self.count = 0.0
        if self._tied:
            _, times, counts = self._tied[0]
            self.heaviest, self.count = float(times[counts.argmax()]), float(counts.max())

    def covered(self, theta: Floats) -> Bools:
        """Flags (point, component) for one that is at a tied time, and reaches no other time."""
        found = np.zeros((len(theta), self.model.k), dtype=bool)
        for curves, times, counts in self._tied:
            gaps = np.diff(times, prepend=0.0, append=np.inf)
            room, borders = np.minimum(gaps[:-1], gaps[1:]), times[:-1] + gaps[1:-1] / 2
            for j in range(self.model.k):
                low, middle, high = curves.quantile(theta, [0.1, 0.5, 0.9], j + 1).T
                nearest = np.searchsorted(borders, middle)
                with np.errstate(invalid="ignore"):
                    is_near = abs(middle - times[nearest]) <= room[nearest]
                    is_narrow = high - low < room[nearest]
                found[:, j] |= is_near & is_narrow & (counts[nearest] >= _LEAST_TIED_FAILURES)
        return found

    def collapsed(self, theta: Floats) -> Bools:
        """Points with a component that is a spike on a tied time."""
        covered = self.covered(theta)
        if covered.any():
            covered &= log_widths(self.model, theta) < _SPIKE_WIDTH
        return np.asarray(covered.any(axis=1))


def _tied_conditions(model: Model, failures: Data) -> list[_Condition]:
    """The conditions that have tied failures, with the largest tie first.

    Effects on the weights are ignored, since they do not change any component's distribution.
    """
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
    tied = [each for each in found if each.counts.max() >= _LEAST_TIED_FAILURES]
    return sorted(tied, key=lambda each: -each.counts.max())
