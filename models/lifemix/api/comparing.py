"""Several models on one data set, or several methods on one model."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from lifemix.api.fitting import Fit
from lifemix.api.inputs import ModelLike, names_a_file, read_inputs, read_model, read_rows
from lifemix.api.options import Names, read_options
from lifemix.inference.contract import Progress
from lifemix.model.spec import Model
from lifemix.report.terminal.comparisons import comparison_text, side_by_side_text
from lifemix.report.terminal.layout import with_warnings
from lifemix.results import compare as ranking
from lifemix.results import side_by_side as every_method


class Comparison(ranking.Ranking):
    """Models ranked on one data set. `recommended` names the choice; print it to read why."""

    def __repr__(self) -> str:
        return with_warnings(comparison_text(self), self.warnings)


class SideBySide(every_method.SideBySide):
    """One model fitted by every method. Print it to read the estimates together."""

    def __repr__(self) -> str:
        return with_warnings(side_by_side_text(self), self.warnings)


def _as_typed(given: ModelLike) -> Model | str:
    """The checked model, in a form that a comparison will list under the user's own words."""
    model = read_model(given)
    if model.name is not None or not isinstance(given, str | os.PathLike):
        return model
    if isinstance(given, str) and not names_a_file(given):
        return given
    return Model.from_dict(model.to_dict() | {"name": os.fspath(given)})


def compare(
    data: Any = None,
    models: ModelLike | Iterable[ModelLike] | None = None,
    *,
    seed: int | None = None,
    progress: Progress | None = None,
    **data_options: Any,
) -> Comparison:
    """Rank `models` by PSIS-LOO, beside AIC and BIC, and recommend the simplest adequate one.

    The default is a short list with one to three components, and competing risks.
    """
    options = read_options(seed=seed, progress=progress)
    several = isinstance(models, Iterable) and not isinstance(models, str)
    listed: Any = models if several else [] if models is None else [models]
    chosen = [_as_typed(model) for model in listed]
    rows = read_rows(data, data_options)
    found = ranking.compare(rows, chosen, options)
    scores = tuple(replace(s, result=s.result and Fit.of(s.result)) for s in found.scores)
    return Comparison(**vars(found) | {"scores": scores})


def side_by_side(
    data: Any = None,
    model: ModelLike | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    shared: Iterable[str] = (),
    prior_set: str | None = None,
    losses: Names = (),
    level: float = 0.95,
    seed: int | None = None,
    progress: Progress | None = None,
    **data_options: Any,
) -> SideBySide:
    """Fit by every method, to see how far each is from the true posterior. See `fit`."""
    options = read_options(losses=losses, level=level, seed=seed, progress=progress)
    rows, chosen = read_inputs(
        data, data_options, model, priors=priors, fixed=fixed, shared=shared, prior_set=prior_set
    )
    return SideBySide(**vars(every_method.side_by_side(rows, chosen, options)))
