"""Newton's method in a trust region, for many starts or many data sets at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Jet, Target
from lifemix.engine.threads import one_blas_thread
from lifemix.inference.search.matrices import eigen

_LONGEST_STEP = 4.0  # the coordinates are mostly logarithms
_LAST_STEP = 1e-3  # the longest at convergence: towards infinity, gains vanish but steps do not
_ROUNDING = 1e-14  # the error of a value, relative to its size
_FLAT = 1e-8  # less curvature than this is none
_NEGLIGIBLE = 12.0  # below the highest, in log density: too low to matter however wide a peak is
_LARGE = 80  # coordinates; beyond them, eigenvectors and batched elimination take most of a search


class Quadratic(NamedTuple):
    """A function and its first two derivatives at each of some points."""

    value: Floats
    gradient: Floats
    hessian: Floats


Objective = Callable[[Floats, Ints], Quadratic | Jet]  # (points, which starts they came from)


@dataclass(frozen=True, eq=False)
class Maxima:
    """The end of each climb. Its value is -inf if the function was undefined at its start."""

    points: Floats
    values: Floats
    hessians: Floats
    converged: Bools  # to a strict maximum: not a plateau, a ridge or a limit at infinity
    unfinished: Bools  # still climbing when the iterations ran out

    def take(self, chosen: Ints | Bools | slice) -> Maxima:
        return Maxima(*(column[chosen] for column in vars(self).values()))

    def put(self, chosen: Ints | Bools, other: Maxima) -> None:
        """Replace the chosen starts' results by those of `other`."""
        for name, column in vars(self).items():
            column[chosen] = getattr(other, name)

    def apart(self, order: Ints) -> Ints:
        """The indices in `order`, without any end that is within one sd of an earlier kept one."""
        kept: list[int] = []
        for i in order.tolist():
            gaps = self.points[kept] - self.points[i]
            if (np.einsum("ki,kij,kj->k", gaps, -self.hessians[kept], gaps) > 1).all():
                kept.append(i)
        return np.array(kept, dtype=int)

    def distinct(self, most: int) -> Maxima:
        """At most `most` separate ends that may hold mass, the highest first."""
        order = np.argsort(-self.values)
        order = order[self.values[order] >= self.values.max(initial=-np.inf) - _NEGLIGIBLE]
        return self.take(self.apart(order)[:most])

    def followed_by(self, other: Maxima) -> Maxima:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Maxima(*(np.concatenate(pair) for pair in pairs))


def likelihood_of(target: Target, sample: Ints | None = None) -> Objective:
    """The objective in which start i climbs the likelihood of `sample[i]`."""
    return lambda u, i: target.log_likelihood(u, 2, sample=None if sample is None else sample[i])


def posterior_of(target: Target, sample: Ints | None = None) -> Objective:
    """The objective in which start i climbs the posterior density of `sample[i]`."""
    return lambda u, i: target.log_posterior(u, 2, sample=None if sample is None else sample[i])


def weighted_sum(first: Quadratic | Jet, second: Quadratic | Jet, weight: float = 1.0) -> Quadratic:
    """`first` plus `weight` times `second`, as when a penalty is added to an objective."""
    return Quadratic(
        first.value + weight * second.value,
        first.gradient + weight * second.gradient,
        first.hessian + weight * second.hessian,
    )


def maximise(
    objective: Objective, starts: ArrayLike, *, iterations: int = 100, tolerance: float = 1e-10
) -> Maxima:
    """Maximise `objective` from every start, with one batched call for each iteration.

    A climb stops when the predicted gain of its next step is less than `tolerance`.
    """
    points = np.array(np.atleast_2d(starts), dtype=float)
    size = len(points)
    with np.errstate(all="ignore"):
        values, gradients, hessians = _evaluate(objective, points, np.arange(size))
        found = Maxima(points, values, hessians, np.zeros(size, bool), np.isfinite(values))
        radii, idle = np.ones(size), np.zeros(size, dtype=np.int8)
        active = np.flatnonzero(found.unfinished)
        for remaining in range(iterations, -1, -1):
            if not active.size:
                break
            steps, gains, is_newton = _steps(gradients[active], hessians[active], radii[active])
            lengths = np.abs(steps).max(axis=1, initial=0.0)
            noise = _ROUNDING * (1 + np.abs(values[active]))
            is_level = ~(gains > tolerance + noise)
            arrived = is_level & is_newton & (lengths < _LAST_STEP)
            points[active[arrived]] += steps[arrived]  # too small to need another evaluation
            found.converged[active[arrived]] = True
            idle[active] = np.where(is_level, idle[active] + 1, 0)
            moving = ~arrived & (idle[active] < 3)
            found.unfinished[active[~moving]] = False
            active, gains, lengths = active[moving], gains[moving], lengths[moving]
            if not (remaining and active.size):
                break
            trials = points[active] + steps[moving]
            value, gradient, hessian = _evaluate(objective, trials, active)
            rises = value - values[active] + noise[moving]
            radii[active] = _next_radii(radii[active], lengths, rises / gains)
            better = rises >= 0
            taken = active[better]
            points[taken], values[taken] = trials[better], value[better]
            gradients[taken], hessians[taken] = gradient[better], hessian[better]
    return found


