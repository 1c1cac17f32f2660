"""The PyMC engine: `pm.sample` on `model.to_pymc(data)`, from our starts and under our checks."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
from pymc.exceptions import SamplingError
from pymc.model.transform.optimization import freeze_dims_and_data

from lifemix.arrays import Floats
from lifemix.compat import quick_backend
from lifemix.engine.threads import one_blas_thread
from lifemix.errors import InputError, NoEstimateError
from lifemix.inference.contract import Inference, Options
from lifemix.inference.sampling.centring import lot_powers
from lifemix.inference.sampling.outcome import describe_chains
from lifemix.inference.sampling.pymc_chains import pymc_chains, quietly
from lifemix.inference.sampling.run import Chains, Walk, chain_lengths
from lifemix.inference.sampling.statistics import sample_statistics
from lifemix.inference.summaries.summarise import with_summaries
from lifemix.model.spec import Model
from lifemix.pymc.builder import build, initial_values
from lifemix.pymc.draws import read_draws
from lifemix.pymc.review import Review
from lifemix.rows.table import Data

# For each attempt: tuning draws, the least target acceptance, and the chains' length.
_ATTEMPTS = ((700, 0.8, 1), (1000, 0.95, 3))
_MOST_DENSE = 40  # parameters whose covariance the tuning draws can estimate
_METROPOLIS_STEPS = 5  # for each draw that is kept


def infer(model: Model, data: Data, options: Options, method: str) -> Inference:
    if method not in ("nuts", "metropolis"):
        raise InputError(f"The PyMC engine runs nuts or metropolis, not {method}.")
    with one_blas_thread(), quick_backend():
        review, rng = Review(model, data, options), options.rng("pymc")
        built, powers = _built(review, None), None
        starts = review.starts(chain_lengths(options)[0], rng)
        attempts: list[Chains] = []
        for care in range(len(_ATTEMPTS)):
            if attempts and model.effects.has_lots:
                powers = lot_powers(review.target, attempts[0].flat)
                built = _built(review, powers)
            points = [initial_values(model, x, powers) for x in review.target.to_natural(starts)]
            chains = review.relabelled(_run(built, review, method, points, care, rng))
            covered = len(starts) if review.landscape and review.landscape.is_large else 1
            if not (chains.is_weighed and review.is_plain(chains, covered)):
                chains = replace(chains, is_weighed=review.differing(chains) == [])
            attempts.append(chains)
            is_enough = chains.has_mixed or options.draws is not None
            if is_enough and chains.is_weighed and not chains.divergences:
                break
            starts = chains.points[:, -1]
        best = max(attempts, key=lambda chains: chains.merit)
        inference = describe_chains(method, best, review.symmetry, review.landscape, data, options)
    if options.engine != "pymc":
        note = f"{len(model.free)} parameters are too many to compile, so PyMC sampled them."
        inference = replace(inference, notes=(*inference.notes, note))
    return with_summaries(inference, data, options, review.searchable)


def _built(review: Review, powers: Floats | None) -> pm.Model:
    review.options.progress("Building the PyMC model", None)
    with quietly():
        return freeze_dims_and_data(build(review.model, review.data, powers))


def _run(
    built: pm.Model,
    review: Review,
    method: str,
    points: list[dict[str, Any]],
    care: int,
    rng: np.random.Generator,
) -> Walk:
    model, options, target = review.model, review.options, review.target
    tune, acceptance, length = _ATTEMPTS[care]
    draws, every = chain_lengths(options, length)[1], 1

    def waiting() -> None:
        options.progress(f"Sampling with PyMC, {draws:,} draws a chain", None)

    waiting()
    with quietly():
        settings: dict[str, Any]
        if method == "metropolis":
            tune, every = 3 * tune, _METROPOLIS_STEPS
            settings = {"step": pm.Metropolis(model=built)}
        else:
            _require_gradient(built)
            if asked := options.target_accept:
                acceptance = max(asked, acceptance) if care else asked
            init = "adapt_full" if target.dim <= _MOST_DENSE else "adapt_diag"
            settings = {"init": init, "target_accept": acceptance}
        try:
            idata = pymc_chains(built, points, draws * every, tune, rng, waiting, **settings)
        except SamplingError as error:
            raise NoEstimateError(
                f"PyMC could not sample {model} ({str(error).splitlines()[0].rstrip('.!:')}). "
                "Try the compiled engine, or narrower priors.",
                cause="no_start",
            ) from None
    stats = {name: values[:, ::every] for name, values in sample_statistics(idata).items()}
    return Walk(read_draws(idata, target)[:, ::every], stats, f"pymc {method}")


def _require_gradient(built: pm.Model) -> None:
    try:
        built.dlogp()
    except (NotImplementedError, TypeError) as error:
        raise InputError(
            f"PyMC has no gradient for a family or prior of this model ({error}), and its NUTS "
            "needs one. Use the method metropolis, or the compiled engine."
        ) from None
