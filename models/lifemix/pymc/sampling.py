"""The PyMC engine: `pm.sample` on `model.to_pymc(data)`, with the usual starts and checks."""

from dataclasses import replace
from typing import Any

import pymc as pm
from pymc.exceptions import SamplingError
from pymc.model.transform.optimization import freeze_dims_and_data

from lifemix.compat import quick_backend
from lifemix.engine.compression import Compression
from lifemix.errors import InputError, NoEstimateError
from lifemix.inference.contract import Inference, Options
from lifemix.inference.sampling.chains import McmcRequest, RawChains, sample_statistics
from lifemix.inference.sampling.outcome import sample_posterior
from lifemix.inference.sampling.pymc_chains import pymc_chains, quietly
from lifemix.model.spec import Model
from lifemix.pymc.builder import build, initial_values
from lifemix.pymc.draws import read_draws
from lifemix.rows.table import Data

_TUNING = (700, 1000, 1000)  # draws for each retry; PyMC starts without a preconditioner
_MOST_DENSE = 40  # parameters whose covariance so many tuning draws can estimate
_METROPOLIS_STEPS = 5  # for each draw that is kept, since successive sweeps are much alike


def infer(
    model: Model, data: Data, options: Options, method: str, compression: Compression | None = None
) -> Inference:
    """Fit by `pm.sample`. `method` is nuts or metropolis."""
    built: dict[tuple[int, bytes], pm.Model] = {}

    def sampler(request: McmcRequest) -> RawChains:
        rows, powers = compression.rows if compression else data, request.lot_powers
        key = len(rows), b"" if powers is None else powers.tobytes()
        with quietly():
            if key not in built:
                options.progress("Building the PyMC model", None)
                built[key] = freeze_dims_and_data(build(model, rows, powers))
            return _run(built[key], request, method)

    with quick_backend():
        inference = sample_posterior(method, sampler, model, data, options, compression)
    if options.engine == "pymc":
        return inference
    note = f"{len(model.free)} parameters are too many to compile, so PyMC sampled them."
    return replace(inference, notes=(*inference.notes, note))


def _run(built: pm.Model, request: McmcRequest, method: str) -> RawChains:
    """The chains for one request, by `pm.sample` on the built model."""
    target, tune, every = request.target, _TUNING[request.retry], 1
    settings: dict[str, Any]
    if method == "metropolis":
        tune, every = 3 * tune, _METROPOLIS_STEPS
        settings = {"step": pm.Metropolis(model=built)}
    else:
        _require_gradient(built)
        init = "adapt_full" if target.dim <= _MOST_DENSE else "adapt_diag"
        settings = {"init": init, "target_accept": request.target_accept}
    thetas = target.to_natural(request.starts)
    starts = [initial_values(target.model, theta, request.lot_powers) for theta in thetas]
    try:
        idata = pymc_chains(built, starts, request.draws * every, tune, request, **settings)
    except SamplingError as error:
        raise NoEstimateError(
            f"PyMC could not sample {target.model} ({str(error).splitlines()[0].rstrip('.!:')}). "
            "Try the compiled engine, or narrower priors.",
            cause="no_start",
        ) from None
    stats = {name: values[:, ::every] for name, values in sample_statistics(idata).items()}
    return RawChains(read_draws(idata, target)[:, ::every], stats, f"pymc {method}")


def _require_gradient(built: pm.Model) -> None:
    try:
        built.dlogp()
    except (NotImplementedError, TypeError) as error:
        raise InputError(
            f"PyMC has no gradient for a family or prior of this model ({error}), and its NUTS "
            "needs one. Use the method metropolis, or the compiled engine."
        ) from None
