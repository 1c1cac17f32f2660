"""The No-U-Turn sampler, run by nutpie on the compiled likelihood, or else by PyMC."""

from lifemix.engine.compression import Compression
from lifemix.engine.fallbacks import NoFastPathError, note_fallback
from lifemix.engine.nutpie_bridge import run_nuts
from lifemix.inference.contract import Inference, Options
from lifemix.inference.sampling.chains import McmcRequest, RawChains
from lifemix.inference.sampling.outcome import sample_posterior
from lifemix.model.spec import Model
from lifemix.rows.table import Data

_TUNING = (300, 500, 800)  # tuning draws, by retry; few, because the target is preconditioned


def infer(
    model: Model, data: Data, options: Options, compression: Compression | None = None
) -> Inference:
    return sample_posterior("nuts", _chains, model, data, options, compression)


def draw(model: Model, data: Data, options: Options) -> Inference:
    """The result of `infer` without its summaries, for callers that need only the draws."""
    return sample_posterior("nuts", _chains, model, data, options, summarise=False)


def _chains(request: McmcRequest) -> RawChains:
    tune, acceptance = _TUNING[request.retry], request.target_accept
    # A trajectory of over 128 steps means an awkward posterior, for which importance resampling is
    # cheaper. A higher target acceptance shortens the steps, so the tree may then be deeper.
    depth = 7 + (acceptance >= 0.95) + (acceptance >= 0.99)
    settings = {"num_tune": tune, "target_accept": acceptance, "maxdepth": depth}
    centre, root = request.preconditioner.centres[0], request.preconditioner.roots[0]
    arguments = (request.target, centre, root, request.starts, request.draws, settings, request.rng)
    try:
        return RawChains(*run_nuts(*arguments, request.on_progress), "nuts")
    except NoFastPathError as reason:
        from lifemix.inference.sampling.pymc_chains import nuts_on_target

        note_fallback(f"{reason}, so NUTS was run by pm.sample.")
        return nuts_on_target(request, tune, depth)
