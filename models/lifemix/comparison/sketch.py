"""A posterior good enough to score a model, for a third of the work of a fit.

The search for modes is a fit's own. Importance sampling then starts from those modes, without the
exploration by NUTS, and stops at a few hundred effective draws.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.compression import LEVELS, Compression, error_range
from lifemix.inference.contract import Inference, Options
from lifemix.inference.propriety import require_proper
from lifemix.inference.resampling import evenly_by_weight, spaced
from lifemix.inference.sampling import importance
from lifemix.inference.sampling.importance_resampling import Jumper
from lifemix.inference.sampling.modes import Landscape
from lifemix.inference.sampling.run import JUMPS
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.rows.table import Data

CHAINS, DRAWS = 4, 250
_EFFORT = 0.27
_WORTH_SHRINKING = 200  # rows
_STARTING_POINTS = 1500
_LEAST_ROUNDS, _MOST_ROUNDS = 4, 9  # of adaptation, where a component is free to wander
_FAIR = 0.12  # effective draws for each proposal
_SETTLED, _USABLE = 0.015, 0.08  # the largest share of the weight that one proposal may take
_SHRINKING_ERROR, _CHECKED_DRAWS = 0.1, 12


@dataclass(frozen=True, eq=False)
class Sketch:
    """Plain data, which one process can hand to another."""

    draws: Floats  # (chain, draw, parameter)
    point: Floats
    compact: Data | None  # if the rows were shrunk
    is_settled: bool

    def inference(self, model: Model) -> Inference:
        """Without summaries."""
        return Inference("nuts", model, {}, self.point, self.draws, "posterior", sampler=JUMPS)


def sketch(model: Model, data: Data, options: Options) -> Sketch | None:
    """For a matched model and data. None if the posterior is too awkward to be drawn this way."""
    compression, rng = Compression(data, _WORTH_SHRINKING), options.rng("sketch")
    require_proper(model, data)
    for level in range(LEVELS):
        compact = compression.at(level)
        landscape = Landscape(model, compact, rng, compression.beyond(level))
        points, logs, heaviest = _weigh(landscape, rng) or _jump(landscape, rng)
        if heaviest > _USABLE or not np.isfinite(logs).all():
            return None
        draws = landscape.target.to_natural(points)
        theta = draws.reshape(logs.size, -1)
        some = spaced(theta, _CHECKED_DRAWS)
        if compact is data or error_range(model, data, compact, some) < _SHRINKING_ERROR:
            shrunk = None if compact is data else compact
            return Sketch(draws, theta[logs.argmax()], shrunk, heaviest <= _SETTLED)
    return None


def _weigh(landscape: Landscape, rng: np.random.Generator) -> tuple[Floats, Floats, float] | None:
    """As `_jump`, by plain importance sampling, which is enough where no failure is unassigned."""
    if is_unassigned(landscape.model, landscape.data) or landscape.avoids_ties:
        return None

    def log_density(points: Floats) -> Floats:
        return landscape.target.log_posterior(points).value

    found = importance.sample(log_density, landscape.modes, rng)
    if found is None:
        return None
    points = found.points[rng.permutation(evenly_by_weight(found.weights, CHAINS * DRAWS))]
    return points.reshape(CHAINS, DRAWS, -1), log_density(points), float(found.weights.max())


def _jump(landscape: Landscape, rng: np.random.Generator) -> tuple[Floats, Floats, float]:
    """Chains, their log densities, and the greatest weight among their proposals."""
    starts = landscape.modes.widened(1.3).draw(_STARTING_POINTS, rng)
    jumper = Jumper(landscape, starts, rng, _EFFORT)
    for number in range(1, _MOST_ROUNDS + 1):
        before = jumper.efficiency
        jumper.adapt(1)
        if number >= _LEAST_ROUNDS and min(before, jumper.efficiency) > _FAIR:
            break
    points, logs = jumper.chains(CHAINS, DRAWS)
    for enough in (_SETTLED, _USABLE):  # another try costs far less than a full fit
        if jumper.heaviest <= enough:
            break
        jumper.learn_from_chains()
        points, logs = jumper.chains(CHAINS, DRAWS)
    return points, logs, jumper.heaviest
