"""Turn an approximation's expectations into a result, and say where it cannot be trusted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.target import Target
from lifemix.errors import Caveat, NoEstimateError
from lifemix.inference.approximation.peaks import Peaks
from lifemix.inference.contract import Inference, Options, Replications, Summary
from lifemix.inference.quantities import names_of, values_of
from lifemix.inference.sampling import importance
from lifemix.inference.search.curvature import normal_draws
from lifemix.inference.search.edges import abrupt_components, possible_only
from lifemix.inference.search.numbering import nearest_to
from lifemix.inference.summaries.losses import Expectations, decide
from lifemix.inference.summaries.summarise import split, summarise_expectations
from lifemix.inference.summaries.tails import find_tails
from lifemix.inference.summaries.weighted import Averages, credible_intervals, trimmed
from lifemix.model.spec import Model
from lifemix.rows.samples import Samples

UNRELIABLE = "approximation_unreliable"
_DRAWS = 4000
_LEAST_RIVAL = 0.02  # of the mass
_FURTHEST = 0.5  # sds from the true mean
_LONGEST_TAIL = 5.0  # the sd, over that of a bell as wide
_NO_BELL = "assumes a bell-shaped posterior, and this one is far from that"


def conclude(
    method: str,
    title: str,
    known: Expectations,
    exists: bool,
    peaks: Peaks,
    options: Options,
    notes: Sequence[str] = (),
) -> Inference:
    """One data set's result. `known` is all NaN unless it `exists`.

    It is of `model.reported`, and then of the quantities.
    """
    target, model, peak = peaks.target, peaks.target.model, peaks.heaviest()
    if not np.isfinite(peak.values[0]):
        raise NoEstimateError(
            f"Under {model.formula} these data have no probability that can be computed, at any "
            "starting point. Check the fixed values, the priors, and the time unit."
        )

    def explain(missing: str) -> Caveat:
        what = f"is undefined or impossible for {missing}, which are left blank"
        if not exists:
            what = "is undefined here: the posterior has no peak inside the parameters' ranges"
        return Caveat(UNRELIABLE, f"{title} approximation {what}. {_remedy(model)}")

    known.tails = find_tails(target, peak.points, names_of(model.reported, options))
    summaries, caveats = summarise_expectations(model, known, options, explain)
    if (share := peaks.rival_share()) >= _LEAST_RIVAL:
        message = (
            f"The posterior has several peaks, and those other than the main one hold roughly "
            f"{share:.0%} of it. {title} approximation sees one peak only, so every estimate may "
            f"be off and every sd too small. {_remedy(model)}"
        )
        caveats += (Caveat("multimodal", message),)
    if exists and (doubt := _doubt(peaks, summaries, options)):
        message = f"{title} approximation {doubt[0]}. {_remedy(model)}"
        caveats += (Caveat(UNRELIABLE, message, doubt[1]),)
    elif exists and abrupt_components(model, target.to_natural(peak.points[0])):
        message = (
            f"{title} approximation needs a smooth peak, and the fitted distribution begins or "
            f"ends abruptly, at an age that is itself estimated. {_remedy(model)}"
        )
        caveats += (Caveat(UNRELIABLE, message),)
    if peaks.groups:
        notes = (
            *notes,
            "Nothing tells the alike components apart: they are numbered by median life.",
        )
    point = np.array([summaries[name].estimate for name in model.free], dtype=float)
    if not np.isfinite(target.log_posterior(target.to_free(point)).value[0]):
        point = target.to_natural(peak.points[0])
    rng = options.rng("normal approximation")
    points = normal_draws(peak.points[0], peak.hessians[0], _DRAWS, rng, 1e-3)
    draws = target.to_natural(possible_only(target, points))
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
    """`known` is of `model.free` and the quantities, expanded about unconstrained `points`."""
    model = target.model
    names = names_of(model.free, options)
    known.tails = find_tails(target, points[:, None], names, np.arange(len(points)))
    estimates, risks = decide(model, known, options.losses, names)
    is_empty = samples.lacks_failures(model.mortal, model.k)
    causes = tuple(
        None if is_fine else "empty_component" if empty else UNRELIABLE
        for is_fine, empty in zip(exists, is_empty, strict=True)
    )
    return Replications(estimates, causes, risks, tallies=tallies or {})


def _doubt(
    peaks: Peaks, summaries: Mapping[str, Summary], options: Options
) -> tuple[str, tuple[str, ...]] | None:
    """Neither method can tell when it fails, so hold its means to a quick importance sample.

    Gives what is wrong, and with which names, unless with all.
    """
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
        return _NO_BELL, ()
    count = len(target.model.reported)
    columns = names_of(target.model.reported, options)
    values = values_of(target.model, columns, target.to_natural(found.points))
    known = Averages(values, trimmed(found.weights, count, len(summaries) - count))
    # Half the central 68% is the sd of a bell, and a long tail does not inflate it.
    widths = np.diff(credible_intervals(values, 0.68, found.weights)["eti"])[:, 0] / 2
    is_long = ~(known.variance() <= (_LONGEST_TAIL * widths) ** 2 + (1e-12 * known.mean()) ** 2)
    if is_long[:count].any():
        return _NO_BELL, ()
    means = np.array([summary.estimate for summary in summaries.values()], dtype=float)
    allowed = _FURTHEST * widths + 4 * np.sqrt(known.variance() / found.ess) + 1e-12 * abs(means)
    is_off = (np.abs(means - known.mean()) > allowed) | (is_long & ~np.isnan(means))
    if not (names := tuple(name for name, off in zip(summaries, is_off, strict=True) if off)):
        return None
    listed = ", ".join(names)
    doubt = f"is poor here: a quick simulation of the posterior puts the mean of {listed} elsewhere"
    return doubt, names


def _remedy(model: Model) -> str:
    return f"Use --method {'exact or ' if len(model.free) <= 3 else ''}nuts."
