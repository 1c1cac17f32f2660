"""Adaptive importance sampling of one posterior, from a mixture of Student t distributions.

The first proposal is Laplace's approximation at the modes, and along any thin ridges.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.resampling import stratified
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.search.matrices import eigen, laplace_roots
from lifemix.inference.search.optimise import Maxima, Quadratic, maximise
from lifemix.inference.summaries.diagnostics import HEAVY_K, MIN_ESS, pareto_k

# Draws in each round. They start small, because most posteriors pass in the first.
_ROUNDS = (1000, 1500, 2000, 3000, 4000, 6000, 8000, 12000, 16000)
_WIDEST = 3.0  # the sd, in logs, given to a direction in which a mode is flat
_LEAST_TAIL_ESS = 300  # tilting costs even a perfect proposal part of its ESS
_MOST_CLUSTERS, _FITTED_DRAWS = 10, 1500  # so each cluster is fitted to 150 draws or more
# A walk along a ridge:
_MOST_STEPS = 8  # of up to 2.5 sds each, which is beyond the reach of any proposal at the mode
_LONGEST_STEP = 1.0  # in a logarithm; a ridge may bend within a longer one
_DEPTH = 9.0  # a walk ends this far below the mode, in log density


@dataclass(frozen=True, eq=False)
class Weighted:
    """An importance sample that has passed the checks, in the given number of `rounds`."""

    points: Floats  # (draw, coordinate)
    weights: Floats  # summing to 1
    ess: float
    pareto_k: float
    rounds: int


def first_proposal(modes: Maxima, ridges: Maxima) -> Clusters:
    """Laplace's approximation at the modes, and at the points of ridges that it would neglect."""
    core = _laplace_mixture(modes)
    top = modes.values[0] - core.log_density(modes.points[:1])
    is_neglected = ridges.values - core.log_density(ridges.points) > top
    if not is_neglected.any():
        return core
    return Clusters.blend((0.6, core), (0.4, _laplace_mixture(ridges.take(is_neglected))))


def _laplace_mixture(peaks: Maxima) -> Clusters:
    """A mixture of Laplace's approximations at the peaks, weighted roughly by their masses."""
    roots = laplace_roots(peaks.hessians, _WIDEST**-2)
    evidence = peaks.values + np.log(np.einsum("kii->ki", roots)).sum(axis=1)
    shares = np.exp(evidence - evidence.max()) + 0.1  # even the slightest gets some draws
    return Clusters(shares / shares.sum(), peaks.points, roots)


def sample(
    log_density: Callable[[Floats], Floats], first: Clusters, rng: np.random.Generator
) -> Weighted | None:
    """An importance sample whose ESS and Pareto k pass, or None if no round gives one.

    Each failed round adapts the proposal. The weights are judged twice: as they are, and with more
    weight on the tails, on which the risks and the intervals depend.
    """
    proposal = first
    for number, count in enumerate(_ROUNDS, 1):
        points = proposal.draw(count, rng)
        logs = log_density(points) - proposal.log_density(points)
        is_defined = np.isfinite(logs)
        if is_defined.sum() < count / 10:
            return None
        logs = np.where(is_defined, logs - logs[is_defined].max(), -np.inf)
        weights, ess = _normalised(logs)
        fourths = np.square(np.square(points - weights @ points))
        tilted = logs + np.log1p((fourths / (weights @ fourths + 1e-300)).mean(axis=1))
        tilted -= tilted.max()
        if ess >= MIN_ESS and _normalised(tilted)[1] >= _LEAST_TAIL_ESS:
            k = float(pareto_k(np.stack([logs, tilted])).max())
            if k <= HEAVY_K:
                return Weighted(points, weights, ess, k, number)
        proposal = _adapted(first, points, tilted, rng)
    return None


def _normalised(logs: Floats) -> tuple[Floats, float]:
    """The normalised weights and their effective sample size, from log weights."""
    weights = np.exp(logs)
    weights /= weights.sum()
    return weights, float(1 / (weights @ weights))


def _adapted(first: Clusters, points: Floats, logs: Floats, rng: np.random.Generator) -> Clusters:
    """The next proposal, fitted to the draws with their weights tempered to a usable ESS."""
    for power in 0.8 ** np.arange(60):
        weights, ess = _normalised(power * logs)
        if ess >= len(logs) / 12:
            break
    points = points[stratified(weights, _FITTED_DRAWS, rng.random())]
    count = int(np.clip(ess / (6 * points.shape[1]), 1, _MOST_CLUSTERS))
    fitted = Clusters.seeded(points, count, rng).refined(points, 6)
    # A wide cluster reaches where no draw has been yet, and the first ones keep every mode in view.
    return Clusters.blend((0.7, fitted), (0.1, Clusters.around(points).widened(1.3)), (0.2, first))


def walk_ridges(target: Target, modes: Maxima) -> tuple[Maxima, Ints]:
    """Points along the ridges that lead from each sample's mode, and the sample of each.

    Each coordinate is stepped both ways while the others are maximised. A point's Hessian describes
    the posterior across the ridge, and one step along it.
    """
    size, dim = modes.points.shape
    curvatures, axes = eigen(-modes.hessians)
    sds = np.sqrt(np.einsum("sij,sj->si", axes**2, 1 / np.maximum(curvatures, 1e-6)))
    owner, axis, way = np.indices((size, dim, 2)).reshape(3, -1)
    steps = (2 * way - 1) * np.minimum(2.5 * sds[owner, axis], _LONGEST_STEP)
    points, found, owners = modes.points[owner], modes.take(slice(0)), [owner[:0]]
    for _ in range(_MOST_STEPS):
        reached = _step_along(target, points, owner, axis, steps)
        goes_on = reached.values > modes.values[owner] - _DEPTH
        owner, axis, steps = owner[goes_on], axis[goes_on], steps[goes_on]
        points = reached.points[goes_on]
        if not owner.size:
            break
        found = found.followed_by(reached.take(goes_on))
        owners.append(owner)
    return found, np.concatenate(owners)


def _step_along(target: Target, points: Floats, owner: Ints, axis: Ints, steps: Floats) -> Maxima:
    """The highest points when a quadratic penalty holds one coordinate a step further on."""
    direction = np.eye(points.shape[1])[axis] / steps[:, None]  # in steps, along that coordinate
    goal = (direction * points).sum(axis=1) + 1

    def objective(u: Floats, index: Ints, stiffness: float = 100.0) -> Quadratic:
        jet, own = target.log_posterior(u, 2, sample=owner[index]), direction[index]
        stretch = (own * u).sum(axis=1) - goal[index]
        return Quadratic(
            jet.value - stiffness * stretch**2 / 2,
            jet.gradient - stiffness * stretch[:, None] * own,
            jet.hessian - stiffness * own[:, :, None] * own[:, None, :],
        )

    reached = maximise(objective, points, iterations=4, tolerance=0.01)
    return replace(reached, hessians=objective(reached.points, np.arange(len(points)), 3.0).hessian)
