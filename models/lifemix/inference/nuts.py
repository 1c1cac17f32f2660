"""The No-U-Turn sampler, by nutpie, or by PyMC where nutpie's fast path is closed."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.fallbacks import NoFastPathError, note_fallback
from lifemix.engine.nutpie_bridge import run_nuts
from lifemix.engine.target import Target
from lifemix.inference.contract import Inference, Options
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.sampling.outcome import sample_posterior
from lifemix.inference.sampling.run import Walk
from lifemix.model.spec import Model
from lifemix.rows.table import Data

# For each degree of care: tuning draws, target acceptance, and the most doublings of a path.
_SETTINGS = ((300, 0.8, 7), (500, 0.95, 8), (800, 0.99, 9))


def infer(model: Model, data: Data, options: Options) -> Inference:
    return sample_posterior("nuts", partial(_chains, options), model, data, options, summarise=True)


def draw(model: Model, data: Data, options: Options) -> Inference:
    """The same checked draws, with `parameters` left empty."""
    local = partial(_chains, options)
    return sample_posterior("nuts", local, model, data, options, summarise=False)


def _chains(
    options: Options,
    target: Target,
    shape: Clusters,
    starts: Floats,
    draws: int,
    care: int,
    rng: np.random.Generator,
    waiting: Callable[[], None],
) -> Walk:
    tune, acceptance, depth = _SETTINGS[care]
    if asked := options.target_accept:
        acceptance = max(asked, acceptance) if care else asked
        depth = max(depth, *(each[2] for each in _SETTINGS if each[1] <= max(acceptance, 0.8)))
    settings = {"num_tune": tune, "target_accept": acceptance, "maxdepth": depth}
    arguments = (target, shape.centres[0], shape.roots[0], starts, draws, settings, rng, waiting)
    try:
        return Walk(*run_nuts(*arguments), "nuts")
    except NoFastPathError as reason:
        from lifemix.inference.sampling.pymc_chains import nuts_on_target

        note_fallback(f"{reason}, so NUTS was run by pm.sample.")
        return Walk(*nuts_on_target(*arguments), "pymc nuts")
