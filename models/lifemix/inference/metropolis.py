"""Random-walk Metropolis, with all chains stepping together."""

import math
from collections.abc import Callable

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.target import Target
from lifemix.inference.contract import Inference, Options
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.sampling.outcome import sample_posterior
from lifemix.inference.sampling.run import Walk
from lifemix.model.spec import Model
from lifemix.rows.table import Data

_TUNING_STAGES, _STAGE = 8, 100
_BEST_ACCEPTANCE = 0.3


def infer(model: Model, data: Data, options: Options) -> Inference:
    return sample_posterior("metropolis", _chains, model, data, options, summarise=True)


def _chains(
    target: Target,
    shape: Clusters,
    starts: Floats,
    draws: int,
    care: int,
    rng: np.random.Generator,
    waiting: Callable[[], None],
) -> Walk:
    """A walk needs more steps the more unknowns it has, so only some steps are kept."""

    def walk(here: Floats, root: Floats, kept: int, every: int) -> tuple[Floats, Floats, Floats]:
        height = np.nan_to_num(target.log_posterior(here).value, nan=-np.inf)
        points, logs = np.empty((len(here), kept, target.dim)), np.empty((len(here), kept))
        accepted = np.zeros(logs.shape)
        for draw in range(kept):
            steps = rng.standard_normal((every, *here.shape)) @ root.T
            drops = rng.standard_exponential((every, len(here)))
            for step, drop in zip(steps, drops, strict=True):
                found = target.log_posterior(here + step).value
                moves = found > height - drop
                here = np.where(moves[:, None], here + step, here)
                height = np.where(moves, found, height)
                accepted[:, draw] += moves / every
            points[:, draw], logs[:, draw] = here, height
            if draw % 200 == 0:
                waiting()
        return points, logs, accepted

    root, here = shape.roots[0] * 2.38 / math.sqrt(target.dim), starts
    for _ in range(_TUNING_STAGES * (1 + care)):
        points, _, accepted = walk(here, root, _STAGE, 1)
        root, here = root * math.exp(2 * (accepted.mean() - _BEST_ACCEPTANCE)), points[:, -1]
    points, logs, accepted = walk(here, root, draws, 2 + 3 * target.dim // 2)
    return Walk(points, {"lp": logs, "acceptance_rate": accepted}, "metropolis")
