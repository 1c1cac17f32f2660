"""Adaptive importance sampling of one posterior, from a mixture of Student distributions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.inference.diagnostics import pareto_k
from lifemix.inference.weighted import HEAVY_K

LEAST_ESS = 400
_ROUNDS = (1000, 1500, 2000, 3000, 4000, 6000, 8000, 12000, 16000)  # draws in each
_FREEDOM = 6.0  # tails heavier than any posterior's in logarithmic coordinates
_WIDEST = 3.0  # the sd given to a direction in which a mode is flat
_MOST_PARTS = 10
_FITTED_DRAWS = 1500
_KEPT_SHARE = 0.1  # of a new proposal goes to the first one, so that no mode is forgotten


@dataclass(frozen=True, eq=False)
class Proposal:
    """Points are columns here: (dim, draw)."""

    shares: Floats  # (part,)
    centres: Floats  # (part, dim)
    roots: Floats  # (part, dim, dim), with root @ root.T the scale matrix

    @classmethod
    def at_modes(cls, points: Floats, values: Floats, hessians: Floats) -> Proposal:
        """Laplace's approximation, with some draws for even the slightest mode."""
        curvatures, axes = np.linalg.eigh(-hessians)
        sds = np.maximum(curvatures, _WIDEST**-2) ** -0.5
        evidence = values + np.log(sds).sum(axis=1)
        shares = np.exp(evidence - evidence.max()) + 0.05
        return cls(shares / shares.sum(), points, axes * sds[:, None, :])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        steps = rng.standard_normal((self.centres.shape[1], count))
        steps *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, count))
        pieces = np.split(steps, rng.multinomial(count, self.shares).cumsum()[:-1], axis=1)
        parts = zip(self.centres, self.roots, pieces, strict=True)
        return np.hstack([centre[:, None] + root @ piece for centre, root, piece in parts])

    def distances(self, points: Floats) -> tuple[Floats, Floats]:
        """Squared distances (part, draw), and each part's log share per unit of volume."""
        steps = np.linalg.inv(self.roots) @ (points - self.centres[:, :, None])
        heights = np.log(self.shares) - np.linalg.slogdet(self.roots)[1]
        return np.einsum("kdn,kdn->kn", steps, steps), heights[:, None]

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        squares, heights = self.distances(points)
        logs = heights - (_FREEDOM + len(points)) / 2 * np.log1p(squares / _FREEDOM)
        top = logs.max(axis=0)
        return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))

    def beside(self, other: Proposal, share: float) -> Proposal:
        return Proposal(
            np.concatenate([(1 - share) * self.shares, share * other.shares]),
            np.concatenate([self.centres, other.centres]),
            np.concatenate([self.roots, other.roots]),
        )


@dataclass(frozen=True, eq=False)
class Weighted:
    points: Floats  # (draw, dim)
    weights: Floats  # summing to 1
    ess: float
    pareto_k: float
    rounds: int


def sample(
    log_density: Callable[[Floats], Floats], first: Proposal, rng: np.random.Generator
) -> Weighted | None:
    """The first round whose weights pass both checks, or None. Failed rounds teach the next."""
    proposal = first
    for number, count in enumerate(_ROUNDS, 1):
        points = proposal.draw(count, rng)
        logs = log_density(points.T) - proposal.log_density(points)
        is_defined = np.isfinite(logs)
        if is_defined.sum() < count / 10:
            return None
        logs = np.where(is_defined, logs - logs[is_defined].max(), -np.inf)
        weights, ess = _normalised(logs)
        if ess >= LEAST_ESS and (k := float(pareto_k(logs))) <= HEAVY_K:
            return Weighted(points.T, weights, ess, k, number)
        proposal = _fitted(points, logs, rng).beside(first, _KEPT_SHARE)
    return None


def _normalised(logs: Floats) -> tuple[Floats, float]:
    weights = np.exp(logs)
    weights /= weights.sum()
    return weights, float(1 / (weights @ weights))


def _fitted(points: Floats, logs: Floats, rng: np.random.Generator) -> Proposal:
    """A few steps of EM, on weights flattened until enough draws have a say."""
    dim = len(points)
    for power in 0.8 ** np.arange(30):
        weights, ess = _normalised(power * logs)
        if ess >= len(logs) / 12:
            break
    ticks = (np.arange(_FITTED_DRAWS) + rng.random()) / _FITTED_DRAWS
    chosen, counts = np.unique(np.searchsorted(weights.cumsum()[:-1], ticks), return_counts=True)
    points, weights = points[:, chosen], counts / _FITTED_DRAWS
    middle = points @ weights
    points = points - middle[:, None]
    spread = (points * weights) @ points.T
    spread += 1e-9 * np.diag(np.diag(spread)) + 1e-18 * np.eye(dim)
    parts = int(np.clip(ess / (6 * dim), 1, min(_MOST_PARTS, len(chosen))))
    seeds = points[:, rng.choice(len(chosen), parts, replace=False, p=weights)].T
    whole = np.linalg.cholesky(spread)[None]
    fit = Proposal(np.full(parts, 1 / parts), seeds, np.repeat(0.7 * whole, parts, axis=0))
    for _ in range(6 if parts > 1 else 1):
        fit = _em_step(fit, points, weights, ess, spread)
    # One wide part reaches where the others have not been yet.
    fit = fit.beside(Proposal(np.ones(1), np.zeros((1, dim)), 1.3 * whole), 0.1)
    return Proposal(fit.shares, fit.centres + middle, fit.roots)


def _em_step(fit: Proposal, points: Floats, weights: Floats, ess: float, spread: Floats) -> Proposal:
    squares, heights = fit.distances(points)
    logs = heights - squares / 2
    claims = np.exp(logs - logs.max(axis=0))
    claims *= weights / claims.sum(axis=0)
    shares = claims.sum(axis=1) + 1e-12
    centres = claims @ points.T / shares[:, None]
    steps = points - centres[:, :, None]
    scatter = (steps * claims[:, None, :]) @ steps.transpose(0, 2, 1)
    borrowed = 1 / ess  # one draw's worth of the whole spread keeps a small part from collapsing
    scales = (scatter + borrowed * spread) / (shares + borrowed)[:, None, None]
    return Proposal(shares / shares.sum(), centres, np.linalg.cholesky(scales))
