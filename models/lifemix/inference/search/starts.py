"""How many starts a search needs, and those that no sketch of the data gives."""

from __future__ import annotations

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.target import Target
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.model.starts import points_alike
from lifemix.rows.table import Data


def faint_starts(target: Target, data: Data) -> Floats:
    """Unconstrained points with all but one component next to nothing: the one-component fits."""
    model = target.model
    if not ((model.remainder or model.competing) and is_unassigned(model, data)):
        return np.empty((0, target.dim))
    kinds = {family.fingerprint: j for j, family in enumerate(model.components)}
    shares = np.maximum(np.eye(model.k)[list(kinds.values())], 1e-15)
    return target.to_free(points_alike(model, data, shares))


def start_count(model: Model, data: Data) -> int:
    mortal = [model.components[j].fingerprint for j in model.mortal]
    if len(mortal) < 2 or not is_unassigned(model, data):
        return 6 * model.k
    return 64 * (len(mortal) - 1) * min(len(set(mortal)), 2)
