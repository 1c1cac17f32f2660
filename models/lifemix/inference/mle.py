"""Maximum likelihood, with Wald, profile likelihood and bootstrap intervals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from lifemix.arrays import Floats, finite, finite_rows
from lifemix.caveats.bootstrap_unreliable import FailedRefits
from lifemix.caveats.infinite_expectation import InfiniteAtMaximum
from lifemix.engine.compression import Compression
from lifemix.engine.threads import one_blas_thread
from lifemix.errors import Caveat
from lifemix.inference.contract import LEAST_REFITS, Inference, Options, Replications, Summary
from lifemix.inference.maxima.bootstrap import Bootstrap, resample, resample_each
from lifemix.inference.maxima.cautions import boundary_caveat, caveats_about
from lifemix.inference.maxima.maximum import Maximum, find_maximum
from lifemix.inference.maxima.profile import profile_intervals
from lifemix.inference.maxima.refits import CAUSES, find_maxima
from lifemix.inference.methods import MLE_INTERVALS
from lifemix.inference.quantities import (
    Name,
    bounds_of,
    names_of,
    quantities_of,
    values_of,
    with_infinities,
)
from lifemix.inference.search.curvature import (
    covariance,
    critical_z,
    is_interior,
    normal_draws,
    standard_errors,
    wald_intervals,
)
from lifemix.inference.search.optimise import likelihood_of, maximise
from lifemix.model.spec import Model
from lifemix.rows.design import design_text
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

_BOOTSTRAPS = {"boot_p", "boot_t"}


@one_blas_thread()
def infer(
    model: Model, data: Data, options: Options, compression: Compression | None = None
) -> Inference:
    kinds, full = options.intervals or ("wald",), compression.full if compression else data
    maximum = find_maximum(model, data, options.rng("mle"), full)
    target, point, hessian = maximum.target, maximum.point, maximum.hessian
    names, quantities = names_of(model.reported, options), quantities_of(options)
    estimates = values_of(model, names, maximum.theta[None])
    errors = np.full(estimates.shape, np.nan)
    if maximum.is_interior:
        errors = standard_errors(target, point[None], hessian[None], quantities)
    figures, notes = _figures(maximum, full.units), _search_notes(model, maximum)
    caveats = caveats_about(maximum, data)
    values = estimates[0, len(model.reported) :]
    if infinite := tuple(compress(options.quantities, ~np.isfinite(values))):
        caveats.append(InfiniteAtMaximum(infinite).caveat())
    intervals = {"wald": wald_intervals(estimates, errors, options.level)[0]}
    flat = 0.0 if maximum.is_interior else 0.1  # at a boundary, an sd over 3 in a log means nothing
    draws, draws_from = normal_draws(target, point, hessian, flat, options), "normal approximation"
    if "profile" in kinds and not maximum.is_unbounded:
        options.progress("Profiling the likelihood", None)
        intervals["profile"] = _profile(maximum, data, options)
    if _BOOTSTRAPS & set(kinds) and not maximum.is_interior:
        notes.append("No bootstrap was run: its intervals are not valid at a boundary.")
    elif _BOOTSTRAPS & set(kinds):
        boot = Bootstrap((refits for _, refits in resample(maximum, full, options)), quantities, 1)
        for kind, ends in boot.intervals(estimates, errors, options.level).items():
            intervals[kind] = ends[0]
        samples, failed = options.bootstrap, boot.failed.total()
        figures["bootstrap"] = {"samples": samples, "failed": failed, "causes": dict(boot.failed)}
        notes.append(_bootstrap_note(boot, full, options))
        # Failed refits are the extreme ones, so they matter once they could fill the tails.
        if failed > (1 - options.level) * samples:
            caveats.append(FailedRefits(failed, samples).caveat())
        if samples - failed >= LEAST_REFITS:
            free = [model.reported.index(name) for name in model.free]
            draws, draws_from = finite_rows(boot.estimates[0][:, free])[None], "bootstrap"
    computed = {kind: intervals[kind] for kind in kinds if kind in intervals}
    summaries = {}
    for i, name in enumerate(map(str, names)):
        pairs = dict.fromkeys(kinds) | {kind: _pair(ends[i]) for kind, ends in computed.items()}
        summaries[name] = Summary(finite(estimates[0, i]), finite(errors[0, i]), intervals=pairs)
    return Inference(
        "mle",
        target.model,
        {name: summaries[name] for name in model.reported},
        maximum.theta,
        draws,
        draws_from,
        figures=figures,
        caveats=tuple(caveats),
        notes=(*notes, *_interval_notes(target.model, names, computed)),
        quantities={text: summaries[text] for text in options.quantities},
    )


def max_log_likelihood(
    model: Model, data: Data, options: Options, full: Data | None = None
) -> tuple[float | None, tuple[Caveat, ...]]:
    """The maximised log-likelihood (None if unbounded), and any warning of a boundary.

    `full` are the rows that `data` were compressed from, if they were.
    """
    maximum = find_maximum(model, data, options.rng("mle"), full)
    caveats = () if maximum.is_interior else (boundary_caveat(maximum, data),)
    return None if maximum.is_unbounded else maximum.log_likelihood, caveats


def replicate(model: Model | Sequence[Model], samples: Samples, options: Options) -> Replications:
    """The estimates, and the intervals that `options` names, for every sample."""
    kinds, level, quantities = options.intervals, options.level, quantities_of(options)
    fits = find_maxima(model, samples, options.rng("mle"))
    target, plain, usable = fits.target, fits.target.model, np.flatnonzero(fits.usable)
    estimates, errors = fits.estimates(quantities)
    estimates, tallies = with_infinities(estimates), {}
    intervals = {kind: np.full((*estimates.shape, 2), np.nan) for kind in MLE_INTERVALS}
    intervals["wald"] = wald_intervals(estimates, errors, level)
    if "profile" in kinds and usable.size:
        peaks = maximise(likelihood_of(target, usable), fits.points[usable], iterations=0)
        ends = profile_intervals(target, samples, peaks, level, quantities, usable)
        intervals["profile"][usable] = ends
    if _BOOTSTRAPS & set(kinds) and usable.size:
        refits = resample_each(plain, fits.points[usable], samples.take(usable), options)
        boot = Bootstrap(refits, quantities, usable.size)
        for kind, ends in boot.intervals(estimates[usable], errors[usable], level).items():
            intervals[kind][usable] = ends
        tallies["bootstrap_refits"] = usable.size * options.bootstrap
        tallies["failed_bootstrap_refits"] = boot.failed.total()
    kept = [i for i, name in enumerate((*plain.reported, *quantities)) if name != plain.remainder]
    asked = {kind: intervals[kind][:, kept] for kind in kinds}
    return Replications({"": estimates[:, kept]}, fits.causes, intervals=asked, tallies=tallies)


def _figures(maximum: Maximum, units: int) -> dict[str, Any]:
    """The log-likelihood, AIC and BIC, and the inverse of the observed information by name."""
    target, log_likelihood = maximum.target, maximum.log_likelihood
    figures: dict[str, Any] = dict.fromkeys(["log_likelihood", "aic", "bic", "covariance"])
    if not maximum.is_unbounded:  # an unbounded likelihood would win every comparison
        figures["log_likelihood"] = log_likelihood
        figures["aic"] = 2 * target.dim - 2 * log_likelihood
        figures["bic"] = target.dim * math.log(units) - 2 * log_likelihood
    if maximum.is_interior:
        names, matrix = target.model.reported, covariance(target, maximum.point, maximum.hessian)
        rows = (dict(zip(names, row, strict=True)) for row in matrix.tolist())
        figures["covariance"] = dict(zip(names, rows, strict=True))
    return figures


def _pair(ends: Floats) -> tuple[float | None, float | None] | None:
    """An interval with None for each end that is not finite, or None if both ends are NaN."""
    return None if np.isnan(ends).all() else (finite(ends[0]), finite(ends[1]))


def _profile(maximum: Maximum, data: Data, options: Options) -> Floats:
    """Profile intervals that span the estimate and any other maximum that is nearly as high."""
    others, fall = maximum.others, critical_z(options.level) ** 2 / 2
    is_close = ~others.unfinished & (others.values > maximum.log_likelihood - fall)
    points = np.vstack([maximum.point, others.points[is_close][:5]])
    peaks = maximise(likelihood_of(maximum.target), points, iterations=0)
    peaks = replace(peaks, values=np.full(len(points), peaks.values[0]))
    ends = profile_intervals(maximum.target, data, peaks, options.level, quantities_of(options))
    span = np.stack([np.fmin.reduce(ends[..., 0]), np.fmax.reduce(ends[..., 1])], axis=-1)
    return np.where(np.isnan(ends[0]), np.nan, span)


def _search_notes(model: Model, maximum: Maximum) -> list[str]:
    """Notes on ignored priors, discarded spikes, a close second maximum, and a boundary."""
    notes = []
    if not all(prior.is_default for prior in model.priors.values()):
        notes.append("Maximum likelihood uses no priors, so those given were set aside.")
    if maximum.spike_was_higher:
        notes.append(
            "The likelihood is higher at a spike, where one component sits on a few close or tied "
            "failures. Spikes describe no real group of units, and were discarded."
        )
    gaps = maximum.log_likelihood - maximum.others.values[is_interior(maximum.others)]
    if maximum.is_interior and gaps.size and gaps.min() < 2:
        notes.append(
            f"Another maximum is only {gaps.min():.2g} lower in log-likelihood. Standard errors "
            "and Wald intervals describe the highest alone; --interval profile covers both."
        )
    if not maximum.is_interior:
        notes.append(
            "Predictions hold the parameters that have no estimate at the values shown, so their "
            "intervals may be too narrow."
        )
    return notes


def _bootstrap_note(boot: Bootstrap, data: Data, options: Options) -> str:
    how = design_text(data)
    note = f"The bootstrap refitted {options.bootstrap:,} simulated samples, {how}."
    if not boot.failed:
        return f"{note} No refit failed."
    causes = ", ".join(f"{n:,} {CAUSES[cause]}" for cause, n in boot.failed.items())
    return f"{note} Left out: {causes}."


def _interval_notes(
    model: Model, estimated: Sequence[Name], intervals: Mapping[str, Floats]
) -> list[str]:
    """Notes on the intervals that leave a parameter's range, are open, or are incomplete."""
    low, high = bounds_of(model, estimated).T
    names, notes = np.array([str(name) for name in estimated]), []
    for kind, ends in intervals.items():
        if kind != "profile":
            unusual = (ends[:, 0] < low) | (ends[:, 1] > high)
            text = "The {} interval of {} reaches impossible values; --interval profile never does."
        else:
            unusual = (ends[:, 0] == low) | (ends[:, 1] == high)
            text = "The {} interval of {} is open: the data allow values up to the range's limit."
            if (lost := np.isnan(ends).any(axis=1)).any():
                notes.append(
                    f"The profile of {', '.join(names[lost])} could not be traced to its end."
                )
        if unusual.any():
            notes.append(text.format(kind.replace("wald", "Wald"), ", ".join(names[unusual])))
    return notes
