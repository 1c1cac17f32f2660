"""Maximum likelihood, with Wald, profile likelihood and bootstrap intervals."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints, finite, finite_rows
from lifemix.caveats.bootstrap_unreliable import FailedRefits
from lifemix.caveats.infinite_expectation import InfiniteAtMaximum
from lifemix.engine.compression import Compression
from lifemix.engine.target import Target
from lifemix.engine.threads import one_blas_thread
from lifemix.errors import Caveat
from lifemix.inference.contract import LEAST_REFITS, Inference, Options, Replications, Summary
from lifemix.inference.differences import quantity_errors, steps_for
from lifemix.inference.maxima.bootstrap import Bootstrap, resample, resample_each
from lifemix.inference.maxima.cautions import boundary_caveat, interior_caveats
from lifemix.inference.maxima.maximum import Maximum, find_maximum
from lifemix.inference.maxima.of_quantities import QuantityLinks, QuantityRefits
from lifemix.inference.maxima.profile import profile_intervals
from lifemix.inference.maxima.refits import find_maxima
from lifemix.inference.methods import MLE_INTERVALS
from lifemix.inference.quantities import (
    Name,
    bounds_of,
    names_of,
    quantities_of,
    quantity_values,
    restored,
)
from lifemix.inference.search import curvature
from lifemix.inference.search.edges import possible_only
from lifemix.inference.search.optimise import Maxima, likelihood_of, maximise
from lifemix.model.spec import Model
from lifemix.rows.design import design_text
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

_BOOTSTRAPS = {"boot_p", "boot_t"}
_FAILURES_IN_WORDS = {
    "never_ended": "never ended",
    "too_few_failures": "had too few failures",
    "empty_component": "had a component without failures",
    "spike": "had only spikes",
    "mle_at_boundary": "had no interior maximum",
}


@one_blas_thread()
def infer(
    model: Model, data: Data, options: Options, compression: Compression | None = None
) -> Inference:
    kinds, full = options.intervals or ("wald",), compression.full if compression else data
    maximum = find_maximum(model, data, options.rng("mle"), full)
    target, quantities, point = maximum.target, quantities_of(options), maximum.point[None]
    names = names_of(model.reported, options)
    values = quantity_values(model, quantities, maximum.theta[None])
    estimates = np.hstack([target.to_reported(point), values])
    errors = np.full(estimates.shape, np.nan)
    figures = {**_scores(maximum, full.units), "covariance": _covariance(maximum)}
    notes, caveats = _search_notes(model, maximum), []
    if maximum.is_interior:
        at = point, maximum.hessian[None]
        errors = np.hstack(
            [curvature.standard_errors(target, *at), quantity_errors(target, quantities, *at)]
        )
        caveats += interior_caveats(maximum, data)
    else:
        caveats.append(boundary_caveat(maximum, data))
    caveats += _infinite(options.quantities, values[0])
    intervals = {"wald": curvature.wald_intervals(estimates, errors, options.level)[0]}
    draws, draws_from = _normal_draws(maximum, options), "normal approximation"
    if "profile" in kinds and not maximum.is_unbounded:
        options.progress("Profiling the likelihood", None)
        intervals["profile"] = _profile(maximum, data, options)
    if _BOOTSTRAPS & set(kinds) and not maximum.is_interior:
        notes.append("No bootstrap was run: its intervals are not valid at a boundary.")
    elif _BOOTSTRAPS & set(kinds):
        boot = Bootstrap.of(
            (QuantityRefits.of(each, quantities) for _, each in resample(maximum, full, options)), 1
        )
        intervals["boot_p"] = restored(boot.percentile(options.level)[0])
        intervals["boot_t"] = boot.studentised(estimates, errors, options.level)[0]
        failed = boot.failed.total()
        figures["bootstrap"] = {
            "samples": options.bootstrap,
            "failed": failed,
            "causes": dict(boot.failed),
        }
        notes.append(_bootstrap_note(boot, full, options))
        # Failed refits are the extreme ones, so they matter once they could fill the tails.
        if failed > (1 - options.level) * options.bootstrap:
            caveats.append(FailedRefits(failed, options.bootstrap).caveat())
        if options.bootstrap - failed >= LEAST_REFITS:
            theta = boot.estimates[0][:, _free_places(model)]
            draws, draws_from = finite_rows(theta)[None], "bootstrap"
    asked = {kind: intervals.get(kind, np.full((estimates.size, 2), np.nan)) for kind in kinds}
    computed = {kind: intervals[kind] for kind in kinds if kind in intervals}
    summaries = {
        name: Summary(
            finite(estimates[0, i]),
            finite(errors[0, i]),
            intervals={kind: _pair(ends[i]) for kind, ends in asked.items()},
        )
        for i, name in enumerate(map(str, names))
    }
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


def highest(
    model: Model, data: Data, options: Options, full: Data | None = None
) -> tuple[float | None, tuple[Caveat, ...]]:
    """Only the greatest log-likelihood, if there is one, and the warning if it is at a boundary.

    `full` are the rows that `data` were compressed from, if they were.
    """
    maximum = find_maximum(model, data, options.rng("mle"), full)
    caveats = () if maximum.is_interior else (boundary_caveat(maximum, data),)
    return None if maximum.is_unbounded else maximum.log_likelihood, caveats


def replicate(model: Model | Sequence[Model], samples: Samples, options: Options) -> Replications:
    """The estimates, and the intervals that `options` names, for every sample."""
    kinds, quantities = options.intervals, quantities_of(options)
    fits = QuantityRefits.of(find_maxima(model, samples, options.rng("mle")), quantities)
    plain, usable = fits.target.model, np.flatnonzero(fits.usable)
    estimates, errors = restored(fits.estimates()), fits.errors()
    intervals = {kind: np.full((*estimates.shape, 2), np.nan) for kind in MLE_INTERVALS}
    intervals["wald"] = curvature.wald_intervals(estimates, errors, options.level)
    tallies = {}
    if "profile" in kinds and usable.size:
        peaks = maximise(likelihood_of(fits.target, usable), fits.points[usable], iterations=0)
        intervals["profile"][usable] = _profile_ends(fits.target, samples, peaks, options, usable)
    if _BOOTSTRAPS & set(kinds) and usable.size:
        refits = resample_each(plain, fits.points[usable], samples.take(usable), options)
        boot = Bootstrap.of((QuantityRefits.of(each, quantities) for each in refits), usable.size)
        intervals["boot_p"][usable] = restored(boot.percentile(options.level))
        intervals["boot_t"][usable] = boot.studentised(
            estimates[usable], errors[usable], options.level
        )
        tallies = {
            "bootstrap_refits": usable.size * options.bootstrap,
            "failed_bootstrap_refits": boot.failed.total(),
        }
    kept = [i for i, name in enumerate((*plain.reported, *quantities)) if name != plain.remainder]
    return Replications(
        {"": estimates[:, kept]},
        fits.causes,
        intervals={kind: intervals[kind][:, kept] for kind in kinds},
        tallies=tallies,
    )


def _scores(maximum: Maximum, units: int) -> dict[str, Any]:
    """The log-likelihood, AIC and BIC. An unbounded likelihood has none: it would always win."""
    height, dim = maximum.log_likelihood, maximum.target.dim
    scores = {
        "log_likelihood": height,
        "aic": 2 * dim - 2 * height,
        "bic": dim * math.log(units) - 2 * height,
    }
    return dict.fromkeys(scores) if maximum.is_unbounded else scores


def _covariance(maximum: Maximum) -> dict[str, dict[str, float]] | None:
    """The inverse of the observed information, by name. There is none at a boundary."""
    if not maximum.is_interior:
        return None
    names = maximum.target.model.reported
    matrix = curvature.covariance(maximum.target, maximum.point, maximum.hessian)
    rows = (dict(zip(names, row, strict=True)) for row in matrix.tolist())
    return dict(zip(names, rows, strict=True))


def _free_places(model: Model) -> list[int]:
    return [model.reported.index(name) for name in model.free]


def _pair(ends: Floats) -> tuple[float | None, float | None] | None:
    return None if np.isnan(ends).all() else (finite(ends[0]), finite(ends[1]))


def _normal_draws(maximum: Maximum, options: Options) -> Floats:
    flat = 0.0 if maximum.is_interior else 0.1  # at a boundary, an sd over 3 in a log means nothing
    rng = options.rng("normal approximation")
    points = curvature.normal_draws(
        maximum.point, maximum.hessian, curvature.NORMAL_DRAWS, rng, flat
    )
    return maximum.target.to_natural(possible_only(maximum.target, points))[None]


def _profile(maximum: Maximum, data: Data, options: Options) -> Floats:
    """Profile intervals that span the estimate and any other maximum that is nearly as high."""
    others, fall = maximum.others, curvature.critical_z(options.level) ** 2 / 2
    is_close = ~others.unfinished & (others.values > maximum.log_likelihood - fall)
    points = np.vstack([maximum.point, others.points[is_close][:5]])
    peaks: Maxima = maximise(likelihood_of(maximum.target), points, iterations=0)
    peaks = replace(peaks, values=np.full(len(points), peaks.values[0]))
    ends = _profile_ends(maximum.target, data, peaks, options)
    span = np.stack([np.fmin.reduce(ends[..., 0]), np.fmax.reduce(ends[..., 1])], axis=-1)
    return np.where(np.isnan(ends[0]), np.nan, span)


def _profile_ends(
    target: Target,
    data: Data | Samples,
    peaks: Maxima,
    options: Options,
    sample: Ints | None = None,
) -> Floats:
    """The profile intervals around each peak, as (peak, reported parameter or quantity, end)."""
    ends = profile_intervals(target, data, peaks, options.level, sample)
    if not options.quantities:
        return ends
    steps = np.median(steps_for(peaks.hessians), axis=0)
    links = QuantityLinks(target, quantities_of(options), steps)
    with np.errstate(all="ignore"):
        further = profile_intervals(target, data, peaks, options.level, sample, links)
    return np.concatenate([ends, further], axis=1)


def _infinite(texts: Sequence[str], values: Floats) -> list[Caveat]:
    names = tuple(text for text, value in zip(texts, values, strict=True) if not np.isfinite(value))
    return [InfiniteAtMaximum(names).caveat()] if names else []


def _search_notes(model: Model, maximum: Maximum) -> list[str]:
    notes = []
    if not all(prior.is_default for prior in model.priors.values()):
        notes.append("Maximum likelihood uses no priors, so those given were set aside.")
    if maximum.spike_was_higher:
        notes.append(
            "The likelihood is higher at a spike, where one component sits on a few close or tied "
            "failures. Spikes describe no real group of units, and were discarded."
        )
    gaps = maximum.log_likelihood - maximum.others.values[curvature.is_interior(maximum.others)]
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
    causes = ", ".join(f"{n:,} {_FAILURES_IN_WORDS[cause]}" for cause, n in boot.failed.items())
    return f"{note} Left out: {causes}."


def _interval_notes(
    model: Model, estimated: Sequence[Name], intervals: Mapping[str, Floats]
) -> list[str]:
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
