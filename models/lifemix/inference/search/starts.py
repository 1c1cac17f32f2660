"""Initial values for a multistart search: how many it needs, and where they come from."""

from __future__ import annotations

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.engine.target import Target
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.model.starts import overlapping_points, starting_points
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data


def faint_starts(target: Target, data: Data) -> Floats:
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
    """Unlabelled mixtures have many maxima, and more when their families differ.

    `benchmarks.maxima` measures how often these counts find the highest.
    """
    mortal = [model.components[j].fingerprint for j in model.mortal]
    if len(mortal) < 2 or not is_unassigned(model, data):
        return 6 * model.k
    return 64 * (len(mortal) - 1) * min(len(set(mortal)), 2)
