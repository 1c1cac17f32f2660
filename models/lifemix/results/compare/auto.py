"""`--model auto`: compare the short list, and give the recommended fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from lifemix.inference.contract import Options
from lifemix.model.spec import Model
from lifemix.results.compare.candidates import short_list
from lifemix.results.compare.ranking import compare
from lifemix.results.pipeline import run
from lifemix.results.result import Result
from lifemix.rows.table import Data

_ALTERNATIVE_DRAWS = 250  # for each chain


def fit_auto(
    data: Data,
    options: Options,
    method: str = "nuts",
    settings: Callable[[Model], Model] | None = None,
) -> Result:
    """`settings` adds what the user said, such as effects, to each model of the short list."""
    models = [settings(Model(formula)) if settings else formula for formula in short_list(data)]
    ranking = compare(data, models if settings else (), options)
    choice = ranking.choice
    assert choice is not None
    assert choice.result is not None
    fit = run(choice.result.model, ranking.data, options, method)
    others = [s.result for s in ranking.scores if s.adequate and s is not choice and s.result]
    return replace(fit, alternatives=tuple(map(_lightened, others)), ranking=ranking.to_dict())


def _lightened(fit: Result) -> Result:
    draws = fit.inference.draws
    draws = draws[:, :: max(1, draws.shape[1] // _ALTERNATIVE_DRAWS)]
    return replace(fit, inference=replace(fit.inference, draws=draws, sample_stats={}))
