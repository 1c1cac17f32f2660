"""Lindley's expansion of posterior expectations about the MLE, on the original scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.caveats.approximation_unreliable import SteepLoss
from lifemix.engine.compression import Compression
from lifemix.engine.target import Target
from lifemix.errors import Caveat, NoEstimateError
from lifemix.inference.approximation import Peaks, conclude, conclude_many
from lifemix.inference.contract import Inference, Options, Replications
from lifemix.inference.differences import STEP, differences, exponential_of
from lifemix.inference.maxima.maximum import find_maximum
from lifemix.inference.maxima.refits import find_maxima
from lifemix.inference.quantities import Name, names_of
from lifemix.inference.search.optimise import solve_definite
from lifemix.inference.summaries.losses import (
    AnyLoss,
    BuiltInLoss,
    Expectations,
    losses_of,
    require_usable,
)
from lifemix.inference.summaries.tails import direction
from lifemix.model.spec import Model
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

_STEEPEST_LOSS = 1.5  # of `_steepness`; beyond it a quadratic misses a third of E exp(s X)
_NODE_STEP = 0.01  # in sds; rounding and higher derivatives then each cost about the fifth digit


@dataclass(eq=False)
class Expansion(Expectations):
    """Lindley's approximation for each parameter or quantity.

    E u(θ) ≈ u + u' shift + u'' spread / 2, with u and its derivatives taken at `centre`. So `shift`
    approximates E(θ − centre), and `spread` approximates E(θ − centre)².
    """

    centre: Floats
    shift: Floats
    spread: Floats

    def mean(self, of_log: bool = False) -> Floats:
        centre, shift, _ = self.terms(of_log)
        return centre + shift

    def variance(self) -> Floats:
        return self.spread - self.shift**2

    def log_mgf(self, s: float, of_log: bool = False) -> Floats:
        centre, shift, spread = self.terms(of_log)
        return np.asarray(s * centre + np.log1p(s * shift + s**2 * spread / 2))

    def jensen_gap(self, s: float, of_log: bool = False) -> Floats:
        _, shift, spread = self.terms(of_log)
        rise = s * shift + s**2 * spread / 2
        bend = np.where(np.abs(rise) < 1e-5, rise**2 * (rise / 3 - 0.5), np.log1p(rise) - rise)
        return np.asarray(s**2 * spread / 2 + bend)

    def nodes(self) -> tuple[Floats, Floats]:
        """Three values about the centre, weighted to give u' and u'' by central differences."""
        step = _NODE_STEP * np.sqrt(self.spread)
        slope, bend = self.shift / (2 * step), np.full(step.shape, 0.5 / _NODE_STEP**2)
        values = self.centre[..., None] + step[..., None] * [-1, 0, 1]
        return values, np.stack([bend - slope, 1 - 2 * bend, bend + slope], axis=-1)

    def terms(self, of_log: bool) -> tuple[Floats, Floats, Floats]:
        """The centre, shift and spread of the parameters, or of their logarithms."""
        if not of_log:
            return self.centre, self.shift, self.spread
        relative = self.spread / self.centre**2
        return np.log(self.centre), self.shift / self.centre - relative / 2, relative


def infer(
    model: Model, data: Data, options: Options, compression: Compression | None = None
) -> Inference:
    require_usable(options.own_losses, "lindley")
    with np.errstate(all="ignore"):
        peaks = Peaks.of_data(model, data, options)
        theta = _mle(model, data, options)
        at_mle = exists = _is_within_priors(peaks.target, theta)
        note = "Expanded about the maximum likelihood estimate."
        if not at_mle[0]:
            points, exists = peaks.modes()
            theta = np.where(exists[:, None], peaks.target.to_natural(points), np.nan)
            note = (
                "There is no maximum likelihood estimate inside the range that the priors allow, "
                "so the log posterior was expanded about its own mode instead."
            )
        names = names_of(model.reported, options)
        known = Expansion(*_expand(peaks.target, theta, at_mle, names)[:, 0])
        is_found = bool(np.isfinite(theta).all())
        found = conclude("lindley", known, is_found, peaks, options, [note] if exists[0] else [])
        return replace(found, caveats=(*found.caveats, *_steep_losses(found, known, options)))


