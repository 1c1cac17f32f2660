"""Turn posterior draws from any sampler, in an ArviZ object, into an inference."""

from dataclasses import replace
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.not_converged import Remedy
from lifemix.caveats.other_posterior import OtherPosterior
from lifemix.compat import variable_name
from lifemix.engine.compression import Compression
from lifemix.engine.target import Target
from lifemix.engine.threads import one_blas_thread
from lifemix.errors import InputError
from lifemix.inference.contract import Inference, Options, OtherVariable
from lifemix.inference.sampling.chains import Chains, RawChains, sample_statistics
from lifemix.inference.sampling.modes import PosteriorModes
from lifemix.inference.sampling.outcome import describe_chains
from lifemix.inference.sampling.reference import Reference, needs_no_check
from lifemix.inference.summaries.summarise import with_summaries
from lifemix.model.spec import Model
from lifemix.pymc.provenance import prior_lines, priors_used
from lifemix.rows.table import Data
from lifemix.words import series

_LEAST_DRAWS = 20  # in each chain; R-hat halves it, and needs several draws in each half
_ROUNDING = 1e-6  # of weights that were kept in single precision


def inference_from(
    idata: Any, model: Model, data: Data, options: Options
) -> tuple[Inference, Data]:
    """Check and summarise a user's draws, for a matched model and all its data.

    Also gives the rows that the checks used, which may be compressed.
    """
    used = priors_used(idata, _posterior(idata), model)
    if unknown := [name for name in prior_lines(model) if name not in used]:
        model = model.without_priors().replace(priors={name: model.priors[name] for name in used})
    target = Target(model, data)
    points, stats = read_draws(idata, target), sample_statistics(idata)
    stats = {name: each for name, each in stats.items() if each.shape == points.shape[:2]}
    method, sampler = _origin(idata, stats)
    with one_blas_thread():
        theta = target.to_natural(points).reshape(-1, target.dim)
        compression = Compression.accurate_at(model, data, theta)
        options.progress("Checking the draws", None)
        posterior = PosteriorModes(model, compression.rows, options.rng("modes"), compression)
        chains = Chains.relabelled(posterior, RawChains(points, stats, sampler))
        differing = Reference(posterior, options).differing(chains)
        covers = differing is not None or needs_no_check(posterior, chains)
        chains = replace(chains, covers_posterior=covers)
        inference = describe_chains(method, chains, posterior, Remedy.OWN_SAMPLER)
    caveats, notes = inference.caveats, inference.notes
    if differing:
        caveats += (OtherPosterior(tuple(differing), model.formula).caveat(),)
    if unknown:
        notes += (
            f"lifemix does not know which priors you gave {series(unknown)}, so it has checked "
            "neither their influence nor whether the chains missed part of the posterior.",
        )
    others = _other_variables(_posterior(idata), model)
    inference = replace(inference, caveats=caveats, notes=notes, other_variables=others)
    # The model's tails say nothing of draws that come from a different posterior.
    tails_of = posterior.target if posterior.is_searched and not differing else None
    return with_summaries(inference, data, options, tails_of), compression.rows


def _other_variables(posterior: Any, model: Model) -> dict[str, OtherVariable]:
    """The numeric variables of the posterior that are not the model's parameters."""
    own, found = set(map(variable_name, model.reported)), {}
    for name, values in posterior.data_vars.items():
        is_drawn = {"chain", "draw"} <= set(values.dims) and values.dtype.kind in "biuf"
        if is_drawn and variable_name(str(name)) not in own:
            values = values.transpose("chain", "draw", ...)
            coords = {str(dim): values[dim].values for dim in values.dims[2:]}
            found[str(name)] = OtherVariable(values.values, coords)
    return found


def read_draws(idata: Any, target: Target) -> Floats:
    """The draws in `idata`, checked and unconstrained, as (chain, draw, coordinate)."""
    model, posterior = target.model, _posterior(idata)
    found = {name: _draws_of(posterior, model, name) for name in model.free}
    if missing := [name for name, values in found.items() if values is None]:
        raise InputError(
            f"The posterior has no variable called {', '.join(missing)}, which {model} needs. It "
            f"has {', '.join(map(str, posterior.data_vars)) or 'none'}. Give each that name, with "
            "pm.Deterministic if need be, or fix it in the model."
        )
    theta = np.stack([values for values in found.values() if values is not None], axis=-1)
    if theta.shape[1] < _LEAST_DRAWS or not len(theta):
        raise InputError(f"Each chain has {theta.shape[1]} draws. Give {_LEAST_DRAWS} or more.")
    for name, values in model.values(theta).items():
        given = None if name in model.free else _draws_of(posterior, model, name)
        _require_valid_draws(model, name, values, given)
    # A draw that has rounded onto the end of its range has no finite coordinate.
    points, middle = target.to_free(theta), np.median(theta, axis=(0, 1))
    is_edge = ~np.isfinite(points).all(axis=-1)
    points[is_edge] = target.to_free(theta[is_edge] + 1e-12 * (middle - theta[is_edge]))
    if not np.isfinite(points).all():
        name = model.free[int(np.argmin(np.isfinite(points).all(axis=(0, 1))))]
        raise InputError(f"Draws of {name} lie on the end of its range. If it is known, fix it.")
    return points


