"""Quadrature for many data sets at once, where each posterior has a single peak."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.contract import Options, Replications
from lifemix.inference.quadrature.lattice import turn_for
from lifemix.inference.quadrature.marginal import Marginal
from lifemix.inference.quantities import Name, Quantity, names_of, quantities_of, quantity_values
from lifemix.inference.search.multistart import multistart
from lifemix.inference.search.optimise import posterior_of
from lifemix.inference.summaries.losses import decide
from lifemix.inference.summaries.tails import Tails, find_tails
from lifemix.inference.summaries.weighted import Averages, credible_intervals

TOLERANCE = 1e-3  # on the change from the grid before, in posterior sds and in relative risk
_GRIDS = ((1.0, 7.0), (0.8, 8.0), (0.6, 9.6), (0.45, 11.0), (0.33, 12.6))  # spacing and radius
_STRAIGHT = 5.0  # sds from the peak, beyond which the spacing widens
_BLOCK = 100_000  # nodes at a time
_TURNED = {1: 0.02, 2: 0.12, 3: 0.33}  # the spacing for a quantity's intervals, by unknowns
_TURNED_RADIUS = 6.0  # in sds, beyond which no interval ends


def integrate_many(
    target: Target, starts: Floats, options: Options, tried: Bools
) -> tuple[Replications, Bools]:
    """The answers, and which samples have them. `starts` serve every sample.

    Each free parameter must follow its own coordinate alone.
    """
    model, kinds, dim = target.model, options.intervals, target.dim
    losses = list(dict.fromkeys(["se", *options.losses]))
    answers = Replications.blank(target.samples, dim, options)
    settled = np.zeros(target.samples, dtype=bool)
    centres, sds, is_plain = _peaks(target, starts)
    quantities = quantities_of(options)
    names, everyone = names_of(model.free, options), np.arange(target.samples)
    grids = _Grids(target, centres, sds, find_tails(target, centres[:, None], names, everyone))
    active, before = np.flatnonzero(tried & is_plain), None
    for spacing, radius in _GRIDS[bool(kinds) :]:
        if not active.size:
            break
        marks, masses, found = grids.answers(active, spacing, radius, losses, quantities)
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
            estimates, risks = found[:, losses.index(loss), is_done]
            answers.estimates[loss][done], answers.risks[loss][done] = estimates, risks
        for sample, own in zip(done, masses[is_done], strict=True) if kinds else ():
            ends = _intervals(target, sample, centres[sample], sds[sample], marks, own, options)
            further = grids.quantity_intervals(sample, options)
            for kind in kinds:
                answers.intervals[kind][sample] = [*(each[kind] for each in ends), *further[kind]]
        active, before = active[~is_done], figures[:, :, ~is_done]
    return answers, settled


@dataclass(frozen=True, eq=False)
class _Grids:
    """Around each sample's peak, in units of its sds."""

    target: Target
    centres: Floats
    sds: Floats
    tails: Tails  # (sample, free parameter or quantity)

    def answers(
        self,
        samples: Ints,
        spacing: float,
        radius: float,
        losses: Sequence[str],
        quantities: Sequence[Quantity],
    ) -> tuple[Floats, Floats, Floats]:
        """The marks, their masses (sample, parameter, mark), and the answers.

        Those are (estimate or risk, loss, sample, free parameter or quantity).
        """
        model, dim = self.target.model, self.target.dim
        marks, nodes, log_cells, members = _grid(dim, spacing, radius)

        def decided(known: Averages, names: Sequence[Name]) -> Floats:
            return np.array([list(part.values()) for part in decide(model, known, losses, names)])

        masses, further = [], []
        for block, u, weights in self._weighed(samples, nodes, log_cells):
            masses.append((weights @ members).reshape(len(block), dim, -1))
            if quantities:
                # Each grid reaches deeper, so that their agreement covers what is cut off.
                weights = np.where(weights > np.exp(-2.6 * radius), weights, 0.0)
                values = self._values(quantities, block, u, weights)
                known = Averages(values, weights, self.tails.take(block, slice(dim, None)))
                further.append(decided(known, quantities))
        found = [decided(self.of_parameters(samples, marks, np.concatenate(masses)), model.free)]
        found += [np.concatenate(further, axis=2)] if quantities else []
        return marks, np.concatenate(masses), np.concatenate(found, axis=3)

    def of_parameters(self, samples: Ints, marks: Floats, masses: Floats) -> Averages:
        u = self.centres[samples, None] + self.sds[samples, None] * _stretch(marks)[:, None]
        tails = self.tails.take(samples, slice(self.target.dim))
        return Averages(self.target.to_natural(u, samples[:, None]), masses.swapaxes(1, 2), tails)

    def quantity_intervals(self, sample: int, options: Options) -> dict[str, Floats]:
        """From a finer grid, turned so that no two nodes give the same value."""
        if not options.quantities:
            return {kind: np.empty((0, 2)) for kind in options.intervals}
        ((block, u, weights),) = self._weighed(np.array([sample]), *_turned_grid(self.target.dim))
        weights = np.where(weights > 1e-8, weights, 0.0)
        values = self._values(quantities_of(options), block, u, weights)
        return credible_intervals(values[0], options.level, weights[0], are_nodes=True)

    def _weighed(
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

    def _values(
        self, quantities: Sequence[Quantity], samples: Ints, u: Floats, weights: Floats
    ) -> Floats:
        theta = np.where(
            weights[..., None] > 0, self.target.to_natural(u, samples[:, None]), np.nan
        )
        return quantity_values(self.target.model, quantities, theta)


def _stretch(marks: Floats) -> Floats:
    return np.asarray(_STRAIGHT * np.sinh(marks / _STRAIGHT))


def _peaks(target: Target, starts: Floats) -> tuple[Floats, Floats, Bools]:
    """Each sample's peak and sds, and whether every start led to that peak."""
    everyone = np.arange(target.samples)
    points = target.to_free(np.tile(starts, (target.samples, 1, 1)), everyone[:, None])
    found = multistart(posterior_of, target, points, everyone)
    first = found.ends.take(slice(None, None, found.count))
    is_plain = first.converged & (np.ptp(found.table(found.ends.points), axis=1).max(axis=1) < 0.01)
    precisions = np.where(is_plain[:, None, None], -first.hessians, np.eye(target.dim))
    return first.points, np.sqrt(np.linalg.inv(precisions).diagonal(axis1=1, axis2=2)), is_plain


@cache
def _grid(dim: int, spacing: float, radius: float) -> tuple[Floats, Floats, Floats, Floats]:
    """A ball of nodes: the marks, positions, log cell volumes, and which marks each node has."""
    half = int(radius / spacing)
    marks = np.arange(-half, half + 1) * spacing
    indices = np.indices((len(marks),) * dim).reshape(dim, -1).T
    indices = indices[np.square(marks[indices]).sum(axis=1) <= radius**2 + 1e-9]
    log_cells = np.log(np.cosh(marks / _STRAIGHT))[indices].sum(axis=1)
    members = (indices[..., None] == np.arange(len(marks))).reshape(len(indices), -1)
    return marks, _stretch(marks)[indices], log_cells, members.astype(float)


@cache
def _turned_grid(dim: int) -> tuple[Floats, Floats]:
    """The positions and log cell volumes."""
    half = int(_TURNED_RADIUS / _TURNED[dim])
    marks = (np.indices((2 * half + 1,) * dim).reshape(dim, -1).T - half) * _TURNED[dim]
    marks = marks[np.square(marks).sum(axis=1) <= _TURNED_RADIUS**2] @ turn_for(dim)
    return _stretch(marks), np.log(np.cosh(marks / _STRAIGHT)).sum(axis=1)


def _intervals(
    target: Target,
    sample: Ints,
    centre: Floats,
    sds: Floats,
    marks: Floats,
    masses: Floats,
    options: Options,
) -> Sequence[dict[str, Floats]]:
    def one(i: int, name: str) -> dict[str, Floats]:
        def value(t: Floats) -> Floats:
            return target.to_natural(centre + sds * _stretch(t)[:, None], sample)[:, i]

        curve = Marginal(marks, masses[i], value, resolution=1000)
        return curve.intervals(options.level, target.model.bounds(name))

    return [one(i, name) for i, name in enumerate(target.model.free)]
