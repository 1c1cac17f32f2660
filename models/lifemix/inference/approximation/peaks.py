"""The peaks of one posterior or of many, about which an approximation is expanded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.laplace_integrand import Tilted
from lifemix.engine.target import Target
from lifemix.inference.contract import Options
from lifemix.inference.search.curvature import is_interior
from lifemix.inference.search.numbering import by_median_life
from lifemix.inference.search.optimise import Maxima, maximise, posterior_of
from lifemix.inference.search.starts import start_count
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.model.starts import starting_points
from lifemix.model.symmetry import Groups, alike_groups
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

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
        pooled = samples.pooled()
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

        ends = maximise(posterior_of(target, owner), starts)
        if groups:  # the weights' prior refers to the components in their final order
            ordered = by_median_life(target, groups, ends.points)
            ends = maximise(posterior_of(target, owner), ordered)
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
        order = np.argsort(-self.log_masses[0])
        kept = self.ends.apart(order[np.isfinite(self.log_masses[0, order])])
        masses = np.exp(self.log_masses[0, kept] - self.log_masses.max())
        return float(masses[1:].sum() / masses.sum()) if kept.size else 0.0


def log_volume(hessians: Floats) -> Floats:
    """Half the log determinant of each curvature."""
    return np.asarray(np.linalg.slogdet(-hessians).logabsdet / 2)