def _posterior(idata: Any) -> Any:
    """The posterior group of `idata`, or `idata` itself if it is that group."""
    try:
        posterior = idata["posterior"]
    except (KeyError, TypeError, IndexError, ValueError):
        posterior = idata if {"chain", "draw"} <= set(getattr(idata, "dims", ())) else None
    if not hasattr(posterior, "data_vars"):
        raise InputError(
            f"This {type(idata).__name__} has no posterior group. Give what pm.sample returns: an "
            "InferenceData or a DataTree. arviz.from_dict makes one from arrays."
        )
    return posterior


def _find_variable(posterior: Any, name: str) -> Any:
    """The variable `name`, or None. `life:lot[a]` may be entry a of the vector `life:lot`."""
    for spelling in (name, variable_name(name)):
        if spelling in posterior.data_vars:
            return posterior[spelling]
    for vector in map(str, posterior.data_vars):
        dims = set(posterior[vector].dims) - {"chain", "draw"}
        if variable_name(name).startswith(f"{vector}[") and len(dims) == 1:
            dim, level = dims.pop(), name[len(vector) + 1 : -1]
            levels = [str(each) for each in posterior[dim].values]
            return posterior[vector].isel({dim: levels.index(level)}) if level in levels else None
    return None


def _draws_of(posterior: Any, model: Model, name: str) -> Floats | None:
    """One parameter's draws (chain, draw), or None if the posterior lacks it."""
    if (values := _find_variable(posterior, name)) is None:
        return None
    others = {dim: size for dim, size in values.sizes.items() if dim not in ("chain", "draw")}
    if not {"chain", "draw"} <= set(values.dims) or any(size != 1 for size in others.values()):
        raise InputError(
            f"{name} has the dimensions {dict(values.sizes)}, but {model} needs one value for each "
            "chain and draw. Select one with .sel(...), or state the effects in the model."
        )
    if values.dtype.kind not in "fiu":
        raise InputError(f"The draws of {name} are not numbers.")
    return np.asarray(values.squeeze(list(others)).transpose("chain", "draw"), dtype=float)


def _require_valid_draws(model: Model, name: str, values: Floats, given: Floats | None) -> None:
    """Refuse draws of a parameter that lie outside its range, or that contradict the model.

    `given` are the user's draws of a value that the model itself determines, if there are any.
    """
    low, high = model.bounds(name)
    slack = 1e-12 * (name == model.remainder)
    if (is_wrong := ~np.isfinite(values) | (values < low - slack) | (values > high + slack)).any():
        chain, draw = np.argwhere(is_wrong)[0]
        raise InputError(
            f"{name} is {values[chain, draw]:g} in chain {chain}, draw {draw}, but the model and "
            f"its prior allow only {low:g} to {high:g}. Check that the variable means what the "
            "model's does, and give the model that was sampled."
        )
    if given is not None and not np.allclose(given, values, _ROUNDING, _ROUNDING * bool(slack)):
        rule = f"fixes {name} at {model.fixed[name]:g}" if name in model.fixed else ""
        raise InputError(
            f"The model {rule or 'needs weights that sum to 1'}, and the draws of {name} disagree. "
            "Give the model that was sampled."
        )


def _origin(idata: Any, stats: dict[str, Any]) -> tuple[str, str]:
    """The nearest lifemix method, and the sampler's name as far as the draws record it."""
    attrs = _posterior(idata).attrs
    library = str(attrs.get("inference_library", "external")).lower()
    recorded = set(idata["sample_stats"].data_vars) if stats else set()
    if library == "lifemix":
        method = "metropolis" if attrs.get("method") == "metropolis" else "nuts"
        return method, str(attrs.get("sampler") or attrs.get("draws_from") or library)
    if library != "pymc" and "tuning_steps" in attrs:  # pm.sample adds it to other samplers' draws
        library = f"pymc {library}"
    is_nuts, is_walk = "tree_depth" in stats, {"accepted", "scaling"} <= recorded
    names = [library, *["nuts"] * is_nuts, *["metropolis"] * is_walk]
    return "metropolis" if is_walk and not is_nuts else "nuts", " ".join(names)
