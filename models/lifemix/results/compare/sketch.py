"""A posterior good enough to score a model, for a third of the work of a fit.

The search for modes is a fit's own. Its jumping chains then start from those modes, without the
exploration by NUTS, and stop at a few hundred effective draws.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.shrink import LEVELS, Shrinker, error_range
from lifemix.inference.contract import Inference, Options
from lifemix.inference.resampling import spaced
from lifemix.inference.sampling.importance_resampling import Jumper
from lifemix.inference.sampling.modes import Landscape
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.rows.table import Data

CHAINS, DRAWS = 4, 250
_EFFORT = 0.27
_STARTING_POINTS = 1500
_LEAST_ROUNDS, _MOST_ROUNDS = 4, 9  # of adaptation, where a component is free to wander
_FAIR, _GOOD = 0.12, 0.45  # effective draws for each proposal
_SETTLED, _USABLE = 0.015, 0.08  # the largest share of the weight that one proposal may take
_SHRINKING_ERROR, _CHECKED_DRAWS = 0.1, 12


@dataclass(frozen=True, eq=False)
class Sketch:
    inference: Inference  # without summaries
    compact: Data
    is_settled: bool


def sketch(model: Model, data: Data, options: Options) -> Sketch | None:
    """For a matched model and data. None if the posterior is too awkward to be drawn this way."""
    shrinker, rng = Shrinker(data), options.rng("sketch")
    for level in range(LEVELS):
        compact = shrinker.at(level)
        landscape = Landscape(model, compact, rng)
        points, logs, heaviest = _jump(landscape, rng)
        if heaviest > _USABLE or not np.isfinite(logs).all():
            return None
        draws = landscape.target.to_natural(points)
        theta = draws.reshape(logs.size, -1)
        some = spaced(theta, _CHECKED_DRAWS)
        if compact is data or error_range(model, data, compact, some) < _SHRINKING_ERROR:
            inference = Inference(
                "nuts",
                model,
                {},
                theta[logs.argmax()],
                draws,
                "posterior",
                sampler="importance resampling",
            )
            return Sketch(inference, compact, heaviest <= _SETTLED)
    return None


def _jump(landscape: Landscape, rng: np.random.Generator) -> tuple[Floats, Floats, float]:
    """Chains, their log densities, and the greatest weight among their proposals."""
    starts = landscape.modes.widened(1.3).draw(_STARTING_POINTS, rng)
    jumper = Jumper(landscape, starts, rng, _EFFORT)
    is_plain = len(landscape.modes) == 1 and not is_unassigned(landscape.model, landscape.data)
    for number in range(1, _MOST_ROUNDS + 1):
        before = jumper.efficiency
        jumper.adapt(1)
        if is_plain and jumper.efficiency > _GOOD:
            break
        if number >= _LEAST_ROUNDS and min(before, jumper.efficiency) > _FAIR:
            break
    points, logs = jumper.chains(CHAINS, DRAWS)
    if jumper.heaviest > _SETTLED:
        jumper.learn_from_chains()
        points, logs = jumper.chains(CHAINS, DRAWS)
    return points, logs, jumper.heaviest
