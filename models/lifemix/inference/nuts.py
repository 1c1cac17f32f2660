"""The No-U-Turn sampler, by nutpie, or by PyMC where nutpie's fast path is closed."""

from functools import partial

from lifemix.engine.compression import Compression
from lifemix.engine.fallbacks import NoFastPathError, note_fallback
from lifemix.engine.nutpie_bridge import run_nuts
from lifemix.inference.contract import Inference, Options
from lifemix.inference.sampling.chains import McmcRequest, RawChains, target_acceptance
from lifemix.inference.sampling.outcome import sample_posterior
from lifemix.model.spec import Model
from lifemix.rows.table import Data

_TUNING = (300, 500, 800)  # draws for each retry; few, because the target is preconditioned


def infer(
    model: Model, data: Data, options: Options, compression: Compression | None = None
) -> Inference:
    return sample_posterior("nuts", partial(_chains, options), model, data, options, compression)


def draw(model: Model, data: Data, options: Options) -> Inference:
    """The same checked draws, with `parameters` left empty."""
    sampler = partial(_chains, options)
    return sample_posterior("nuts", sampler, model, data, options, summarise=False)


def _chains(options: Options, request: McmcRequest) -> RawChains:
    acceptance = target_acceptance(options, request.retry)
    # A path of over 128 steps means an awkward shape, for which resampling is cheaper. Smaller
    # steps get more of them, to go as far.
    depth = 7 + (acceptance >= 0.95) + (acceptance >= 0.99)
    settings = {"num_tune": _TUNING[request.retry], "target_accept": acceptance, "maxdepth": depth}
    centre, root = request.preconditioner.centres[0], request.preconditioner.roots[0]
    arguments = (request.target, centre, root, request.starts, request.draws, settings, request.rng)
    try:
        return RawChains(*run_nuts(*arguments, request.on_progress), "nuts")
    except NoFastPathError as reason:
        from lifemix.inference.sampling.pymc_chains import nuts_on_target

        note_fallback(f"{reason}, so NUTS was run by pm.sample.")
        return RawChains(*nuts_on_target(*arguments, request.on_progress), "pymc nuts")
