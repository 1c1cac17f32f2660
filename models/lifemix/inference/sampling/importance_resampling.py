"""Iterated importance resampling: chains that move between all parts of a posterior in one step.

A mixture of Student t distributions is fitted to the posterior by adaptive importance sampling.
Each step of a chain then chooses among its present point and several fresh proposals, by their
importance weights (iterated sampling-importance resampling), which leaves the posterior unchanged
whatever the mixture is.
"""

import math

import numpy as np

from lifemix.arrays import Floats, Ints, finite_rows
from lifemix.inference.resampling import stratified, strided
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.sampling.modes import PosteriorModes
from lifemix.inference.sampling.relabel import Relabeller
from lifemix.inference.sampling.reparameterisation import Reparameterisation

_TRAINING_POINTS = 3000  # about 80 for each of the most clusters that are fitted
_PILOT = 15_000  # proposals in a round: at an efficiency of 0.2, as informative as those points
_GOOD_EFFICIENCY = 0.3  # ten proposals a step then suffice, which cost less than another round
_PRIOR_SHARE = 0.04  # of the proposals: defensive sampling bounds the weights by the likelihood
_MOST_PROPOSALS = 60  # for each step; a proposal that needs more is better refitted
_MOST_HELD = 2_000_000  # proposals in memory at once: 16 MB for each parameter
_WARM_UP = 20  # steps; a chain forgets its start as soon as it moves, which most steps do
_HEAVIEST_WEIGHT = 0.003  # a larger importance weight marks a region that is seldom proposed


