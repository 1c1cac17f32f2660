"""Mixtures of normal or Student t distributions: importance proposals, and groups of draws."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.inference.search.matrices import covariance_roots

_DEGREES_OF_FREEDOM = 5.0  # the t's tails then outweigh a posterior's, in log coordinates
_BLOCK = 512  # points at a time, to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Clusters:
    """A mixture of multivariate normal or t distributions, whose parts are called clusters."""

    shares: Floats
    centres: Floats
    roots: Floats  # Cholesky factors of the covariances

    @classmethod
    def around(cls, points: Floats) -> Clusters:
        """One cluster with the points' mean and covariance."""
        centre = points.mean(axis=0)
        scatter = (points - centre).T @ (points - centre) / len(points)
        return cls(np.ones(1), centre[None], _root(scatter[None]))

    @classmethod
    def seeded(cls, points: Floats, count: int, rng: np.random.Generator) -> Clusters:
        """Small clusters on points chosen much as in k-means++, from which `refined` can start."""
        whole = cls.around(points)
        white = np.linalg.solve(whole.roots[0], points.T).T
        distances, chosen = np.full(len(points), 1e12), list[int]()
        for _ in range(count):
            chosen.append(int(rng.choice(len(points), p=distances / distances.sum())))
            gaps = np.sqrt(np.square(white - white[chosen[-1]]).sum(axis=1))
            distances = np.minimum(distances, gaps + 1e-12)
        return cls(np.ones(count) / count, points[chosen], np.repeat(whole.roots, count, 0) / 3)

    @classmethod
    def blend(cls, *parts: tuple[float, Clusters]) -> Clusters:
        """One mixture of several, each given with its relative weight."""
        shares = np.concatenate([share * part.shares for share, part in parts])
        centres = np.concatenate([part.centres for _, part in parts])
        return cls(shares / shares.sum(), centres, np.concatenate([p.roots for _, p in parts]))

    def __len__(self) -> int:
        return len(self.shares)

    def __iter__(self) -> Iterator[Clusters]:
        """Each cluster alone."""
        return (self.take(np.array([number])) for number in range(len(self)))

    def take(self, chosen: Ints) -> Clusters:
        shares = self.shares[chosen]
        return Clusters(shares / shares.sum(), self.centres[chosen], self.roots[chosen])

    def widened(self, factor: float) -> Clusters:
        return Clusters(self.shares, self.centres, self.roots * factor)

    def refined(self, points: Floats, steps: int) -> Clusters:
        """The normal mixture after `steps` of EM. Clusters with too few points are dropped."""
        clusters, dim, columns = self, points.shape[1], np.ascontiguousarray(points.T)
        for _ in range(steps):
            logs = clusters.normal_logs(points)
            member = np.exp(logs - logs.max(axis=0))
            member /= member.sum(axis=0)
            sizes = member.sum(axis=1)
            kept = (sizes > 2 * dim + 4) | (sizes == sizes.max())
            member, sizes = member[kept], sizes[kept]
            centres = member @ points / sizes[:, None]
            offsets = columns - centres[:, :, None]
            scatter = (offsets * member[:, None, :]) @ offsets.transpose(0, 2, 1)
            # Shrinking towards the last covariance keeps repeated points from making it singular.
            last = clusters.roots[kept] @ clusters.roots[kept].transpose(0, 2, 1)
            covariances = (scatter + (dim + 2) * last) / (sizes + dim + 2)[:, None, None]
            clusters = Clusters(sizes / sizes.sum(), centres, _root(covariances))
        return clusters

    def squared_distances(self, points: Floats) -> Floats:
        """The squared Mahalanobis distances, as (cluster, point)."""
        stacked, shifts = self._whiteners
        white = stacked @ points.T
        white -= shifts
        white = white.reshape(*self.centres.shape, len(points))
        return np.asarray(np.einsum("kdn,kdn->kn", white, white))

    def normal_logs(self, points: Floats) -> Floats:
        """The log of each share times its normal density, up to a constant: (cluster, point)."""
        return self._log_heights[:, None] - 0.5 * self.squared_distances(points)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Random points from the Student t mixture with these centres and scale matrices."""
        steps = rng.standard_normal((size, self.centres.shape[1]))
        steps *= np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, (size, 1)))
        parts = np.split(steps, np.cumsum(rng.multinomial(size, self.shares))[:-1])
        shaped = zip(self.centres, self.roots, parts, strict=True)
        return np.concatenate([centre + part @ root.T for centre, root, part in shaped])

    def log_density(self, points: Floats) -> Floats:
        """The log density of the Student t mixture from which `draw` draws."""
        dim, found = points.shape[1], np.empty(len(points))
        power = (_DEGREES_OF_FREEDOM + dim) / 2
        constant = math.lgamma(power) - math.lgamma(_DEGREES_OF_FREEDOM / 2)
        constant -= dim / 2 * math.log(_DEGREES_OF_FREEDOM * math.pi)
        for first in range(0, len(points), _BLOCK):
            distances = self.squared_distances(points[first : first + _BLOCK])
            logs = self._log_heights[:, None] - power * np.log(1 + distances / _DEGREES_OF_FREEDOM)
            top = logs.max(axis=0)
            found[first : first + _BLOCK] = top + np.log(np.exp(logs - top).sum(axis=0))
        return np.asarray(found + constant)

    @cached_property
    def log_volumes(self) -> Floats:
        """Half the log determinant of each covariance."""
        return np.asarray(np.log(np.einsum("kii->ki", self.roots)).sum(axis=1))

    @cached_property
    def _log_heights(self) -> Floats:
        return np.log(self.shares) - self.log_volumes

    @cached_property
    def _whiteners(self) -> tuple[Floats, Floats]:
        """The inverse Cholesky factors and whitened centres, stacked for one matrix product."""
        inverses = np.linalg.inv(self.roots)
        shifts = inverses @ self.centres[:, :, None]
        return inverses.reshape(shifts.size, -1), shifts.reshape(-1, 1)


def _root(covariances: Floats) -> Floats:
    """Cholesky factors of the covariances, after a little jitter on the diagonal."""
    diagonal = np.eye(covariances.shape[-1])
    return covariance_roots(covariances * (1 + 1e-9 * diagonal) + 1e-24 * diagonal)
