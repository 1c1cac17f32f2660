"""Sample a posterior, and describe the draws: their sampler, their modes and any warnings."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints, finite_rows
from lifemix.caveats.divergences import Divergences
from lifemix.caveats.multimodal import SampledModes
from lifemix.caveats.not_converged import IncompleteCoverage, PoorMixing, Remedy
from lifemix.caveats.tied_times import CollapsedMode
from lifemix.engine.compression import Compression
from lifemix.engine.curves import Curves
from lifemix.errors import Caveat
from lifemix.inference.contract import Inference, McmcChains, Options
from lifemix.inference.resampling import strided
from lifemix.inference.sampling.chains import TARGET_ESS, Chains, McmcSampler
from lifemix.inference.sampling.clusters import Clusters
from lifemix.inference.sampling.modes import PosteriorModes
from lifemix.inference.sampling.relabel import Relabeller
from lifemix.inference.sampling.run import may_resample, sample
from lifemix.inference.summaries.diagnostics import LEAST_MASS, MAX_R_HAT, MIN_ESS
from lifemix.inference.summaries.summarise import with_summaries
from lifemix.model.spec import Model
from lifemix.rows.table import Data
from lifemix.words import counted, series

_VALLEY = 0.1  # the density between two modes must fall below this share of the lower peak's
_MODE_STARTS = 48  # draws from which modes are sought again: one for each LEAST_MASS, on average
_MOST_ORDERS = 24  # every numbering of four components


def sample_posterior(
    method: str,
    sampler: McmcSampler,
    model: Model,
    data: Data,
    options: Options,
    compression: Compression | None = None,
    summarise: bool = True,
) -> Inference:
    """Search for modes, sample with retries, and report the draws as the result of `method`.

    If `data` are the rows of a `compression`, this may refine it and fit its new rows.
    """
    options.progress("Searching for modes", None)
    posterior = PosteriorModes(model, data, options.rng("modes"), compression)
    while compression and _has_false_mode(posterior) and compression.refine():
        posterior = PosteriorModes(model, compression.rows, options.rng("modes"), compression)
    chains, mcmc = sample(posterior, sampler, options)
    remedy = Remedy.SIMPLER_MODEL
    if posterior.is_searched and not may_resample(posterior, options):
        remedy = Remedy.COMPILED_ENGINE if options.engine == "pymc" else Remedy.RESAMPLING
    inference = describe_chains(method, chains, posterior, remedy)
    if chains.is_resampled:
        inference = _with_mcmc(inference, mcmc, posterior)
    if not summarise:
        return inference
    target = posterior.target if posterior.is_searched else None
    return with_summaries(inference, posterior.data, options, target)


def _has_false_mode(posterior: PosteriorModes) -> bool:
    """Whether one of a mixture's modes is an artefact of compressing the data."""
    if posterior.compression is None or posterior.model.k == 1 or not posterior.is_searched:
        return False
    modes = posterior.target.to_natural(posterior.modes.centres)
    return posterior.compression.has_false_mode(posterior.model, modes)


def describe_chains(
    method: str, chains: Chains, posterior: PosteriorModes, remedy: Remedy
) -> Inference:
    """The `Inference` of these chains, without summaries. Its warnings suggest `remedy`."""
    model, draws = posterior.model, posterior.target.to_natural(chains.points)
    theta, groups = draws.reshape(-1, draws.shape[-1]), []
    if posterior.is_searched and (len(posterior.modes) > 1 or chains.is_resampled):
        groups = _separate_modes(posterior, chains.flat)
    caveats, figures = _convergence_caveats(model, chains, remedy), {}
    if len(groups) > 1:
        modes = [_describe_mode(model, theta[group], len(group) / len(theta)) for group in groups]
        caveats.append(_multimodal(model, modes))
        figures["modes"], theta = modes, theta[groups[0]]
    if posterior.avoids_ties and not posterior.compression:  # weighted rows are not real ties
        ties, was_left_out = posterior.ties, bool(posterior.allows(chains.flat).all())
        caveats.append(CollapsedMode(ties.count, ties.heaviest or 0.0, was_left_out).caveat())
    notes = [f"{_sampler_title(chains.sampler)}: {_size_text(chains.points)}."]
    if posterior.symmetry.groups:
        notes.append("Exchangeable components are numbered by rising median life.")
    return Inference(
        method,
        model,
        {},
        _representative_point(model, posterior.data, theta),
        draws,
        "posterior",
        sample_stats=chains.stats,
        figures=figures,
        caveats=tuple(caveats),
        notes=tuple(notes),
        sampler=chains.sampler,
    )