def solve_definite(matrices: Floats, vectors: Floats) -> tuple[Floats, Bools]:
    """Solve each symmetric system, and say which are safely positive definite.

    Elimination runs along the batch, which for small matrices is far quicker than LAPACK, and one
    bad matrix does not stop the rest. `vectors` is (system, row), or (system, row, column).
    """
    size, dim = matrices.shape[:2]
    if dim > _LARGE:
        return _solve_each(matrices, vectors)
    sides = vectors if vectors.ndim == 3 else vectors[..., None]
    table = np.empty((dim, dim + sides.shape[2], size))
    table[:, :dim], table[:, dim:] = matrices.transpose(1, 2, 0), sides.transpose(1, 2, 0)
    diagonal = np.arange(dim)
    least = _FLAT + 1e-12 * np.abs(table[diagonal, diagonal])
    with np.errstate(all="ignore"):
        for i in range(dim):
            row = table[i, i + 1 :] / table[i, i]
            table[:, i + 1 :] -= table[:, i, None] * row
            table[i, i + 1 :] = row
    is_definite = np.asarray((table[diagonal, diagonal] > least).all(axis=0))
    return table[:, dim:].transpose(2, 0, 1).reshape(vectors.shape), is_definite


def _solve_each(matrices: Floats, vectors: Floats) -> tuple[Floats, Bools]:
    """`solve_definite` by LAPACK. A system that is not positive definite gets NaN."""
    from scipy.linalg.lapack import dposv

    solved, is_definite = np.full(vectors.shape, np.nan), np.zeros(len(matrices), dtype=bool)
    for i, (matrix, sides) in enumerate(zip(matrices, vectors, strict=True)):
        with one_blas_thread():
            root, solution, failure = dposv(matrix.T, sides, lower=True)
        if not failure:
            least = _FLAT + 1e-12 * np.abs(matrix.diagonal())
            solved[i], is_definite[i] = solution, (root.diagonal() ** 2 > least).all()
    return solved, is_definite


def _evaluate(objective: Objective, points: Floats, index: Ints) -> tuple[Floats, Floats, Floats]:
    """The value, gradient and Hessian. The value is -inf where any of them is not finite."""
    jet = objective(points, index)
    gradient, hessian = np.array(jet.gradient), np.array(jet.hessian)
    is_defined = np.isfinite(jet.value + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
    return np.where(is_defined, jet.value, -np.inf), gradient, hessian


def _steps(gradients: Floats, hessians: Floats, radii: Floats) -> tuple[Floats, Floats, Bools]:
    """The trust-region steps, their predicted gains, and which are full Newton steps."""
    steps, is_newton = solve_definite(-hessians, gradients)
    is_newton &= np.abs(steps).max(axis=1, initial=0.0) <= radii
    gains = 0.5 * (steps * gradients).sum(axis=1)
    others: Ints = np.flatnonzero(~is_newton)
    if gradients.shape[1] > _LARGE:
        others = _damp(steps, gains, gradients, hessians, radii, others)
    if others.size:
        # The best point in a box along the eigenvectors, which also leads away from saddles.
        curvatures, axes = eigen(-hessians[others])
        slopes, reach = (gradients[others, None, :] @ axes)[:, 0], radii[others, None]
        moves = np.clip(slopes / np.maximum(curvatures, 1e-12), -reach, reach)
        moves = np.where(curvatures < -_FLAT, np.copysign(reach, slopes), moves)
        steps[others] = (axes @ moves[..., None])[..., 0]
        gains[others] = (moves * (slopes - 0.5 * curvatures * moves)).sum(axis=1)
    return steps, gains, is_newton


def _damp(
    steps: Floats, gains: Floats, gradients: Floats, hessians: Floats, radii: Floats, chosen: Ints
) -> Ints:
    """Fill in Levenberg-Marquardt steps for the `chosen` points, and give those that got none.

    Each coordinate is damped by its own slope, so that it moves by about the radius at most, and
    one that is far from its maximum does not hold back the rest.
    """
    diagonal = np.arange(gradients.shape[1])
    for strength in (1, 4, 16, 64):
        slopes, damped = gradients[chosen], -hessians[chosen]
        damped[:, diagonal, diagonal] += strength * np.abs(slopes) / radii[chosen, None]
        moves, is_definite = solve_definite(damped, slopes)
        done, moves = chosen[is_definite], moves[is_definite]
        moves /= np.maximum(np.abs(moves).max(axis=1, initial=0.0) / radii[done], 1)[:, None]
        bends = (hessians[done] @ moves[..., None])[..., 0]
        steps[done], gains[done] = moves, np.vecdot(moves, gradients[done] + bends / 2)
        chosen = chosen[~is_definite]
    return chosen


def _next_radii(radii: Floats, lengths: Floats, gain_ratio: Floats) -> Floats:
    """The new trust radii, given the ratio of each step's actual to its predicted gain."""
    wider = np.minimum(np.maximum(radii, 2 * lengths), _LONGEST_STEP)
    narrower = np.minimum(radii, lengths) * np.where(gain_ratio > 0, 0.5, 0.25)
    return np.where(gain_ratio > 0.75, wider, np.where(gain_ratio > 0.25, radii, narrower))
