"""A posterior as a sampler meets it: its modes, its symmetry, and where not to go."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.refinement import Refinement
from lifemix.engine.target import Target
from lifemix.errors import NoEstimateError
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.sampling.relabel import Symmetry
from lifemix.inference.sampling.ties import Ties
from lifemix.inference.search.optimise import Maxima, maximise, posterior_of
from lifemix.model.spec import Model
from lifemix.model.starts import points_like, starting_points
from lifemix.model.symmetry import alike_groups
from lifemix.rows.table import Data

# A normal approximation can understate a mode's mass many times over, so the margin is wide.
_LOG_MASS_MARGIN = 10.0
_MOST_MODES = 8
_MOST_WEIGHED = 16  # parameters; beyond them importance weights soon become uneven
MOST_SEARCHED = 80  # parameters; Hessians cost too much beyond
_LEAST_CURVATURE = 0.05
_STARTS_PER_COMPONENT = 64


class Landscape:
    """Points are in the target's unconstrained coordinates."""

    def __init__(
        self, model: Model, data: Data, rng: np.random.Generator, finer_rows: Iterable[Data] = ()
    ) -> None:
        self.model, self.data, self.target = model, data, Target(model, data)
        self.symmetry = Symmetry(self.target, alike_groups(model, data))
        self.ties = Ties(model, data)
        found = self._climb(self._starts(data, rng))
        if not found.values.size:
            raise NoEstimateError(
                f"No parameter values were found at which {model} gives these data any "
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
        self.modes = self._distinct(found.take(is_apart) if self.avoids_ties else found)
        self._refinement = Refinement(self.target, iter(finer_rows), self.modes.centres[0])

    @property
    def is_large(self) -> bool:
        return self.target.dim > _MOST_WEIGHED and bool(self.model.effects)

    @property
    def walks_first(self) -> bool:
        """Whether slow chains call for longer ones, not for jumps. Lots slow any chain down."""
        return self.is_large or (self.model.effects.has_lots and self.model.k == 1)

    def log_likelihood(self, points: Floats) -> Floats:
        """The target's, less any false gain from shrinking."""
        return self._refinement.log_likelihood(points)

    def allows(self, points: Floats) -> Bools:
        if not self.avoids_ties:
            return np.ones(len(points), dtype=bool)
        return ~np.asarray(self.ties.covered(self.target.to_natural(points)).any(axis=1))

    def modes_above(self, points: Floats) -> Clusters:
        """The modes reached by climbing from `points`, or from the modes already known."""
        found = self._climb(np.concatenate([self.modes.centres, points]))
        is_allowed = self.allows(found.points)
        return self._distinct(found.take(is_allowed)) if is_allowed.any() else self.modes

    def from_prior(self, size: int, rng: np.random.Generator) -> Floats:
        with np.errstate(all="ignore"):
            return self.target.to_free(self.model.sample_prior(rng, size))

    def _starts(self, data: Data, rng: np.random.Generator) -> Floats:
        model = self.model
        count = max(8, _STARTS_PER_COMPONENT * (model.k - 1))
        theta = [starting_points(model, data, count, rng)]
        if (tied := self.ties.heaviest) is not None:
            on_tie = np.eye(model.k, dtype=bool)  # each component in turn
            medians = np.where(on_tie, math.log(tied), math.log(model.time_scale))
            shapes = np.where(on_tie, 0.1, 1.0), medians, np.where(on_tie, 0.005, 1.0)
            theta.append(points_like(model, *shapes))
        starts = [self.target.to_free(np.concatenate(theta))]
        if model.has_proper_priors:
            starts.append(self.from_prior(count // 4, rng))
        return np.concatenate(starts)

    def _climb(self, starts: Floats) -> Maxima:
        found = maximise(
            posterior_of(self.target),
            starts,
            iterations=80,
            tolerance=1e-7,
        )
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
        curvatures, axes = np.linalg.eigh(-hessians)
        least = np.maximum(_LEAST_CURVATURE, 1e-13 * curvatures[:, -1:])
        covariances = (
            axes / np.maximum(abs(curvatures), least)[:, None, :] @ axes.transpose(0, 2, 1)
        )
        every = Clusters(np.ones(len(points)), points, np.linalg.cholesky(covariances))
        is_repeat = np.triu(every.squared_distances(points) < 0.1, 1).any(axis=0)
        log_masses = np.where(is_repeat, -np.inf, found.values + every.log_volumes)
        chosen = np.argsort(-log_masses, kind="stable")[:_MOST_MODES]
        chosen = chosen[log_masses[chosen] > log_masses.max() - _LOG_MASS_MARGIN]
        return every.take(chosen)
