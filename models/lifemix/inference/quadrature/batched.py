"""The posteriors of many data sets at once, where each has one plain peak."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.contract import Options, Replications
from lifemix.inference.quadrature.marginal import Marginal
from lifemix.inference.search.optimise import maximise, posterior_of
from lifemix.inference.summaries.losses import decide
from lifemix.inference.summaries.tails import find_tails
from lifemix.inference.summaries.weighted import Averages

TOLERANCE = 1e-3  # on the change from the grid before, in posterior sds and in relative risk
_GRIDS = ((1.0, 7.0), (0.8, 8.0), (0.6, 9.6), (0.45, 11.0), (0.33, 12.6))  # spacing and radius
_STRAIGHT = 5.0  # sds from the peak, beyond which the spacing widens
_BLOCK = 100_000  # nodes at a time


def integrate_many(
    target: Target, starts: Floats, options: Options, tried: Bools
) -> tuple[Replications, Bools]:
    """The answers, and which samples have them. `starts` serve every sample.

    Each free parameter must follow its own coordinate alone.
    """
    model, losses, kinds = target.model, options.losses, options.intervals
    answers = Replications.blank(target.samples, target.dim, options)
    settled = np.zeros(target.samples, dtype=bool)
    centres, sds, is_plain = _peaks(target, starts)
    active, before = np.flatnonzero(tried & is_plain), None
    for spacing, radius in _GRIDS[bool(kinds) :]:
        if not active.size:
            break
        marks, masses = _marginals(target, centres, sds, active, spacing, radius)
        u = centres[active, None] + sds[active, None] * _stretch(marks)[:, None]
        known = Averages(target.to_natural(u, active[:, None]), np.swapaxes(masses, 1, 2))
        known.tails = find_tails(target, centres[active, None], model.free, active)
        estimates, risks = decide(model, known, ["se", *losses])
        sd = np.sqrt(known.variance())
        figures = np.array([list(estimates.values()), np.log(list(risks.values()))])
        is_done = np.zeros(len(active), dtype=bool)
        if before is not None:
            agrees = np.abs(figures - before) < TOLERANCE * np.array([[sd], [np.ones_like(sd)]])
            agrees |= np.isnan(figures) & np.isnan(before)
            is_done = agrees.all(axis=(0, 1, 3)) & np.isfinite(sd).all(axis=1)
        done = active[is_done]
        settled[done] = True
        for loss in losses:
            answers.estimates[loss][done] = estimates[loss][is_done]
            answers.risks[loss][done] = risks[loss][is_done]
        for sample, own in zip(done, masses[is_done], strict=True) if kinds else ():
            found = _intervals(target, sample, centres[sample], sds[sample], marks, own, options)
            for kind in kinds:
                answers.intervals[kind][sample] = [each[kind] for each in found]
        active, before = active[~is_done], figures[:, :, ~is_done]
    return answers, settled


def _stretch(marks: Floats) -> Floats:
    return np.asarray(_STRAIGHT * np.sinh(marks / _STRAIGHT))


def _peaks(target: Target, starts: Floats) -> tuple[Floats, Floats, Bools]:
    """Each sample's peak and sds, and whether every start led to that peak."""
    owner = np.repeat(np.arange(target.samples), len(starts))
    points = target.to_free(np.tile(starts, (target.samples, 1)), owner)
    found = maximise(posterior_of(target, owner), points)
    first = found.take(slice(None, None, len(starts)))
    ends = found.points.reshape(target.samples, len(starts), -1)
    is_plain = first.converged & (np.ptp(ends, axis=1).max(axis=1) < 0.01)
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


def _marginals(
    target: Target, centres: Floats, sds: Floats, samples: Ints, spacing: float, radius: float
) -> tuple[Floats, Floats]:
    """The marks, and the masses (sample, parameter, mark)."""
    marks, nodes, log_cells, members = _grid(target.dim, spacing, radius)
    masses = []
    for block in np.array_split(
        samples, min(len(samples), 1 + len(samples) * len(nodes) // _BLOCK)
    ):
        u = (centres[block, None] + sds[block, None] * nodes).reshape(-1, target.dim)
        logs = target.log_posterior(u, sample=np.repeat(block, len(nodes))).value
        logs = np.where(np.isfinite(logs), logs, -np.inf).reshape(len(block), -1) + log_cells
        masses.append(np.exp(logs - logs.max(axis=1, keepdims=True)) @ members)
    return marks, np.concatenate(masses).reshape(len(samples), target.dim, -1)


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