def replicate(model: Model | Sequence[Model], samples: Samples, options: Options) -> Replications:
    require_usable(options.own_losses, "lindley")
    target, everyone = Target(model, samples), np.arange(len(samples))
    with np.errstate(all="ignore"):
        fits = find_maxima(model, samples, options.rng("mle"))
        theta = np.where(fits.usable[:, None], fits.theta, np.nan)
        at_mle = _is_within_priors(target, theta)
        exists = at_mle.copy()
        if (others := np.flatnonzero(~at_mle)).size:
            points, exists[others] = Peaks.of_samples(target, samples, others, options).modes()
            theta[others] = target.to_natural(points, others)
            theta[~exists] = np.nan
        names = names_of(target.model.free, options)
        known = Expansion(*_expand(target, theta, at_mle, names))
        tallies = {"expanded_about_posterior_mode": int((exists & ~at_mle).sum())}
        points = target.to_free(theta, everyone)
        return conclude_many(model, target, samples, known, points, exists, options, tallies)


def _expand(target: Target, theta: Floats, at_mle: Bools, names: Sequence[Name]) -> Floats:
    """The terms of an `Expansion` about one point for each sample, as (term, sample, name).

    A point that is not `at_mle` is a posterior mode. There the derivatives are those of the log
    posterior, and there is no separate term for the prior.
    """
    model, sample = target.model, np.arange(len(theta))
    likelihood = target.log_likelihood(theta, 3, sample=sample, natural=True)
    prior = target.log_prior(theta, 3, sample=sample, natural=True)
    joins = ~at_mle[:, None, None]
    hessian = likelihood.hessian + np.where(joins, prior.hessian, 0)
    third = likelihood.third + np.where(joins[..., None], prior.third, 0)
    slope = np.where(at_mle[:, None], prior.gradient, 0)
    # The parameters' sizes may differ by many powers of ten, so work in units of their curvature.
    units = np.abs(hessian.diagonal(axis1=1, axis2=2)) ** -0.5
    outer = units[:, :, None] * units[:, None, :]
    identity = np.broadcast_to(np.eye(target.dim), hessian.shape)
    inverse, is_definite = solve_definite(-hessian * outer, identity)
    sigma = np.where(is_definite[:, None, None], inverse * outer, np.nan)
    drift = slope + np.einsum("nijk,nij->nk", third, sigma) / 2
    shift = np.einsum("nkl,nk->nl", sigma, drift)
    terms = np.empty((3, len(theta), len(names)))
    bends: Floats
    for i, name in enumerate(names):
        if isinstance(name, str):
            centre, bends = model.values(theta)[name], np.zeros(sigma.shape)
            slopes: Floats = np.tile(direction(model, name), (len(theta), 1))
        else:
            logs = differences(partial(name.logs, model), theta, STEP * units)
            centre, slopes, bends = exponential_of(logs)
        moved = np.vecdot(slopes, shift) + (bends * sigma).sum(axis=(1, 2)) / 2
        terms[..., i] = centre, moved, np.einsum("ni,nij,nj->n", slopes, sigma, slopes)
    return terms


def _mle(model: Model, data: Data, options: Options) -> Floats:
    """The maximum likelihood estimate as one row, which is NaN if there is no interior maximum."""
    try:
        maximum = find_maximum(model, data, options.rng("mle"))
    except NoEstimateError:
        return np.full((1, len(model.free)), np.nan)
    return np.where(maximum.is_interior, maximum.theta, np.nan)[None]


def _is_within_priors(target: Target, theta: Floats) -> Bools:
    """Which rows of `theta` are finite, and have a positive prior density."""
    prior = target.log_prior(theta, 3, sample=np.arange(len(theta)), natural=True)
    return np.asarray(np.isfinite(prior.value) & np.isfinite(theta).all(axis=1))


def _steep_losses(found: Inference, known: Expansion, options: Options) -> list[Caveat]:
    """The warning for losses that bend too fast over the width of the posterior.

    The expansion treats a loss as a parabola, and gives a number however poor that is.
    """
    cases, summaries = [], {**found.parameters, **found.quantities}
    for loss in losses_of(options):
        steep = compress(summaries, _steepness(loss, known) > _STEEPEST_LOSS)
        names = tuple(n for n in steep if summaries[n].losses[loss.text].estimate is not None)
        cases += [(loss.text, names)] * bool(names)
    return [SteepLoss(tuple(cases)).caveat()] * bool(cases)


def _steepness(loss: AnyLoss, known: Expansion) -> Floats:
    """The absolute change in the log of the loss's curvature over one posterior sd."""
    if isinstance(loss, BuiltInLoss):
        rate = abs(loss.arguments[0]) if loss.arguments else 0.0
        return np.asarray(rate * np.sqrt(known.terms(of_log=loss.name == "ge")[2]))
    centre, _, spread = (part[:, None] for part in known.terms(of_log=False))
    values = centre + _NODE_STEP * np.sqrt(spread) * np.arange(4)
    bends = np.diff(loss.loss(centre, values), 2)
    return np.asarray(np.abs(np.log(bends[:, 1] / bends[:, 0])) / _NODE_STEP)
