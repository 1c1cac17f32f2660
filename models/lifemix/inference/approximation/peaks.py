"""The peaks of one posterior or of many, about which an approximation is expanded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.laplace_integrand import Tilted
from lifemix.engine.target import Target
from lifemix.inference.contract import Options
from lifemix.inference.search.curvature import is_interior
from lifemix.inference.search.multistart import Multistart, multistart
from lifemix.inference.search.numbering import by_median_life
from lifemix.inference.search.optimise import Maxima, Objective, posterior_of
from lifemix.inference.search.starts import start_count, starts_for_each
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.model.starts import starting_points
from lifemix.model.symmetry import Groups, exchangeable_groups
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

_FEW_STARTS = 4  # for each sample of a study whose failures are all labelled
_CLIMB = 40  # iterations on the original scale; more are needed only on the way to a bound


@dataclass(frozen=True, eq=False)
class Peaks:
    """The modes of each sample's posterior density, in unconstrained coordinates.

    `log_masses` has, for each end of the `search`, the log of its normal approximation's mass.
    """

    target: Target
    samples: Ints
    starts: Floats
    groups: Groups
    search: Multistart
    log_masses: Floats

    @classmethod
    def of_data(cls, model: Model, data: Data, options: Options) -> Peaks:
        target = Target(model, data)
        starts = starting_points(model, data, start_count(model, data), options.rng("modes"))
        return cls._climbed(target, np.arange(1), starts[None], exchangeable_groups(model, data))

    @classmethod
    def of_samples(cls, target: Target, samples: Samples, chosen: Ints, options: Options) -> Peaks:
        model, rng = target.model, options.rng("modes")
        pooled = samples.pooled()
        if is_unassigned(model, pooled):  # where the clusters lie differs from sample to sample
            starts = starts_for_each(model, samples, chosen, start_count(model, pooled), rng)
        else:
            starts = np.tile(starting_points(model, pooled, _FEW_STARTS, rng), (len(chosen), 1, 1))
        return cls._climbed(target, chosen, starts, exchangeable_groups(model, pooled))

    @classmethod
    def _climbed(cls, target: Target, samples: Ints, theta: Floats, groups: Groups) -> Peaks:
        starts = target.to_free(theta, samples[:, None])
        search = multistart(posterior_of, target, starts, samples, groups)
        ends = search.ends
        is_peak = is_interior(ends)
        log_masses = np.full(is_peak.size, -np.inf)
        log_masses[is_peak] = ends.values[is_peak] - log_volume(ends.hessians[is_peak])
        if groups:
            is_ordered = np.isclose(by_median_life(target, groups, ends.points), ends.points).all(1)
            log_masses[~is_ordered] -= 1e3
        return cls(target, samples, starts, groups, search, log_masses)

    def heaviest(self) -> Maxima:
        """One for each sample; the highest end, where no start found a peak."""
        has_peak = self.search.table(np.isfinite(self.log_masses)).any(axis=1)
        scores = np.where(
            has_peak.repeat(self.search.count), self.log_masses, self.search.ends.values
        )
        return self.search.best(scores)[0]

    def modes(self) -> tuple[Floats, Bools]:
        """The posterior's mode on the original scale, in free coordinates, and where it has one.

        It is the one beside the heaviest peak. If that lies on a bound, another will serve that
        is no lower than the density at the peak.
        """
        tilted, peaks = Tilted(self.target), self.heaviest()

        def density_of(_: Target, owner: Ints) -> Objective:
            return lambda u, i: tilted.jet(u, owner[i])

        def climb(starts: Floats, samples: Ints) -> Multistart:
            return multistart(density_of, self.target, starts, samples, iterations=_CLIMB)

        found = climb(peaks.points[:, None], self.samples).ends
        points, exists = found.points, is_interior(found)
        if (lacking := np.flatnonzero(~exists)).size:
            others = climb(self.starts[lacking], self.samples[lacking])
            best, heights = others.best(
                np.where(is_interior(others.ends), others.ends.values, -np.inf)
            )
            points[lacking] = by_median_life(self.target, self.groups, best.points)
            exists[lacking] = (
                heights > tilted.jet(peaks.points[lacking], self.samples[lacking]).value
            )
        return np.where(exists[:, None], points, peaks.points), exists

    def share_elsewhere(self) -> float:
        """For one data set, about how much of the mass lies at other peaks than the heaviest."""
        order = np.argsort(-self.log_masses)
        kept = self.search.ends.apart(order[np.isfinite(self.log_masses[order])])
        masses = np.exp(self.log_masses[kept] - self.log_masses.max())
        return float(masses[1:].sum() / masses.sum()) if kept.size else 0.0


def log_volume(hessians: Floats) -> Floats:
    """Half the log determinant of each curvature."""
    return np.asarray(np.linalg.slogdet(-hessians).logabsdet / 2)
