"""One fit from start to end: match the model to the data, infer, and check."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from lifemix.arrays import Floats
from lifemix.diagnostics import run_checks
from lifemix.diagnostics.goodness import ks_test
from lifemix.engine.compression import CHECKED_POINTS, TOLERANCE, Compression
from lifemix.engine.fallbacks import noting_fallbacks
from lifemix.fitting.requirements import checked_options
from lifemix.inference.contract import Inference, Options
from lifemix.inference.methods import SAMPLERS, method_module, method_name
from lifemix.inference.propriety import require_proper
from lifemix.inference.resampling import evenly_by_weight
from lifemix.inference.sampling.modes import MOST_SEARCHED
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.results.result import Result
from lifemix.rows.table import Data


def run(model: Model, data: Data, options: Options, method: str = "nuts") -> Result:
    """Fit `model` to `data` by `method`, and run every check on the fit."""
    (model, data), method = match(model, data), method_name(method)
    options = checked_options(model, data, options, method)
    return _with_checks(lambda: _infer(model, data, options, method), data, options)


def adopt(idata: Any, model: Model, data: Data, options: Options) -> Result:
    """Like `run`, but for posterior draws that the user made with their own sampler."""
    from lifemix.pymc.draws import inference_from

    model, data = match(model, data)
    options = checked_options(model, data, options, "nuts")
    return _with_checks(lambda: inference_from(idata, model, data, options), data, options)


def _with_checks(fit: Callable[[], tuple[Inference, Data]], data: Data, options: Options) -> Result:
    """Call `fit`, check what it finds, and note any fallback that either step had to take."""
    with noting_fallbacks() as fallbacks:
        inference, compact = fit()
        options.progress("Checking the fit", None)
        raised = {caveat.code for caveat in inference.caveats}
        caveats = run_checks(inference, data, compact, options)
        further = tuple(caveat for caveat in caveats if caveat.code not in raised)
        ks = ks_test(inference, data, compact, options)
        result = Result(data, inference, options, further, ks)
        if options.quantities:
            from lifemix.fitting.quantity_warnings import with_quantity_warnings

            result = with_quantity_warnings(result)
    notes = tuple(dict.fromkeys((*inference.notes, *fallbacks)))
    return replace(result, inference=replace(inference, notes=notes))


def infer(model: Model, data: Data, options: Options, method: str) -> tuple[Inference, Data]:
    """Fit a matched model without checking the fit. Also gives the rows used, maybe compressed."""
    method = method_name(method)
    return _infer(model, data, checked_options(model, data, options, method), method)


def _infer(model: Model, data: Data, options: Options, method: str) -> tuple[Inference, Data]:
    """Run the method, and run it again on less compressed rows while the error is too large."""
    compression = Compression(data, fine_start=model.has_moving_support)
    bounded = model.without_priors() if method == "mle" else model  # a maximum ignores their range
    if method != "mle":
        require_proper(model, compression.rows)
    while True:
        inference = _by_engine(model, compression, options, method)
        if not compression.is_compressed:
            return inference, data
        error = compression.error_range(bounded, _plausible_points(inference))
        if error < TOLERANCE or not compression.refine():
            break
        options.progress("Using more of the data", None)
    rows, used = len(data), len(compression.rows)
    note = (
        f"The {rows:,} rows were fitted as {used:,} weighted rows. Against the full "
        f"data, the error in the log-likelihood varies by {error:.1g} across plausible values."
    )
    figures = {**inference.figures, "shrunk": {"rows": rows, "rows_used": used, "error": error}}
    return replace(inference, notes=(*inference.notes, note), figures=figures), compression.rows


def _by_engine(model: Model, compression: Compression, options: Options, method: str) -> Inference:
    """Run the method once: through PyMC if asked for or the model is too large, else compiled."""
    if method in SAMPLERS and (options.engine == "pymc" or len(model.free) > MOST_SEARCHED):
        from lifemix.pymc import sampling

        return sampling.infer(model, compression.rows, options, method, compression)
    module = method_module(method)
    inference: Inference = module.infer(model, compression.rows, options, compression)
    return inference


def _plausible_points(inference: Inference) -> Floats:
    """Equally weighted draws, at which to check the compression."""
    theta = inference.draws.reshape(-1, inference.point.size)
    if inference.weights is None:
        return theta
    return theta[evenly_by_weight(inference.weights.ravel(), CHECKED_POINTS)]
