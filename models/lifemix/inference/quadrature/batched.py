"""Quadrature for many data sets at once, where each posterior has a single peak."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.contract import Options, Replications
from lifemix.inference.quadrature.lattice import cube, generic_rotation
from lifemix.inference.quadrature.marginal import Marginal
from lifemix.inference.quantities import (
    Name,
    bounds_by_sample,
    names_of,
    quantities_of,
    quantity_values,
)
from lifemix.inference.search.multistart import multistart
from lifemix.inference.search.optimise import posterior_of
from lifemix.inference.summaries.losses import decide
from lifemix.inference.summaries.tails import find_tails
from lifemix.inference.summaries.weighted import Averages, credible_intervals
from lifemix.model.spec import Model

TOLERANCE = 1e-3  # on the change from the grid before, in posterior sds and in relative risk
_GRIDS = ((1.0, 7.0), (0.8, 8.0), (0.6, 9.6), (0.45, 11.0), (0.33, 12.6))  # spacing and radius
_STRAIGHT = 5.0  # sds from the peak, beyond which the spacing widens
_BLOCK = 100_000  # nodes at a time
_ROTATED_SPACING = {1: 0.02, 2: 0.12, 3: 0.33}  # for a quantity's intervals, by unknowns
_ROTATED_RADIUS = 6.0  # in sds, beyond which no interval ends


def integrate_many(
    models: Model | Sequence[Model], target: Target, starts: Floats, options: Options, tried: Bools
) -> tuple[Replications, Bools]:
    """Integrate the `tried` samples' posteriors. Gives the results, and which converged.

    `starts` serve every sample. Each free parameter must depend on its own coordinate alone.
    """
    kinds, dim, grids = options.intervals, target.dim, _Grids(models, target, starts, options)
    answers = Replications.blank(target.samples, dim, options)
    settled = np.zeros(target.samples, dtype=bool)
    active, before = np.flatnonzero(tried & grids.has_one_peak), None
    for spacing, radius in _GRIDS[bool(kinds) :]:
        if not active.size:
            break
        marks, masses, found = grids.answers(active, spacing, radius)
        figures = np.array([found[0], np.log(found[1])])
        # A quantity that has no variance is measured against its own size.
        sd = np.sqrt(found[1, 0])
        sd[:, :dim] = np.sqrt(grids.of_parameters(active, marks, masses).variance())
        is_done = np.isfinite(sd[:, :dim]).all(axis=1) & (before is not None)
        if before is not None:
            width = np.where(np.isnan(sd), np.abs(found[0]), sd)
            agrees = np.abs(figures - before) <= TOLERANCE * np.array([width, np.ones(width.shape)])
            is_missing = np.isnan(figures) & np.isnan(before)
            is_done &= (agrees | is_missing).all(axis=(0, 1, 3))
        done = active[is_done]
        settled[done] = True
        for loss in options.losses:
            estimates, risks = found[:, grids.losses.index(loss), is_done]
            answers.estimates[loss][done], answers.risks[loss][done] = estimates, risks
        for sample, own in zip(done, masses[is_done], strict=True) if kinds else ():
            ends = grids.intervals(sample, marks, own)
            for kind in kinds:
                answers.intervals[kind][sample] = ends[kind]
        active, before = active[~is_done], figures[:, :, ~is_done]
    return answers, settled


class _Grids:
    """Quadrature grids around each sample's mode, in units of its posterior sds.

    Marks are the evenly spaced positions along an axis, before `_stretch` widens the outer ones.
    """

    def __init__(
        self, models: Model | Sequence[Model], target: Target, starts: Floats, options: Options
    ) -> None:
        self.target, self.level, self.quantities = target, options.level, quantities_of(options)
        self.losses = list(dict.fromkeys(["se", *options.losses]))
        everyone = np.arange(target.samples)
        points = target.to_free(np.tile(starts, (target.samples, 1, 1)), everyone[:, None])
        found = multistart(posterior_of, target, points, everyone)
        first = found.ends.take(slice(None, None, found.count))
        spread = np.ptp(found.table(found.ends.points), axis=1).max(axis=1)
        self.has_one_peak = first.converged & (spread < 0.01)  # every start led to it
        precisions = np.where(self.has_one_peak[:, None, None], -first.hessians, np.eye(target.dim))
        self.centres = first.points
        self.sds = np.sqrt(np.linalg.inv(precisions).diagonal(axis1=1, axis2=2))
        names = names_of(target.model.free, options)
        self.tails = find_tails(target, self.centres[:, None], names, everyone)
        self.bounds = bounds_by_sample(models, target.model.free, target.samples)

    def answers(self, samples: Ints, spacing: float, radius: float) -> tuple[Floats, ...]:
        """The marks, their marginal masses (sample, parameter, mark), and the losses' results.

        The results are (estimate or risk, loss, sample, free parameter or quantity).
        """
        model, dim, quantities = self.target.model, self.target.dim, self.quantities
        marks, nodes, log_cells, members = _grid(dim, spacing, radius)

        def decided(known: Averages, names: Sequence[Name], bounds: Floats | None = None) -> Floats:
            parts = decide(model, known, self.losses, names, bounds)
            return np.array([list(by_loss.values()) for by_loss in parts])

        masses, further = [], []
        for block, u, weights in self._blocks(samples, nodes, log_cells):
            masses.append((weights @ members).reshape(len(block), dim, -1))
            if quantities:
                # Each grid reaches deeper, so that their agreement covers what is cut off.
                weights = np.where(weights > np.exp(-2.6 * radius), weights, 0.0)
                values = self._quantity_values(block, u, weights)
                known = Averages(values, weights, self.tails.take(block, slice(dim, None)))
                further.append(decided(known, quantities))
        known = self.of_parameters(samples, marks, np.concatenate(masses))
        found = [decided(known, model.free, self.bounds[samples])]
        found += [np.concatenate(further, axis=2)] if quantities else []
        return marks, np.concatenate(masses), np.concatenate(found, axis=3)

    def of_parameters(self, samples: Ints, marks: Floats, masses: Floats) -> Averages:
        """The parameters' expectations, from their marginal masses."""
        u = self.centres[samples, None] + self.sds[samples, None] * _stretch(marks)[:, None]
        tails = self.tails.take(samples, slice(self.target.dim))
        return Averages(self.target.to_natural(u, samples[:, None]), masses.swapaxes(1, 2), tails)

    def intervals(self, sample: Ints, marks: Floats, masses: Floats) -> dict[str, Floats]:
        """One sample's intervals by kind, each (free parameter or quantity, end)."""
        target, centre, sds = self.target, self.centres[sample], self.sds[sample]

        def value(i: int, t: Floats) -> Floats:
            return target.to_natural(centre + sds * _stretch(t)[:, None], sample)[:, i]

        found = []
        for i, (low, high) in enumerate(self.bounds[sample]):
            marginal = Marginal(marks, masses[i], partial(value, i), resolution=1000)
            found.append(marginal.intervals(self.level, (low, high)))
        if self.quantities:  # from a finer grid, rotated so that no two nodes give the same value
            ((block, u, weights),) = self._blocks(np.array([sample]), *_rotated_grid(target.dim))
            weights = np.where(weights > 1e-8, weights, 0.0)
            values = self._quantity_values(block, u, weights)
            found.append(credible_intervals(values[0], self.level, weights[0], are_nodes=True))
        return {kind: np.vstack([each[kind] for each in found]) for kind in found[0]}

    def _blocks(
        self, samples: Ints, nodes: Floats, log_cells: Floats
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Blocks of samples, with their points (sample, node, dim) and weights, the highest 1."""
        blocks = min(len(samples), 1 + len(samples) * len(nodes) // _BLOCK)
        for block in np.array_split(samples, blocks):
            u = self.centres[block, None] + self.sds[block, None] * nodes
            flat, owner = u.reshape(-1, self.target.dim), np.repeat(block, len(nodes))
            logs = self.target.log_posterior(flat, sample=owner).value
            logs = np.where(np.isfinite(logs), logs, -np.inf).reshape(len(block), -1) + log_cells
            yield block, u, np.exp(logs - logs.max(axis=1, keepdims=True))

    def _quantity_values(self, samples: Ints, u: Floats, weights: Floats) -> Floats:
        """The quantities at each node, or NaN at a node without weight."""
        theta = self.target.to_natural(u, samples[:, None])
        theta = np.where(weights[..., None] > 0, theta, np.nan)
        return quantity_values(self.target.model, self.quantities, theta)


def _stretch(marks: Floats) -> Floats:
    """The sinh transform from evenly spaced marks to distances from the mode, in sds."""
    return np.asarray(_STRAIGHT * np.sinh(marks / _STRAIGHT))


@cache
def _grid(dim: int, spacing: float, radius: float) -> tuple[Floats, Floats, Floats, Floats]:
    """A ball of nodes: the marks, positions, log cell volumes, and which marks each node has."""
    half = int(radius / spacing)
    marks = np.arange(-half, half + 1) * spacing
    indices = cube(len(marks), dim)
    indices = indices[np.square(marks[indices]).sum(axis=1) <= radius**2 + 1e-9]
    log_cells = np.log(np.cosh(marks / _STRAIGHT))[indices].sum(axis=1)
    members = (indices[..., None] == np.arange(len(marks))).reshape(len(indices), -1)
    return marks, _stretch(marks)[indices], log_cells, members.astype(float)


@cache
def _rotated_grid(dim: int) -> tuple[Floats, Floats]:
    """The positions and log cell volumes of a finer, rotated ball of nodes."""
    half = int(_ROTATED_RADIUS / _ROTATED_SPACING[dim])
    marks = (cube(2 * half + 1, dim) - half) * _ROTATED_SPACING[dim]
    marks = marks[np.square(marks).sum(axis=1) <= _ROTATED_RADIUS**2] @ generic_rotation(dim)
    return _stretch(marks), np.log(np.cosh(marks / _STRAIGHT)).sum(axis=1)
