"""Walk out from many posteriors' modes along every coordinate, to find their thin ridges."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.search.matrices import eigen
from lifemix.inference.search.optimise import Maxima, Quadratic, maximise

_MOST_STEPS = 8  # of up to 2.5 sds each, which is beyond the reach of any proposal at the mode
_LONGEST_STEP = 1.0  # in a logarithm; a ridge may bend within a longer one
_DEPTH = 9.0  # a walk ends this far below the mode, in log density


def walk_ridges(target: Target, modes: Maxima) -> tuple[Maxima, Ints]:
    """Points on the crests, and the sample of each. `modes` holds one mode for each sample.

    Each point's Hessian describes the posterior across the crest, and one step along it.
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
