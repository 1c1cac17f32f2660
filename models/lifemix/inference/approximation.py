"""The posterior modes and the checks that Lindley's and Tierney and Kadane's methods share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.caveats import Evidence
from lifemix.caveats import approximation_unreliable as unreliable
from lifemix.caveats.multimodal import IgnoredModes
from lifemix.engine.laplace_integrand import Tilted
from lifemix.engine.target import Target
from lifemix.errors import NoEstimateError
from lifemix.inference.contract import Inference, Options, Replications, Summary
from lifemix.inference.methods import MOST_EXACT_UNKNOWNS
from lifemix.inference.quantities import bounds_by_sample, names_of, values_of
from lifemix.inference.sampling import importance
from lifemix.inference.search.curvature import is_interior, log_volume, normal_draws
from lifemix.inference.search.edges import abrupt_components
from lifemix.inference.search.multistart import Multistart, multistart, start_count, starts_for_each
from lifemix.inference.search.numbering import NUMBERING_NOTE, by_median_life, nearest_to
from lifemix.inference.search.optimise import Objective, posterior_of
from lifemix.inference.summaries.diagnostics import LEAST_MASS
from lifemix.inference.summaries.losses import Expectations, decide, losses_of
from lifemix.inference.summaries.summarise import split, summarise_expectations
from lifemix.inference.summaries.tails import find_tails
from lifemix.inference.summaries.weighted import Averages, credible_intervals, trimmed
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.model.starts import starting_points
from lifemix.model.symmetry import Groups, exchangeable_groups
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

_LABELLED_STARTS = 4  # for each sample of a study whose failures are all labelled
_ITERATIONS = 40  # on the original scale; more are needed only on the way to a bound
_MOST_ERROR = 0.5  # in sds: an approximate mean further than this from the true one is warned of
_LONGEST_TAIL = 5.0  # most allowed: the posterior sd over half the central 68% interval


class Peaks:
    """The local maxima of each sample's posterior density in unconstrained coordinates.

    The search starts from `theta` (sample, start, parameter). `log_masses` has the log of Laplace's
    approximation to the mass at each climb's end. `heaviest` has each sample's peak of greatest
    mass, or its highest end if no climb found a peak.
    """

    def __init__(self, target: Target, samples: Ints, theta: Floats, groups: Groups) -> None:
        self.target, self.samples, self.groups = target, samples, groups
        self.starts = target.to_free(theta, samples[:, None])
        search = multistart(posterior_of, target, self.starts, samples, groups)
        self.ends = ends = search.ends
        is_peak = is_interior(ends)
        self.log_masses = log_masses = np.full(is_peak.size, -np.inf)
        log_masses[is_peak] = ends.values[is_peak] - log_volume(ends.hessians[is_peak])
        if groups:
            is_ordered = np.isclose(by_median_life(target, groups, ends.points), ends.points).all(1)
            log_masses[~is_ordered] -= 1e3  # so that they count only if no peak is in order
        has_peak = search.table(np.isfinite(log_masses)).any(axis=1).repeat(search.count)
        self.heaviest = search.best(np.where(has_peak, log_masses, ends.values))[0]

    @classmethod
    def of_data(cls, model: Model, data: Data, options: Options) -> Peaks:
        starts = starting_points(model, data, start_count(model, data), options.rng("modes"))
        groups = exchangeable_groups(model, data)
        return cls(Target(model, data), np.arange(1), starts[None], groups)

    @classmethod
    def of_samples(cls, target: Target, samples: Samples, chosen: Ints, options: Options) -> Peaks:
        model, rng = target.model, options.rng("modes")
        pooled = samples.pooled()
        if is_unassigned(model, pooled):  # where the clusters lie differs from sample to sample
            starts = starts_for_each(model, samples, chosen, start_count(model, pooled), rng)
        else:
            shared = starting_points(model, pooled, _LABELLED_STARTS, rng)
            starts = np.tile(shared, (len(chosen), 1, 1))
        return cls(target, chosen, starts, exchangeable_groups(model, pooled))

    def modes(self) -> tuple[Floats, Bools]:
        """Each sample's mode of the density on the original scale, and whether it has one.

        The mode is given in unconstrained coordinates, and is sought from the heaviest peak. If
        that climb ends on a bound, the highest interior mode from any start serves instead,
        provided that its density exceeds that at the heaviest peak.
        """
        tilted, peaks = Tilted(self.target), self.heaviest

        def density_of(_: Target, owner: Ints) -> Objective:
            return lambda u, i: tilted.jet(u, owner[i])

        def climb(starts: Floats, samples: Ints) -> Multistart:
            return multistart(density_of, self.target, starts, samples, iterations=_ITERATIONS)

        found = climb(peaks.points[:, None], self.samples).ends
        points, exists = found.points, is_interior(found)
        if (lacking := np.flatnonzero(~exists)).size:
            others = climb(self.starts[lacking], self.samples[lacking])
            scores = np.where(is_interior(others.ends), others.ends.values, -np.inf)
            best, heights = others.best(scores)
            points[lacking] = by_median_life(self.target, self.groups, best.points)
            at_peak = tilted.jet(peaks.points[lacking], self.samples[lacking]).value
            exists[lacking] = heights > at_peak
        return np.where(exists[:, None], points, peaks.points), exists

    def share_elsewhere(self) -> float:
        """The approximate share of one posterior's mass that lies at its lesser peaks."""
        order = np.argsort(-self.log_masses)
        kept = self.ends.apart(order[np.isfinite(self.log_masses[order])])
        masses = np.exp(self.log_masses[kept] - self.log_masses.max())
        return float(masses[1:].sum() / masses.sum()) if kept.size else 0.0