def _with_mcmc(inference: Inference, mcmc: Chains, posterior: PosteriorModes) -> Inference:
    """The inference with the MCMC chains that resampling replaced, and a note on why it did."""
    modes, r_hat, ess = len(posterior.modes), float(mcmc.r_hat.max()), float(mcmc.ess.min())
    is_slow = ess < TARGET_ESS or not mcmc.is_efficient
    is_tied = not posterior.allows(mcmc.flat).all()
    faults = {
        "divergences": mcmc.divergences and counted(mcmc.divergences, "divergence"),
        "r_hat": r_hat > MAX_R_HAT and f"R-hat up to {r_hat:.3f}",
        "low_ess": is_slow and f"an ESS as low as {ess:,.0f}",
        "tied_times": is_tied and "a component collapsed onto a tied time",
        "label_switching": not (mcmc.covers_posterior or is_tied) and "label switching",
    }
    found = {reason: text for reason, text in faults.items() if text}
    clauses = [f"the search found {modes} modes"] * (modes > 1)
    if found:
        run = f"{_size_text(mcmc.points)} by {_sampler_title(mcmc.sampler)}"
        clauses.append(f"{run} had {series(found.values())}")
    size = _size_text(inference.draws)
    note = f"Importance resampling made the final {size}, because {', and '.join(clauses)}."
    figures = {
        "reasons": ["modes"] * (modes > 1) + list(found),
        "modes": modes,
        "chains": len(mcmc.points),
        "draws": mcmc.points.shape[1],
        "divergences": mcmc.divergences,
        "r_hat": r_hat,
        "ess_bulk": ess,
    }
    return replace(
        inference,
        mcmc=McmcChains(posterior.target.to_natural(mcmc.points), mcmc.stats, mcmc.sampler),
        figures={**inference.figures, "resampling": figures},
        notes=(note, *inference.notes[1:]),
    )


def _representative_point(model: Model, data: Data, theta: Floats) -> Floats:
    """A parameter value whose survival curve is close to the posterior mean curve.

    It is the posterior mean if that is close enough, which on a curved ridge it is not. Otherwise
    it is the draw whose curve is nearest.
    """
    candidates = np.vstack([theta.mean(axis=0), strided(theta, 1000)])
    curves, ages = Curves(model), np.quantile(data.last_seen, np.linspace(0, 1, 24))
    if model.effects:
        order = np.argsort(data.last_seen)
        rows = data.take(order[np.linspace(0, len(data) - 1, 48).astype(int)])
        curves, ages = curves.for_rows(rows), rows.last_seen
    survival = np.exp(curves.logsf(candidates, ages))
    gaps = np.abs(survival - np.nanmean(survival[1:], axis=0)).max(axis=1)
    gaps = np.nan_to_num(gaps, nan=np.inf)
    is_mean_typical = gaps[0] < np.median(gaps) / 4
    return np.array(candidates[0 if is_mean_typical else gaps.argmin()])


def _describe_mode(model: Model, theta: Floats, mass: float) -> dict[str, Any]:
    medians = np.median(model.reported_values(theta), axis=0).tolist()
    return {"mass": mass, "estimates": dict(zip(model.reported, medians, strict=True))}


