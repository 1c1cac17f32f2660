"""An approximate posterior, good enough to score a model, for a third of the work of a fit.

The search for modes is the same as in a fit. Importance sampling then starts from those modes,
without the exploration by NUTS, and stops at a few hundred effective draws.
"""

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.compression import LEVELS, Compression
from lifemix.inference.contract import Options
from lifemix.inference.propriety import require_proper
from lifemix.inference.resampling import evenly_by_weight, evenly_spaced
from lifemix.inference.sampling import importance
from lifemix.inference.sampling.importance_resampling import ImportanceResampler
from lifemix.inference.sampling.modes import PosteriorModes
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.rows.table import Data

# The calibration benchmark compares the elpd under these settings with that of full fits.
CHAINS, DRAWS = 4, 250
_EFFORT = 0.27  # the share of a fit's proposals that each round of adaptation uses
_WORTH_COMPRESSING = 200  # rows
_STARTING_POINTS = 1500
_LEAST_ROUNDS, _MOST_ROUNDS = 4, 9  # of adaptation, in importance resampling
_FAIR_EFFICIENCY = 0.12  # effective draws for each proposal
_COMPRESSION_ERROR, _CHECKED_DRAWS = 0.1, 12  # that error is well below the elpd's own
_MOST_LOTS = 10  # with more, NUTS is quicker
# Limits on the largest normalised importance weight, each with the elpd error to allow below it.
_ELPD_ERRORS = {0.015: 0.4, 0.08: 1.0}


@dataclass(frozen=True, eq=False)
class ApproximatePosterior:
    """Draws from an approximate posterior, picklable so that a child process can return them."""

    draws: Floats  # (chain, draw, parameter)
    point: Floats
    compact: Data | None  # if the rows were compressed
    elpd_error: float  # how far its elpd may be from that of a full fit


def has_many_lots(model: Model) -> bool:
    """Whether the lots are so many that NUTS is several times quicker than importance sampling."""
    return len(model.effects.lots) > _MOST_LOTS


def approximate(model: Model, data: Data, options: Options) -> ApproximatePosterior | None:
    """Approximate the posterior of a matched model. None if importance sampling cannot do it."""
    compression, rng = Compression(data, _WORTH_COMPRESSING), options.rng("sketch")
    require_proper(model, data)
    if has_many_lots(model):
        return None
    for _ in range(LEVELS):
        posterior = PosteriorModes(model, compression.rows, rng, compression)
        found = _by_importance_sampling(posterior, rng) or _by_resampling(posterior, rng)
        points, logs, largest_weight = found
        errors = [error for limit, error in _ELPD_ERRORS.items() if largest_weight <= limit]
        if not (errors and np.isfinite(logs).all()):
            return None
        draws = posterior.target.to_natural(points)
        theta = draws.reshape(logs.size, -1)
        if (
            compression.error_range(model, evenly_spaced(theta, _CHECKED_DRAWS))
            < _COMPRESSION_ERROR
        ):
            compact = compression.rows if compression.is_compressed else None
            return ApproximatePosterior(draws, theta[logs.argmax()], compact, errors[0])
        compression.refine()
    return None


def _by_importance_sampling(
    posterior: PosteriorModes, rng: np.random.Generator
) -> tuple[Floats, Floats, float] | None:
    """What `_by_resampling` returns, by plain importance sampling. None if that does not suit."""
    if is_unassigned(posterior.model, posterior.data) or posterior.avoids_ties:
        return None

    def log_density(points: Floats) -> Floats:
        return posterior.target.log_posterior(points).value

    found = importance.sample(log_density, posterior.modes, rng)
    if found is None:
        return None
    points = found.points[rng.permutation(evenly_by_weight(found.weights, CHAINS * DRAWS))]
    return points.reshape(CHAINS, DRAWS, -1), log_density(points), float(found.weights.max())


def _by_resampling(
    posterior: PosteriorModes, rng: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """Chains by iterated importance resampling, their log densities, and the largest weight."""
    starts = posterior.modes.widened(1.3).draw(_STARTING_POINTS, rng)
    resampler = ImportanceResampler(posterior, starts, rng, _EFFORT)
    for number in range(1, _MOST_ROUNDS + 1):
        before = resampler.efficiency
        resampler.adapt(1)
        if number >= _LEAST_ROUNDS and min(before, resampler.efficiency) > _FAIR_EFFICIENCY:
            break
    points, logs = resampler.chains(CHAINS, DRAWS)
    for enough in _ELPD_ERRORS:  # another try costs far less than a full fit
        if resampler.heaviest <= enough:
            break
        resampler.learn_from_chains()
        points, logs = resampler.chains(CHAINS, DRAWS)
    return points, logs, resampler.heaviest
