"""The No-U-Turn sampler, by nutpie."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.nutpie_bridge import run_nuts
from lifemix.engine.target import Target
from lifemix.inference.contract import Inference, Options
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.sampling.outcome import sample_posterior
from lifemix.model.spec import Model
from lifemix.rows.table import Data

# For each degree of care: tuning draws, target acceptance, and the most doublings of a path.
_SETTINGS = ((300, 0.8, 7), (500, 0.95, 8), (800, 0.99, 9))


def infer(model: Model, data: Data, options: Options) -> Inference:
    return sample_posterior("nuts", _chains, model, data, options, summarise=True)


def draw(model: Model, data: Data, options: Options) -> Inference:
    """The same checked draws, with `parameters` left empty."""
    return sample_posterior("nuts", _chains, model, data, options, summarise=False)


def _chains(
    target: Target,
    shape: Clusters,
    starts: Floats,
    draws: int,
    care: int,
    rng: np.random.Generator,
    waiting: Callable[[], None],
) -> tuple[Floats, dict[str, Any]]:
    tune, acceptance, depth = _SETTINGS[care]
    settings = {"num_tune": tune, "target_accept": acceptance, "maxdepth": depth}
    return run_nuts(target, shape.centres[0], shape.roots[0], starts, draws, settings, rng, waiting)
