"""The calls that compare several models on one data set, or several methods on one model."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from lifemix import comparison as ranking
from lifemix.api import inputs
from lifemix.api.fitted import Fit
from lifemix.api.inputs import EffectTexts, Families, ModelLike
from lifemix.api.keywords import with_reading_options
from lifemix.api.options import Names, as_list, names, read_options
from lifemix.comparison.additions import read_additions
from lifemix.families import Family
from lifemix.fitting import side_by_side as every_method
from lifemix.inference.contract import Progress
from lifemix.model.spec import Model
from lifemix.report.terminal.comparisons import comparison_text, side_by_side_text
from lifemix.report.terminal.layout import with_warnings
from lifemix.results.result import Result


class Comparison(ranking.Ranking):
    """Models ranked on one data set, as `compare` returns them. Print it to read the ranking.

    Attributes
    ----------
    scores : tuple of Score
        One for each model, best first. Each has the keys of the JSON's `models` as attributes,
        and `result`, which is that model's `Fit`.
    data : Data
        The rows that were scored.
    seed : int
        The seed that reproduces the scores.
    """

    def __repr__(self) -> str:
        return with_warnings(comparison_text(self), self.warnings)


class SideBySide(every_method.SideBySide):
    """One model fitted by every method, as `side_by_side` returns it. Print it to read it."""

    def __repr__(self) -> str:
        return with_warnings(side_by_side_text(self), self.warnings)


class _FitOnRequest:
    """Makes a model's full fit when it is first asked for, and keeps it."""

    def __init__(self, fitter: Callable[[], Result]) -> None:
        self._fitter = fitter
        self._fit: Fit | None = None

    def __call__(self) -> Fit:
        self._fit = self._fit or Fit.of(self._fitter())
        return self._fit


def _as_typed(given: ModelLike, families: Iterable[Family]) -> Model | str:
    """The checked model, named so that a comparison lists it as the user typed it."""
    model = inputs.for_new_data(inputs.read_model(given, families=families))
    if model.name is not None or not isinstance(given, str | os.PathLike):
        return model
    if isinstance(given, str) and not inputs.names_a_file(given):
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
    """Rank models by leave-one-out cross-validation, and recommend the simplest adequate one.

    A model is adequate if its expected log predictive density (elpd) is within 4 of the best.
    AIC and BIC are given too. A model that cannot be fitted is reported, and the others go on.

    Parameters
    ----------
    data : path, DataFrame, list of times, or Data
        Anything that `read` takes.
    models : model or list of models, optional
        Each is a `Model`, a formula, a paper's name or a TOML file. Among tied models of one
        size, the first is recommended. The default is a short list with one to three components
        and competing risks.
    effects : str or list of str, optional
        Effects such as "life ~ log(load)". Each model gets those that apply to it, and the
        recommended one is then tried without each, to show which matter.
    shared : list of str, optional
        Parameters that the components share, such as "shape". They are tested as effects are.
    families : list of Family or of paths, optional
        Your own families. They join the short list, and `models` may name them.
    seed : int, optional
        Makes the scores repeatable. Without it a new seed is drawn, and the result shows it.
    progress : callable, optional
        Called as `progress(text, share_done)` while the models are fitted.

    Returns
    -------
    Comparison
        With `recommended`, `finding`, `scores`, `warnings`, `to_frame()` and `to_dict()`.

    Examples
    --------
    >>> import lifemix as lm
    >>> comparison = lm.compare("carbon_fibre", ["weibull", "exponential"], seed=1)
    >>> comparison.recommended
    'weibull'
    """
    options = read_options(seed=seed, progress=progress)
    own = inputs.read_families(families)
    chosen = [_as_typed(model, own) for model in as_list(models)]
    additions = read_additions(names(effects, "--effect"), names(shared, "--share"))
    rows = inputs.read_rows(data, data_options, inputs.effect_columns(effects, chosen))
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
    """Fit one model by every method, to see how far each is from the true posterior.

    The reference is the exact posterior where there is one, and NUTS otherwise. A method that
    cannot fit the model is listed with its reason.

    Parameters
    ----------
    data : path, DataFrame, list of times, or Data
        Anything that `read` takes.
    model : Model, formula, paper's name or TOML file, optional
        The default is one Weibull for each label, or two Weibulls if there are no labels.
    priors : dict, optional
        Priors by parameter, such as {"shape": "gamma(2,1)"}. They override the model's own.
    fixed : dict, optional
        Known values by parameter.
    shared : list of str, optional
        Parameters that the components share, such as "shape".
    prior_set : str, optional
        Chooses among a paper's priors, such as "noninformative".
    effects : str or list of str, optional
        Effects such as "life ~ log(load)".
    families : list of Family or of paths, optional
        Your own families, which `model` may name.
    given : dict, optional
        The condition at which the `quantities` hold, such as {"load": 5}.
    losses : str or list, optional
        Losses under which to estimate as well, such as "linex(1)".
    quantities : str or list of str, optional
        Quantities to estimate beside the parameters, such as "b_life(10)".
    level : float, default 0.95
        The probability of each interval.
    seed : int, optional
        Makes the draws repeatable. Without it a new seed is drawn, and the result shows it.
    progress : callable, optional
        Called as `progress(text, share_done)` while the methods run.

    Returns
    -------
    SideBySide
        With `reference`, `refusals`, `warnings`, `to_frame()` and `to_dict()`.

    Examples
    --------
    >>> import lifemix as lm
    >>> methods = lm.side_by_side("carbon_fibre", "exponential", seed=1)
    >>> methods.reference
    'exact'
    """
    options = read_options(
        losses=losses, quantities=quantities, given=given, level=level, seed=seed, progress=progress
    )
    settings: dict[str, Any] = {"priors": priors, "fixed": fixed, "shared": shared}
    settings |= {"prior_set": prior_set, "effects": effects, "families": families}
    rows, chosen = inputs.read_inputs(data, data_options, model, **settings)
    return SideBySide(**vars(every_method.side_by_side(rows, chosen, options)))
