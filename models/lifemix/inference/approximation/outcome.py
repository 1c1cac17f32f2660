"""Turn an approximation's expectations into a result, and say where it cannot be trusted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.caveats import Evidence
from lifemix.caveats import approximation_unreliable as unreliable
from lifemix.caveats.multimodal import IgnoredModes
from lifemix.engine.target import Target
from lifemix.errors import NoEstimateError
from lifemix.inference.approximation.peaks import Peaks
from lifemix.inference.contract import Inference, Options, Replications, Summary
from lifemix.inference.methods import MOST_EXACT_UNKNOWNS
from lifemix.inference.quantities import names_of, values_of
from lifemix.inference.sampling import importance
from lifemix.inference.search.curvature import NORMAL_DRAWS, normal_draws
from lifemix.inference.search.edges import abrupt_components, possible_only
from lifemix.inference.search.numbering import NUMBERING_NOTE, nearest_to
from lifemix.inference.summaries.losses import Expectations, decide, losses_of
from lifemix.inference.summaries.summarise import split, summarise_expectations
from lifemix.inference.summaries.tails import find_tails
from lifemix.inference.summaries.weighted import Averages, credible_intervals, trimmed
from lifemix.rows.samples import Samples

_LEAST_ELSEWHERE = 0.02  # of the mass; samplers report a second mode from the same share
_FURTHEST = 0.5  # in sds: an approximate mean further than this from the true one is warned of
_LONGEST_TAIL = 5.0  # the posterior sd, over that of a normal with the same central 68%


def conclude(
    method: str,
    known: Expectations,
    exists: bool,
    peaks: Peaks,
    options: Options,
    notes: Sequence[str] = (),
) -> Inference:
    """The result for one data set, with the warnings that its approximation calls for.

    `known` covers `model.reported` and then the quantities. It is all NaN unless a mode `exists`.
    """
    target, model, peak = peaks.target, peaks.target.model, peaks.heaviest()
    if not np.isfinite(peak.values[0]):
        raise NoEstimateError(
            f"Under {model.formula} these data have no probability that can be computed, at any "
            "starting point. Check the fixed values, the priors, and the time unit."
        )
    context = method, len(model.free) <= MOST_EXACT_UNKNOWNS
    known.tails = find_tails(target, peak.points, names_of(model.reported, options))
    explain = partial(unreliable.ImpossibleValues, *context, exists)
    summaries, caveats = summarise_expectations(model, known, options, explain)
    if (share := peaks.share_elsewhere()) >= _LEAST_ELSEWHERE:
        caveats += (IgnoredModes(*context, share).caveat(),)
    if exists and (doubt := _doubt(context, peaks, summaries, options)):
        caveats += (doubt.caveat(),)
    elif exists and abrupt_components(model, target.to_natural(peak.points[0])):
        caveats += (unreliable.NotSmooth(*context).caveat(),)
    if peaks.groups:
        notes = (*notes, NUMBERING_NOTE)
    point = np.array([summaries[name].estimate for name in model.free], dtype=float)
    if not np.isfinite(target.log_posterior(target.to_free(point)).value[0]):
        point = target.to_natural(peak.points[0])
    rng = options.rng("normal approximation")
    points = normal_draws(peak.points[0], peak.hessians[0], NORMAL_DRAWS, rng, 1e-3)
    draws = target.to_natural(possible_only(target, points))
    title = unreliable.TITLES[method]
    parameters, quantities = split(model, summaries)
    return Inference(
        method,
        model,
        parameters,
        point,
        draws[None],
        "normal approximation",
        caveats=caveats,
        quantities=quantities,
        notes=(*notes, f"{title} approximation gives means, sds and losses, but no intervals."),
    )


def conclude_many(
    target: Target,
    samples: Samples,
    known: Expectations,
    points: Floats,
    exists: Bools,
    options: Options,
    tallies: Mapping[str, int] | None = None,
) -> Replications:
    """The results for many samples. `known` covers `model.free` and then the quantities."""
    model = target.model
    names = names_of(model.free, options)
    known.tails = find_tails(target, points[:, None], names, np.arange(len(points)))
    estimates, risks = decide(model, known, losses_of(options), names)
    is_empty = samples.lacks_failures(model.mortal, model.k)
    causes = tuple(
        None if is_fine else "empty_component" if empty else unreliable.KIND.code
        for is_fine, empty in zip(exists, is_empty, strict=True)
    )
    return Replications(estimates, causes, risks, tallies=tallies or {})


def _doubt(
    context: tuple[str, bool], peaks: Peaks, summaries: Mapping[str, Summary], options: Options
) -> Evidence | None:
    """Neither method can tell when it fails, so compare its means with an importance sample's."""
    target, peak = peaks.target, peaks.heaviest()

    def log_density(points: Floats) -> Floats:
        logs = target.log_posterior(points).value
        if peaks.groups:  # other numberings of the same peak are no part of it
            numbered = nearest_to(target.model, peaks.groups, points, peak.points[0])
            logs = np.where(np.isclose(numbered, points).all(axis=1), logs, -np.inf)
        return logs

    found = importance.sample(
        log_density, importance.first_proposal(peak, peak), options.rng("check")
    )
    if found is None:
        return unreliable.FarFromNormal(*context)
    count = len(target.model.reported)
    columns = names_of(target.model.reported, options)
    values = values_of(target.model, columns, target.to_natural(found.points))
    known = Averages(values, trimmed(found.weights, count, len(summaries) - count))
    # Half the central 68% is the sd of a bell, and a long tail does not inflate it.
    widths = np.diff(credible_intervals(values, 0.68, found.weights)["eti"])[:, 0] / 2
    is_long = ~(known.variance() <= (_LONGEST_TAIL * widths) ** 2 + (1e-12 * known.mean()) ** 2)
    if is_long[:count].any():
        return unreliable.FarFromNormal(*context)
    means = np.array([summary.estimate for summary in summaries.values()], dtype=float)
    allowed = _FURTHEST * widths + 4 * np.sqrt(known.variance() / found.ess) + 1e-12 * abs(means)
    is_off = (np.abs(means - known.mean()) > allowed) | (is_long & ~np.isnan(means))
    names = tuple(name for name, off in zip(summaries, is_off, strict=True) if off)
    return unreliable.WrongMeans(*context, names) if names else None
