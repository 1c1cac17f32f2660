"""The `bayes` method of studies: each posterior by importance sampling, or else by NUTS."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.target import Target
from lifemix.errors import NoEstimateError
from lifemix.inference.contract import Options, Replications
from lifemix.inference.quantities import names_of, values_of
from lifemix.inference.sampling import importance
from lifemix.inference.search.multistart import multistart, starts_for_each
from lifemix.inference.search.numbering import is_in_order
from lifemix.inference.search.optimise import Maxima, posterior_of
from lifemix.inference.summaries.far_expectations import FarExpectations
from lifemix.inference.summaries.losses import decide, losses_of
from lifemix.inference.summaries.tails import find_tails
from lifemix.inference.summaries.weighted import Draws, credible_intervals, trimmed
from lifemix.model.spec import Model
from lifemix.model.starts import starting_points
from lifemix.model.symmetry import Groups, exchangeable_groups
from lifemix.rows.samples import Samples

# Labels leave a posterior with one mode as a rule. A study has too many samples for a fit's starts.
_LABELLED_STARTS, _UNLABELLED_STARTS = 8, 24
_MOST_MODES = 6  # each takes a share of the first round's draws
_OVERLAP = 0.01  # NUTS takes over if more of the posterior has its components out of order


def replicate(model: Model | Sequence[Model], samples: Samples, options: Options) -> Replications:
    """Estimates, risks and intervals from each sample's posterior.

    Every posterior used has at least 400 effective draws, by whichever route.
    """
    models = [model] * len(samples) if isinstance(model, Model) else list(model)
    target, rng = Target(model, samples), options.rng("importance")
    exchangeable = [] if samples.labels.any() else exchangeable_groups(models[0])
    modes = _find_modes(target, samples, exchangeable, rng)
    main_modes = reduce(Maxima.followed_by, (each.take(slice(1)) for each in modes))
    ridges, owner = importance.walk_ridges(target, main_modes)
    names = names_of(models[0].free, options)
    tails = find_tails(target, main_modes.points[:, None], names, np.arange(len(samples)))
    found = Replications.blank(len(samples), target.dim, options)
    causes: list[str | None] = [None] * len(samples)
    tallies: Counter[str] = Counter()
    far_rng = options.rng("far tails")
    for i, own in enumerate(models):
        weighted = _by_importance(target, i, modes[i], ridges.take(owner == i), exchangeable, rng)
        if weighted:
            values, weights = target.to_natural(weighted.points, np.array(i)), weighted.weights
            tallies["importance_sampled" if weighted.rounds == 1 else "importance_adapted"] += 1
        else:
            tallies["fell_back_to_nuts"] += 1
            try:
                values, weights = _by_nuts(own, samples, i, options), None
            except NoEstimateError as error:
                causes[i] = error.cause
                continue
        values = values_of(own, names, values)
        far = FarExpectations(target, modes[i].points, names, exchangeable, far_rng, i, runs=1)
        each = None if weights is None else trimmed(weights, target.dim, len(options.quantities))
        known = Draws(own, values, each, tails.take(i), names, far.log_mgf)
        estimates, risks = decide(own, known, losses_of(options), names)
        for loss in options.losses:
            found.estimates[loss][i], found.risks[loss][i] = estimates[loss], risks[loss]
        ends = credible_intervals(values, options.level, weights) if found.intervals else {}
        for name, array in found.intervals.items():
            array[i] = ends[name]
    return replace(found, causes=tuple(causes), tallies=tallies)


def _find_modes(
    target: Target, samples: Samples, exchangeable: Groups, rng: np.random.Generator
) -> list[Maxima]:
    """The distinct modes of each sample's posterior, the highest first.

    Importance weights cannot reveal a mode that no draw came near, so many starts are tried.
    """
    model, size, everyone = target.model, len(samples), np.arange(len(samples))
    if samples.labels.any() or model.k == 1:  # the samples are similar enough to share their starts
        count = _LABELLED_STARTS // 2
        pool = [starting_points(model, samples.data(i % size), count, rng) for i in (0, 1)]
        theta = np.tile(np.vstack(pool), (size, 1, 1))
    else:
        theta = starts_for_each(model, samples, everyone, _UNLABELLED_STARTS, rng)
    starts = target.to_free(theta, everyone[:, None])
    starts[:, 1::2] += rng.standard_normal(starts[:, 1::2].shape)
    found = multistart(posterior_of, target, starts, everyone, exchangeable, tolerance=1e-4)
    return [found.of(i).distinct(_MOST_MODES) for i in range(size)]


def _by_importance(
    target: Target,
    sample: int,
    modes: Maxima,
    ridges: Maxima,
    exchangeable: Groups,
    rng: np.random.Generator,
) -> importance.Weighted | None:
    """A checked importance sample of one posterior, or None if it needs NUTS."""
    if not np.isfinite(modes.values[0]):
        return None

    def log_density(u: Floats) -> Floats:
        return target.log_posterior(u, sample=np.full(len(u), sample)).value

    found = importance.sample(log_density, importance.first_proposal(modes, ridges), rng)
    if found is None or not exchangeable:
        return found
    # Components that overlap need relabelling by clusters, which is left to the sampler.
    swapped = ~is_in_order(target, exchangeable, found.points)
    if found.weights @ swapped > _OVERLAP:
        return None
    return replace(found, weights=np.where(swapped, 0.0, found.weights))


def _by_nuts(model: Model, samples: Samples, sample: int, options: Options) -> Floats:
    """Draws (draw, free parameter) of one sample's posterior. Raises unless they converged."""
    from lifemix.inference import nuts

    found = nuts.draw(model, samples.data(sample), replace(options, seed=options.seed + sample))
    if not found.has_converged:
        raise NoEstimateError("The chains did not converge.", cause="not_converged")
    return found.draws.reshape(-1, len(model.free))
