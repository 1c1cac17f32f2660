"""`--model auto`: compare the short list, and give the recommended fit."""

from collections.abc import Sequence
from dataclasses import replace

from lifemix.comparison.approximate import DRAWS
from lifemix.comparison.candidates import SINGLE, Settings, short_listed, with_additions
from lifemix.comparison.comparing import rank
from lifemix.errors import Caveat, InputError
from lifemix.families import Family
from lifemix.fitting.pipeline import run
from lifemix.inference.contract import Options
from lifemix.inference.methods import SAMPLERS
from lifemix.model.spec import Model
from lifemix.results.result import Result
from lifemix.rows.table import Data


def fit_auto(
    data: Data,
    options: Options,
    method: str = "nuts",
    settings: Settings | None = None,
    families: Sequence[Family] = (),
) -> Result:
    """Compare the short list of models, and return the fit of the recommended one.

    `settings` adds the user's options, such as effects, to each model.
    """
    if not data.failed:  # any ranking would be one of priors
        default = Model(SINGLE[0])
        return run(settings(default) if settings else default, data, options, method)
    # With the default method, the comparison's own fit of its choice is the one asked for.
    can_reuse_fit = method == "nuts" and options.engine == "compiled"
    scoring = Options(level=options.level, seed=options.seed, progress=options.progress)
    candidates = with_additions(short_listed(data, settings, families), ())
    ranking = rank(
        data, candidates, options if can_reuse_fit else scoring, may_add_lots=method in SAMPLERS
    )
    choice = ranking.require_choice()
    fit = choice.result
    assert fit is not None
    if not can_reuse_fit:
        try:
            fit = run(fit.model, fit.data, options, method)
        except InputError as error:
            error.args = (f"--model auto chose {choice.model}. {error}",)
            raise
    left_out = [caveat for caveat in ranking.warnings if caveat.code == "model_failed"]
    own = [kept for caveat in fit.caveats if (kept := _after_comparison(caveat))]
    others = [each.posterior for each in ranking.scores if each.adequate and each is not choice]
    return replace(
        fit,
        caveats=(*ranking.caveats, *own, *left_out),
        alternatives=tuple(_thinned(other) for other in others if other),
        ranking=ranking.to_dict(),
    )


def _after_comparison(caveat: Caveat) -> Caveat | None:
    """The warning as it reads once models have been compared, or None if it no longer applies."""
    if caveat.evidence is None:
        return caveat
    evidence = caveat.evidence.after_comparison()
    return evidence.caveat() if evidence else None


def _thinned(fit: Result) -> Result:
    """The fit with only as many draws as the ends of an interval need."""
    draws = fit.inference.draws
    draws = draws[:, :: max(1, draws.shape[1] // DRAWS)]
    return replace(fit, inference=replace(fit.inference, draws=draws, sample_stats={}))