class ImportanceResampler:
    """An adaptive proposal for one posterior, and the chains that it gives."""

    def __init__(
        self,
        posterior: PosteriorModes,
        points: Floats,
        rng: np.random.Generator,
        effort: float = 1.0,
    ) -> None:
        """`points` come from every known part of the posterior, in any proportions.

        An `effort` below 1 learns from fewer proposals.
        """
        self._pilot, self._training = int(effort * _PILOT), int(max(effort, 0.4) * _TRAINING_POINTS)
        self.posterior, self.rng = posterior, rng
        self.efficiency = 0.0  # effective draws for each proposal
        self.heaviest = 1.0  # the largest share of the weight that one proposal took
        self._points = points[posterior.allows(points)]
        if len(self._points) < len(points) // 10:
            self._points = posterior.modes.draw(len(points), rng)
        self._explored: Floats = strided(self._points, 1000)
        self._rounds = 0
        self._refit(self._points)

    @property
    def has_even_weights(self) -> bool:
        """Whether no one of the last proposals took too large a share of the importance weight."""
        return self.heaviest < _HEAVIEST_WEIGHT

    def adapt(self, rounds: int) -> None:
        """Refit the proposal to pilot samples, for at most this many rounds."""
        for _ in range(rounds):
            points, _, weights = self._proposals(self._pilot * (1 + self._rounds // 4))
            was_good = self.efficiency > _GOOD_EFFICIENCY
            if not weights.any():
                return
            self._learn(points, weights)
            if was_good and self._rounds > 2:
                return

    def chains(self, chains: int, draws: int) -> tuple[Floats, Floats]:
        """Draws (chain, draw, coordinate) and their log densities."""
        steps = draws + _WARM_UP
        fresh = min(_MOST_PROPOSALS, max(6, math.ceil(3 / max(self.efficiency, 1e-9))))
        fresh = max(2, min(fresh, _MOST_HELD // (chains * steps)))
        points, logs, weights = self._proposals(chains * steps * fresh)
        self._last = points, weights
        offers = self.rng.permutation(len(points)).reshape(chains, steps, fresh)
        running = weights[offers].cumsum(axis=-1)
        totals = running[..., -1]
        pick = (running < totals[..., None] * self.rng.random((chains, steps, 1))).sum(axis=-1)
        offered = np.take_along_axis(offers, pick[..., None], axis=-1)[..., 0]
        # A chain stays with probability w / (w + total), which is when w exceeds this bar.
        chance = self.rng.random((chains, steps))
        bars = totals * chance / (1 - chance)
        visited = np.array([_visited(*each, weights) for each in zip(offered, bars, strict=True)])
        return points[visited[:, _WARM_UP:]], logs[visited[:, _WARM_UP:]]

    def learn_from_chains(self) -> None:
        """Refit the proposal to everything that the last chains proposed."""
        if self._last[1].any():
            self._learn(*self._last)

    def _proposals(self, size: int) -> tuple[Floats, Floats, Floats]:
        """Proposals, their log posterior densities, and weights that sum to 1."""
        posterior, target = self.posterior, self.posterior.target
        from_prior = int(self.rng.binomial(size, _PRIOR_SHARE)) * posterior.model.has_proper_priors
        points = self._coordinates.inverse(self._mixture.draw(size - from_prior, self.rng))
        if from_prior:
            points = np.concatenate([points, posterior.from_prior(from_prior, self.rng)])
        with np.errstate(all="ignore"):
            inside = np.flatnonzero(self._relabeller.agrees(points) & posterior.allows(points))
            chosen, logs = points[inside], np.full(size, -np.inf)
            log_prior = target.log_prior(chosen).value
            proposal = self._mixture.log_density(self._coordinates.forward(chosen))
            proposal += self._coordinates.log_jacobian(chosen)
            if posterior.model.has_proper_priors:
                odds = math.log(_PRIOR_SHARE / (1 - _PRIOR_SHARE))
                proposal = np.logaddexp(proposal, odds + log_prior)
            logs[inside] = log_prior + posterior.log_likelihood(chosen)
            log_weights = logs.copy()
            log_weights[inside] -= proposal
        log_weights[~np.isfinite(log_weights)] = -np.inf
        if log_weights.max() == -np.inf:
            self.efficiency, self.heaviest = 0.0, 1.0
            return points, logs, np.zeros(size)
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        self.efficiency, self.heaviest = 1 / (size * (weights @ weights)), float(weights.max())
        return points, logs, weights

    def _learn(self, points: Floats, weights: Floats) -> None:
        """Resample weighted proposals, move them by Metropolis steps, and refit the proposal."""
        self._rounds += 1
        # Capping the weights keeps a few lucky proposals from being all that is learnt from.
        capped = np.minimum(weights, max(np.partition(weights, -30)[-30], 1e-3 * weights.max()))
        capped = np.maximum(capped, np.minimum(weights, 0.01))
        # Proposals with large weights mark where the mixture is too thin.
        typical = _resample(capped, self._training * 2 // 3, self.rng)
        neglected = _resample(capped**2, self._training // 3, self.rng)
        self._points = self._rejuvenated(points[np.concatenate([typical, neglected])])
        self._refit(self._points[: typical.size])

    def _rejuvenated(self, points: Floats) -> Floats:
        """The points after a few Metropolis steps, which part repeats and follow narrow ridges."""
        target, rng, dim = self.posterior.target, self.rng, points.shape[1]
        coordinates = self._coordinates

        def log_density(points: Floats) -> Floats:
            with np.errstate(invalid="ignore"):
                log_prior = target.log_prior(points).value - coordinates.log_jacobian(points)
                return log_prior + self.posterior.log_likelihood(points)

        changed = coordinates.forward(points)
        nearest = self._mixture.normal_logs(changed).argmax(axis=0)
        roots, logs = self._mixture.roots[nearest], log_density(points)
        for length in (2.0, 0.5, 1.0, 0.15, 1.0):
            steps = rng.standard_normal((len(points), dim, 1)) * length / math.sqrt(dim)
            moved = changed + (roots @ steps)[..., 0]
            trials = coordinates.inverse(moved)
            found = log_density(trials)
            moves = found - logs > -rng.standard_exponential(len(points))
            moves &= np.isfinite(found) & self.posterior.allows(trials)
            points, logs = np.where(moves[:, None], trials, points), np.where(moves, found, logs)
            changed = np.where(moves[:, None], moved, changed)
        return points

    def _refit(self, typical: Floats) -> None:
        """Refit the relabelling rule to `typical` points, and then the coordinates and mixture."""
        posterior, rng = self.posterior, self.rng
        self._relabeller = Relabeller(posterior.symmetry, typical)
        known = self._relabelled(self._points)
        self._coordinates = Reparameterisation.suiting(
            posterior.target, posterior.symmetry.groups, posterior.data, known
        )

        def fitted(points: Floats, count: int) -> Clusters:
            points = finite_rows(self._coordinates.forward(points))
            return Clusters.seeded(points, count, rng).refined(points, 10)

        bulk = fitted(known, min(10 + 4 * self._rounds, 36))
        # A copy twice as wide guards the tails, where a thin proposal gives huge weights.
        parts = [(0.76, bulk.widened(0.95)), (0.12, bulk.widened(2.0))]
        # However the mixture adapts, it keeps visiting every mode and all that was first explored.
        explored = fitted(self._relabelled(self._explored), 4)
        parts += [(0.06, explored), (0.06, self._relabelled_modes())]
        self._mixture = Clusters.blend(*parts)

    def _relabelled(self, points: Floats) -> Floats:
        return finite_rows(self._relabeller.relabelled(points))

    def _relabelled_modes(self) -> Clusters:
        """A cluster at each posterior mode, in the current numbering and coordinates."""
        parts = []
        for mode in self.posterior.modes:
            near, order = mode.draw(300, self.rng), self._relabeller.orders(mode.centres)
            near = self._coordinates.forward(self.posterior.symmetry.renumbered(near, order))
            parts.append((1.0, Clusters.around(finite_rows(near)).widened(0.8)))
        return Clusters.blend(*parts)


def _resample(weights: Floats, size: int, rng: np.random.Generator) -> Ints:
    return rng.permutation(stratified(weights, size, rng.random()))


def _visited(offered: Ints, bars: Floats, weights: Floats) -> list[int]:
    """The indices of one chain's points. It moves unless its weight exceeds that step's bar."""
    here, weight, visited = int(offered[0]), 0.0, []
    steps = zip(offered.tolist(), bars.tolist(), weights[offered].tolist(), strict=True)
    for offer, bar, offer_weight in steps:
        if weight <= bar and offer_weight > 0:
            here, weight = offer, offer_weight
        visited.append(here)
    return visited
