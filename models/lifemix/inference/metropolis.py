"""Random-walk Metropolis, with all chains stepping together."""

import math

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.compression import Compression
from lifemix.inference.contract import Inference, Options
from lifemix.inference.sampling.chains import McmcRequest, RawChains
from lifemix.inference.sampling.outcome import sample_posterior
from lifemix.model.spec import Model
from lifemix.rows.table import Data

# Each stage measures the acceptance rate to about 0.02, and can shrink the step to 0.55 of itself.
_TUNING_STAGES, _STAGE = 8, 100
_BEST_ACCEPTANCE = 0.3  # between the optimum for one parameter, 0.44, and for many, 0.234


def infer(
    model: Model, data: Data, options: Options, compression: Compression | None = None
) -> Inference:
    return sample_posterior("metropolis", _chains, model, data, options, compression)


def _chains(request: McmcRequest) -> RawChains:
    """Tune the step's length in stages, and then run one chain from each start.

    A random walk needs more steps the more parameters it has, so only some steps are kept.
    """
    target, rng = request.target, request.rng

    def walk(here: Floats, root: Floats, kept: int, every: int) -> tuple[Floats, Floats, Floats]:
        """The points, log densities and acceptance rates of `kept` draws, thinned by `every`."""
        log_density = np.nan_to_num(target.log_posterior(here).value, nan=-np.inf)
        points, logs = np.empty((len(here), kept, target.dim)), np.empty((len(here), kept))
        accepted = np.zeros(logs.shape)
        for draw in range(kept):
            steps = rng.standard_normal((every, *here.shape)) @ root.T
            drops = rng.standard_exponential((every, len(here)))
            for step, drop in zip(steps, drops, strict=True):
                found = target.log_posterior(here + step).value
                moves = found > log_density - drop
                here = np.where(moves[:, None], here + step, here)
                log_density = np.where(moves, found, log_density)
                accepted[:, draw] += moves / every
            points[:, draw], logs[:, draw] = here, log_density
            if draw % 200 == 0:
                request.on_progress()
        return points, logs, accepted

    # 2.38 / √dim is the optimal proposal scale for a normal posterior.
    root, here = request.preconditioner.roots[0] * 2.38 / math.sqrt(target.dim), request.starts
    for _ in range(_TUNING_STAGES * (1 + request.retry)):
        points, _, accepted = walk(here, root, _STAGE, 1)
        root, here = root * math.exp(2 * (accepted.mean() - _BEST_ACCEPTANCE)), points[:, -1]
    points, logs, accepted = walk(here, root, request.draws, 2 + 3 * target.dim // 2)
    return RawChains(points, {"lp": logs, "acceptance_rate": accepted}, "metropolis")