def conclude(
    method: str,
    known: Expectations,
    exists: bool,
    peaks: Peaks,
    options: Options,
    notes: Sequence[str] = (),
) -> Inference:
    """The `Inference` for one data set, with any warnings that the approximation is poor.

    `known` covers `model.reported` and then the quantities. It is all NaN unless a mode `exists`.
    """
    target, model, peak = peaks.target, peaks.target.model, peaks.heaviest
    if not np.isfinite(peak.values[0]):
        raise NoEstimateError(
            f"Under {model.formula} these data have no probability that can be computed, at any "
            "starting point. Check the fixed values, the priors, and the time unit."
        )
    context = method, len(model.free) <= MOST_EXACT_UNKNOWNS
    known.tails = find_tails(target, peak.points, names_of(model.reported, options))
    explain = partial(unreliable.ImpossibleValues, *context, exists)
    summaries, caveats = summarise_expectations(model, known, options, explain)
    if (share := peaks.share_elsewhere()) >= LEAST_MASS:
        caveats += (IgnoredModes(*context, share).caveat(),)
    if exists and (fault := _check_by_importance_sampling(context, peaks, summaries, options)):
        caveats += (fault.caveat(),)
    elif exists and abrupt_components(model, target.to_natural(peak.points[0])):
        caveats += (unreliable.NotSmooth(*context).caveat(),)
    if peaks.groups:
        notes = (*notes, NUMBERING_NOTE)
    point = np.array([summaries[name].estimate for name in model.free], dtype=float)
    if not np.isfinite(target.log_posterior(target.to_free(point)).value[0]):
        point = target.to_natural(peak.points[0])
    title = unreliable.TITLES[method]
    parameters, quantities = split(model, summaries)
    return Inference(
        method,
        model,
        parameters,
        point,
        normal_draws(target, peak.points[0], peak.hessians[0], 1e-3, options),
        "normal approximation",
        caveats=caveats,
        quantities=quantities,
        notes=(*notes, f"{title} approximation gives means, sds and losses, but no intervals."),
    )


def conclude_many(
    models: Model | Sequence[Model],
    target: Target,
    samples: Samples,
    known: Expectations,
    points: Floats,
    exists: Bools,
    options: Options,
    tallies: Mapping[str, int] | None = None,
) -> Replications:
    """The `Replications` of a study. `known` covers `model.free` and then the quantities."""
    model = target.model
    names = names_of(model.free, options)
    known.tails = find_tails(target, points[:, None], names, np.arange(len(points)))
    bounds = bounds_by_sample(models, names, len(samples))
    estimates, risks = decide(model, known, losses_of(options), names, bounds)
    is_empty = samples.lacks_failures(model.mortal, model.k)
    causes = tuple(
        None if is_fine else "empty_component" if empty else unreliable.KIND.code
        for is_fine, empty in zip(exists, is_empty, strict=True)
    )
    return Replications(estimates, causes, risks, tallies=tallies or {})


def _check_by_importance_sampling(
    context: tuple[str, bool], peaks: Peaks, summaries: Mapping[str, Summary], options: Options
) -> Evidence | None:
    """Evidence that the approximate means are wrong, or None if they pass the check.

    Neither method can tell when it fails, so its means are compared with an importance sample's.
    """
    target, peak = peaks.target, peaks.heaviest

    def log_density(points: Floats) -> Floats:
        logs = target.log_posterior(points).value
        if peaks.groups:  # other numberings of the same peak are no part of it
            numbered = nearest_to(target.model, peaks.groups, points, peak.points[0])
            logs = np.where(np.isclose(numbered, points).all(axis=1), logs, -np.inf)
        return logs

    proposal = importance.first_proposal(peak, peak)
    found = importance.sample(log_density, proposal, options.rng("check"))
    if found is None:
        return unreliable.FarFromNormal(*context)
    count = len(target.model.reported)
    columns = names_of(target.model.reported, options)
    values = values_of(target.model, columns, target.to_natural(found.points))
    known = Averages(values, trimmed(found.weights, count, len(summaries) - count))
    # Half the central 68% interval is a normal's sd, and a long tail does not inflate it.
    widths = np.diff(credible_intervals(values, 0.68, found.weights)["eti"])[:, 0] / 2
    is_long = ~(known.variance() <= (_LONGEST_TAIL * widths) ** 2 + (1e-12 * known.mean()) ** 2)
    if is_long[:count].any():
        return unreliable.FarFromNormal(*context)
    means = np.array([summary.estimate for summary in summaries.values()], dtype=float)
    allowed = _MOST_ERROR * widths + 4 * np.sqrt(known.variance() / found.ess) + 1e-12 * abs(means)
    is_off = (np.abs(means - known.mean()) > allowed) | (is_long & ~np.isnan(means))
    names = tuple(name for name, off in zip(summaries, is_off, strict=True) if off)
    return unreliable.WrongMeans(*context, names) if names else None
