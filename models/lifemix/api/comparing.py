"""Several models on one data set, or several methods on one model."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from lifemix import comparison as ranking
from lifemix.api.fitting import Fit
from lifemix.api.inputs import (
    EffectTexts,
    Families,
    ModelLike,
    effect_columns,
    names_a_file,
    read_families,
    read_inputs,
    read_model,
    read_rows,
)
from lifemix.api.keywords import with_reading_options
from lifemix.api.options import Names, names, read_options
from lifemix.comparison.additions import read_additions
from lifemix.families import Family
from lifemix.fitting import side_by_side as every_method
from lifemix.inference.contract import Progress
from lifemix.model.spec import Model
from lifemix.report.terminal.comparisons import comparison_text, side_by_side_text
from lifemix.report.terminal.layout import with_warnings
from lifemix.results.result import Result


class Comparison(ranking.Ranking):
    """Models ranked on one data set. `recommended` names the choice; print it to read why."""

    def __repr__(self) -> str:
        return with_warnings(comparison_text(self), self.warnings)


class SideBySide(every_method.SideBySide):
    """One model fitted by every method. Print it to read the estimates together."""

    def __repr__(self) -> str:
        return with_warnings(side_by_side_text(self), self.warnings)


class _FitOnRequest:
    def __init__(self, fitter: Callable[[], Result]) -> None:
        self._fitter = fitter
        self._fit: Fit | None = None

    def __call__(self) -> Fit:
        self._fit = self._fit or Fit.of(self._fitter())
        return self._fit


def _as_typed(given: ModelLike, families: Iterable[Family]) -> Model | str:
    """The checked model, in a form that a comparison will list under the user's own words."""
    model = read_model(given, families=families)
    if model.effects:  # new data have their own levels and reference condition
        model = model.with_effects(model.effects.as_typed)
    if model.name is not None or not isinstance(given, str | os.PathLike):
        return model
    if isinstance(given, str) and not names_a_file(given):
        return given
    return Model.from_dict(model.to_dict() | {"name": os.fspath(given)}, families)


@with_reading_options
def compare(
    data: Any = None,
    models: ModelLike | Iterable[ModelLike] | None = None,
    *,
    effects: EffectTexts = (),
    shared: Iterable[str] = (),
    families: Families = (),
    seed: int | None = None,
    progress: Progress | None = None,
    **data_options: Any,
) -> Comparison:
    """Rank `models` by PSIS-LOO, beside AIC and BIC, and recommend the simplest adequate one.

    The default is a short list with one to three components, and competing risks, and your own
    `families`. Each model gets those of the `effects` and `shared` names that suit it, and the best
    is then tried without each of them, to show which matter.
    """
    options = read_options(seed=seed, progress=progress)
    several = isinstance(models, Iterable) and not isinstance(models, str)
    listed: Any = models if several else [] if models is None else [models]
    own = read_families(families)
    chosen = [_as_typed(model, own) for model in listed]
    additions = read_additions(names(effects, "--effect"), names(shared, "--share"))
    columns = effect_columns(effects)
    columns += [name for each in chosen if isinstance(each, Model) for name in each.effects.columns]
    rows = read_rows(data, data_options, dict.fromkeys(columns))
    found = ranking.compare(rows, chosen, options, additions, own)
    scores = tuple(replace(s, fitter=s.fitter and _FitOnRequest(s.fitter)) for s in found.scores)
    return Comparison(found.data, scores, found.seed, found.caveats)


@with_reading_options
def side_by_side(
    data: Any = None,
    model: ModelLike | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    shared: Iterable[str] = (),
    prior_set: str | None = None,
    effects: EffectTexts = (),
    families: Families = (),
    given: Mapping[str, Any] | None = None,
    losses: Names = (),
    quantities: Names = (),
    level: float = 0.95,
    seed: int | None = None,
    progress: Progress | None = None,
    **data_options: Any,
) -> SideBySide:
    """Fit by every method, to see how far each is from the true posterior. See `fit`."""
    options = read_options(
        losses=losses, quantities=quantities, level=level, seed=seed, progress=progress
    )
    options = replace(options, given=given) if given else options
    settings: dict[str, Any] = {"priors": priors, "fixed": fixed, "shared": shared}
    settings |= {"prior_set": prior_set, "effects": effects, "families": families}
    rows, chosen = read_inputs(data, data_options, model, **settings)
    return SideBySide(**vars(every_method.side_by_side(rows, chosen, options)))
