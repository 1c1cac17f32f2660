"""What Lindley's and Tierney and Kadane's methods share: the posterior's modes, and the result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.samples import Samples
from lifemix.engine.target import Target
from lifemix.engine.tilt import Tilted
from lifemix.errors import Caveat, NoEstimateError
from lifemix.inference import importance
from lifemix.inference.information import is_interior, normal_draws, reported_values
from lifemix.inference.losses import Expectations, decide, summarise_expectations
from lifemix.inference.maximum import start_count
from lifemix.inference.numbering import Groups, by_median_life, nearest_to
from lifemix.inference.optimise import Maxima, maximise
from lifemix.inference.result import Inference, Options, Replications, Summary
from lifemix.inference.starts import is_unassigned
from lifemix.inference.tails import find_tails
from lifemix.inference.weighted import Averages, credible_intervals
from lifemix.model.spec import Model
from lifemix.model.starts import starting_points
from lifemix.model.symmetry import alike_groups
from lifemix.rows.table import Data

UNRELIABLE = "approximation_unreliable"
_DRAWS = 4000
_LEAST_RIVAL = 0.02  # of the mass
_FURTHEST = 0.5  # sds from the true mean
_LONGEST_TAIL = 5.0  # the sd, over that of a bell as wide
_NO_BELL = "assumes a bell-shaped posterior, and this one is far from that"
_FEW_STARTS = 4  # for each sample of a study whose failures are all labelled
_CLIMB = 40  # iterations on the original scale; more are needed only on the way to a bound


@dataclass(frozen=True, eq=False)
class Peaks:
    """Maxima of the posterior density in free coordinates, where each has an interior one.

    Every start's end is in `ends`, sample by sample, with the log of its normal approximation's
    mass in `log_masses` (sample, start).
    """

    target: Target
    samples: Ints
    starts: Floats
    groups: Groups
    ends: Maxima
    log_masses: Floats

    @classmethod
    def of_data(cls, model: Model, data: Data, options: Options) -> Peaks:
        target = Target(model, data)
        starts = starting_points(model, data, start_count(model, data), options.rng("modes"))
        return cls._climbed(target, np.arange(1), starts[None], alike_groups(model, data))

    @classmethod
    def of_samples(cls, target: Target, samples: Samples, chosen: Ints, options: Options) -> Peaks:
        model, rng = target.model, options.rng("modes")
        pooled = reduce(Data.followed_by, map(samples.data, range(min(len(samples), 20))))
        if is_unassigned(model, pooled):  # where the clusters lie differs from sample to sample
            count = start_count(model, pooled)
            starts = np.empty((len(chosen), count, target.dim))
            for own, i in zip(starts, chosen.tolist(), strict=True):
                own[:] = starting_points(model, samples.data(i), count, rng)
        else:
            starts = np.tile(starting_points(model, pooled, _FEW_STARTS, rng), (len(chosen), 1, 1))
        return cls._climbed(target, chosen, starts, alike_groups(model, pooled))

    @classmethod
    def _climbed(cls, target: Target, samples: Ints, theta: Floats, groups: Groups) -> Peaks:
        owner = np.repeat(samples, theta.shape[1])
        starts = target.to_free(theta.reshape(-1, target.dim), owner)

        def climb(points: Floats) -> Maxima:
            return maximise(lambda u, i: target.log_posterior(u, 2, sample=owner[i]), points)

        ends = climb(starts)
        if groups:  # the weights' prior refers to the components in their final order
            ends = climb(by_median_life(target, groups, ends.points))
        is_peak = is_interior(ends)
        log_masses = np.full(len(owner), -np.inf)
        log_masses[is_peak] = ends.values[is_peak] - log_volume(ends.hessians[is_peak])
        if groups:
            is_ordered = np.isclose(by_median_life(target, groups, ends.points), ends.points).all(1)
            log_masses[~is_ordered] -= 1e3
        return cls(target, samples, starts, groups, ends, log_masses.reshape(theta.shape[:2]))

    def heaviest(self) -> Maxima:
        """One for each sample; the highest end, where no start found a peak."""
        heights = self.ends.values.reshape(self.log_masses.shape)
        best = np.where(
            np.isfinite(self.log_masses).any(1, keepdims=True), self.log_masses, heights
        )
        return self.ends.take(np.arange(len(best)) * best.shape[1] + best.argmax(axis=1))

    def modes(self) -> tuple[Floats, Bools]:
        """The posterior's mode on the original scale, in free coordinates, and where it has one.

        It is the one beside the heaviest peak. If that lies on a bound, another will serve that
        is no lower than the density at the peak.
        """
        tilted, peaks, count = Tilted(self.target), self.heaviest(), self.log_masses.shape[1]

        def climb(points: Floats, owner: Ints) -> Maxima:
            return maximise(lambda u, i: tilted.jet(u, owner[i]), points, iterations=_CLIMB)

        found = climb(peaks.points, self.samples)
        points, exists = found.points, is_interior(found)
        if (lacking := np.flatnonzero(~exists)).size:
            floor = tilted.jet(peaks.points[lacking], self.samples[lacking]).value
            starts = self.starts.reshape(len(points), count, -1)[lacking]
            others = climb(np.concatenate(starts), np.repeat(self.samples[lacking], count))
            heights = np.where(is_interior(others), others.values, -np.inf).reshape(-1, count)
            best = others.points[np.arange(lacking.size) * count + heights.argmax(axis=1)]
            points[lacking] = by_median_life(self.target, self.groups, best)
            exists[lacking] = heights.max(axis=1) > floor
        return np.where(exists[:, None], points, peaks.points), exists

    def rival_share(self) -> float:
        """Of one data set: about how much of the mass lies at other peaks than the heaviest."""
        kept: list[int] = []
        for i in np.argsort(-self.log_masses[0]).tolist():
            steps = self.ends.points[kept] - self.ends.points[i]
            distances = np.einsum("ki,kij,kj->k", steps, -self.ends.hessians[kept], steps)
            if np.isfinite(self.log_masses[0, i]) and (distances > 1).all():
                kept.append(i)
        masses = np.exp(self.log_masses[0, kept] - self.log_masses.max())
        return float(masses[1:].sum() / masses.sum()) if kept else 0.0


def log_volume(hessians: Floats) -> Floats:
    """Half the log determinant of each curvature."""
    return np.asarray(np.linalg.slogdet(-hessians).logabsdet / 2)


def conclude(
    method: str,
    title: str,
    known: Expectations,
    exists: bool,
    peaks: Peaks,
    options: Options,
    notes: Sequence[str] = (),
) -> Inference:
    """One data set's result. `known` is of `model.reported`, and all NaN unless it `exists`."""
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

    known.tails = find_tails(target, peak.points, model.reported)
    summaries, caveats = summarise_expectations(model, known, options.losses, explain)
    if (share := peaks.rival_share()) >= _LEAST_RIVAL:
        message = (
            f"The posterior has several peaks, and those other than the main one hold roughly "
            f"{share:.0%} of it. {title} approximation sees one peak only, so every estimate may "
            f"be off and every sd too small. {_remedy(model)}"
        )
        caveats += (Caveat("multimodal", message),)
    if exists and (doubt := _doubt(peaks, summaries, options)):
        caveats += (Caveat(UNRELIABLE, f"{title} approximation {doubt}. {_remedy(model)}"),)
    if peaks.groups:
        notes = (
            *notes,
            "Nothing tells the alike components apart: they are numbered by median life.",
        )
    point = np.array([summaries[name].estimate for name in model.free], dtype=float)
    if not np.isfinite(target.log_posterior(target.to_free(point)).value[0]):
        point = target.to_natural(peak.points[0])
    rng = options.rng("normal approximation")
    draws = target.to_natural(normal_draws(peak.points[0], peak.hessians[0], _DRAWS, rng, 1e-3))
    return Inference(
        method,
        model,
        summaries,
        point,
        draws[None],
        "normal approximation",
        caveats=caveats,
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
    """`known` is of `model.free`, and was expanded about `points`, in free coordinates."""
    model = target.model
    known.tails = find_tails(target, points[:, None], model.free, np.arange(len(points)))
    estimates, risks = decide(model, known, options.losses)
    failures = samples.failures(model.k)
    mortal = [j for j, family in enumerate(model.components, 1) if not family.never_fails]
    is_empty = (failures[:, 0] == 0) & (failures[:, mortal] == 0).any(axis=1)
    causes = tuple(
        None if is_fine else "empty_component" if empty else UNRELIABLE
        for is_fine, empty in zip(exists, is_empty, strict=True)
    )
    return Replications(estimates, causes, risks, tallies=tallies or {})


def _doubt(peaks: Peaks, summaries: Mapping[str, Summary], options: Options) -> str | None:
    """Neither method can tell when it fails, so hold its means to a quick importance sample."""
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
        return _NO_BELL
    values = reported_values(target, found.points)
    known = Averages(values, found.weights)
    # Half the central 68% is the sd of a bell, and a long tail does not inflate it.
    widths = np.diff(credible_intervals(values, 0.68, found.weights)["eti"])[:, 0] / 2
    if (known.variance() > (_LONGEST_TAIL * widths) ** 2).any():
        return _NO_BELL
    means = np.array([summary.estimate for summary in summaries.values()], dtype=float)
    allowed = _FURTHEST * widths + 4 * np.sqrt(known.variance() / found.ess)
    is_off = np.abs(means - known.mean()) > allowed
    if not is_off.any():
        return None
    names = ", ".join(name for name, off in zip(summaries, is_off, strict=True) if off)
    return f"is poor here: a quick simulation of the posterior puts the mean of {names} elsewhere"


def _remedy(model: Model) -> str:
    return f"Use --method {'exact or ' if len(model.free) <= 3 else ''}nuts."
