"""Sample a posterior, and say what was done and what went wrong."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.compression import require_enough_rows
from lifemix.engine.curves import Curves
from lifemix.errors import Caveat
from lifemix.inference.contract import Inference, Options
from lifemix.inference.sampling.modes import MOST_SEARCHED, Landscape
from lifemix.inference.sampling.relabel import Symmetry
from lifemix.inference.sampling.run import R_HAT_AIM, Chains, LocalSampler, sample
from lifemix.inference.sampling.valleys import separate_modes
from lifemix.inference.summaries.summarise import with_summaries
from lifemix.model.spec import Model
from lifemix.rows.table import Data
from lifemix.words import counted

LEAST_ESS = 400


def sample_posterior(
    method: str, local: LocalSampler, model: Model, data: Data, options: Options, summarise: bool
) -> Inference:
    options.progress("Searching for modes", None)
    landscape = Landscape(model, data, options.rng("modes"), options.finer_rows())
    if model.k > 1 and (full := options.compressed_from(data)):
        require_enough_rows(model, full, data, landscape.target.to_natural(landscape.modes.centres))
    chains = sample(landscape, local, options)
    inference = describe_chains(method, chains, landscape.symmetry, landscape, data, options)
    return with_summaries(inference, data, options, landscape.target) if summarise else inference


def describe_chains(
    method: str,
    chains: Chains,
    symmetry: Symmetry,
    landscape: Landscape | None,
    data: Data,
    options: Options,
) -> Inference:
    """All but the summaries. A model too large to search for modes has no `landscape`."""
    model, draws = symmetry.model, symmetry.target.to_natural(chains.points)
    theta, groups = draws.reshape(-1, draws.shape[-1]), []
    if landscape and (len(landscape.modes) > 1 or chains.jumped):
        groups = separate_modes(landscape, chains.flat)
    modes = [_describe_mode(model, theta[group], len(group) / len(theta)) for group in groups]
    caveats = _sampling_caveats(model, chains, options)
    if len(modes) > 1:
        caveats.append(_multimodal(model, modes))
    if landscape and landscape.avoids_ties and not options.compressed_from(data):
        caveats.append(_tied(landscape, bool(landscape.allows(chains.flat).all())))
    return Inference(
        method,
        model,
        {},
        _typical(model, data, theta[groups[0]] if len(groups) > 1 else theta),
        draws,
        "posterior",
        sample_stats=chains.stats,
        figures={"modes": modes} if len(modes) > 1 else {},
        caveats=tuple(caveats),
        notes=_notes(method, symmetry, chains),
        sampler=chains.sampler,
    )


def _typical(model: Model, data: Data, theta: Floats) -> Floats:
    """The posterior mean if its curve is the mean curve, as on a bent ridge it is not.

    Otherwise the draw whose survival curve is nearest to that.
    """
    candidates = np.vstack([theta.mean(axis=0), theta[:: max(1, len(theta) // 1000)]])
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
    def spread(name: str) -> float:
        values = [mode["estimates"][name] for mode in modes]
        return float(np.ptp(values) / max(np.abs(values).max(), 1e-300))

    told = [name for name in model.reported if name not in model.effects.lots]
    names = sorted(told, key=spread, reverse=True)[:2]
    each = "; ".join(
        f"{mode['mass']:.0%} near " + ", ".join(f"{n} = {mode['estimates'][n]:.3g}" for n in names)
        for mode in modes
    )
    return Caveat(
        "multimodal",
        f"The data allow {len(modes)} separate explanations, with these probabilities: {each}. "
        "Each has its true weight in the results, so a mean may lie between them and describe "
        "none. Read the modes one by one, or use predictions, which allow for them all. Failure "
        "modes for a few units, or a prior, may settle which is right.",
    )


def _sampling_caveats(model: Model, chains: Chains, options: Options) -> list[Caveat]:
    caveats = []
    is_short = ~((chains.r_hat <= R_HAT_AIM) & (chains.ess >= LEAST_ESS))
    remedy = "Try fewer components, fix a parameter that you know, or give narrower priors."
    if options.engine == "pymc" and len(model.free) <= MOST_SEARCHED:
        remedy = "Try --engine compiled, which also weighs the parts of a posterior."
    if is_short.any():
        names = ", ".join(np.array(model.reported)[is_short])
        caveats.append(
            Caveat(
                "not_converged",
                f"The sampler did not settle for {names} (R-hat up to {np.max(chains.r_hat):.3f}, "
                f"effective draws down to {np.min(chains.ess):.0f}; {R_HAT_AIM} and {LEAST_ESS} "
                f"are needed). Do not rely on these numbers. {remedy}",
            )
        )
    elif not chains.is_weighed:
        caveats.append(
            Caveat(
                "not_converged",
                "The chains agree, but part of the posterior was visited too seldom to be sure of "
                f"its weight, so the intervals may be too narrow. {remedy}",
            )
        )
    if chains.divergences:
        caveats.append(
            Caveat(
                "divergences",
                f"In {chains.divergences:,} of {len(chains.flat):,} draws the sampler lost its "
                "way, so it may have missed part of the posterior. " + remedy,
            )
        )
    return caveats


def _tied(landscape: Landscape, were_avoided: bool) -> Caveat:
    ties = landscape.ties
    return Caveat(
        "tied_times",
        f"{ties.count:,.0f} failures share the time {ties.heaviest:g}, enough for a "
        "component to collapse onto one tied value. Such fits describe the rounding, and "
        + ("were left out" if were_avoided else "some of these draws are among them")
        + ". Say how the times were rounded with --resolution, or give time_lower and "
        "time_upper for each failure.",
    )


def _notes(method: str, symmetry: Symmetry, chains: Chains) -> tuple[str, ...]:
    size = f"{counted(len(chains.points), 'chain')} of {chains.points.shape[1]:,} draws"
    notes = [f"{_title(chains.sampler)}: {size}."]
    if chains.jumped:
        notes = [
            f"{_title(method)} explored the posterior; {size} by importance resampling then "
            "weighed its parts."
        ]
    if symmetry.groups:
        notes.append("Alike components are numbered by rising median life.")
    return tuple(notes)


def _title(sampler: str) -> str:
    spellings = {"nuts": "NUTS", "pymc": "PyMC", "nutpie": "nutpie", "external": "Your sampler"}
    return " ".join(spellings.get(word, word.capitalize()) for word in sampler.split())