def _multimodal(model: Model, modes: list[dict[str, Any]]) -> Caveat:
    """The warning of several modes. It names the two parameters in which they differ most."""

    def spread(name: str) -> float:
        values = [mode["estimates"][name] for mode in modes]
        return float(np.ptp(values) / max(np.abs(values).max(), 1e-300))

    told = [name for name in model.reported if name not in model.effects.lots]
    names = sorted(told, key=spread, reverse=True)[:2]
    places = tuple({name: mode["estimates"][name] for name in names} for mode in modes)
    return SampledModes(tuple(mode["mass"] for mode in modes), places).caveat()


def _convergence_caveats(model: Model, chains: Chains, remedy: Remedy) -> list[Caveat]:
    caveats = []
    is_short = ~((chains.r_hat <= MAX_R_HAT) & (chains.ess >= MIN_ESS))
    if names := tuple(name for name, short in zip(model.reported, is_short, strict=True) if short):
        worst = float(chains.r_hat.max()), float(chains.ess.min())
        caveats.append(PoorMixing(names, *worst, MAX_R_HAT, MIN_ESS, remedy).caveat())
    elif not chains.covers_posterior:
        caveats.append(IncompleteCoverage(remedy).caveat())
    if chains.divergences:
        caveats.append(Divergences(chains.divergences, len(chains.flat), remedy).caveat())
    return caveats


def _size_text(chains: Floats) -> str:
    return f"{counted(len(chains), 'chain')} of {chains.shape[1]:,} draws"


def _sampler_title(sampler: str) -> str:
    spellings = {"nuts": "NUTS", "pymc": "PyMC", "external": "Your sampler"}
    spellings |= {word: word for word in ("nutpie", "resampling")}
    return " ".join(spellings.get(word, word.capitalize()) for word in sampler.split())


def _separate_modes(posterior: PosteriorModes, points: Floats) -> list[Ints]:
    """The indices of the draws in each mode that holds `LEAST_MASS` or more, heaviest first."""
    symmetry = posterior.symmetry
    modes = posterior.modes_above(strided(points, _MODE_STARTS))
    if len(modes) == 1:
        return [np.arange(len(points))]
    centres = Relabeller(symmetry, points).relabelled(modes.centres)
    clusters = Clusters(modes.shares, centres, modes.roots).refined(points, 8)
    nearest = clusters.normal_logs(points).argmax(axis=0)
    groups = [np.flatnonzero(nearest == number) for number in range(len(clusters))]
    # A thin scatter of draws between two modes must not count as a bridge.
    groups = [group for group in groups if group.size >= LEAST_MASS / 2 * len(points)]
    joined = np.arange(len(groups))
    for a, b in itertools.combinations(range(len(groups)), 2):
        images = (symmetry.renumbered(points[groups[b]], o) for o in symmetry.orders[:_MOST_ORDERS])
        if not all(_are_separated(points[groups[a]], image) for image in images):
            joined[joined == joined[b]] = joined[a]
    merged = [
        np.concatenate([groups[i] for i in np.flatnonzero(joined == number)])
        for number in np.unique(joined)
    ]
    return sorted((g for g in merged if g.size >= LEAST_MASS * len(points)), key=len, reverse=True)


def _are_separated(first: Floats, second: Floats) -> bool:
    """Whether a deep valley parts two sets of draws, along Fisher's discriminant direction."""
    second = finite_rows(second)
    if not len(second):
        return True
    shapes = Clusters.blend((1.0, Clusters.around(first)), (1.0, Clusters.around(second)))
    pooled = (shapes.roots @ shapes.roots.transpose(0, 2, 1)).sum(axis=0)
    direction = np.linalg.solve(pooled, shapes.centres[1] - shapes.centres[0])
    low, high = sorted(float(np.median(each @ direction)) for each in (first, second))
    along = np.sort(np.concatenate([first, second]) @ direction)
    places, reach = np.linspace(low, high, 25), (high - low) / 8
    counts = np.searchsorted(along, places + reach) - np.searchsorted(along, places - reach)
    return bool(counts.min() < _VALLEY * min(counts[0], counts[-1]))
