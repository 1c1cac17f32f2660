"""Score several models on one data set, and put them in order."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

from lifemix.caveats.tied_times import ScoredAsIntervals
from lifemix.comparison.additions import Addition
from lifemix.comparison.candidates import (
    Candidate,
    alternatives_to,
    extensions,
    short_listed,
    with_additions,
)
from lifemix.comparison.ranking import Ranking, ranked, simplest_adequate
from lifemix.comparison.rounding import as_intervals
from lifemix.comparison.scores import Score
from lifemix.comparison.selection import ModelSelection
from lifemix.families import Family
from lifemix.inference.contract import Options
from lifemix.model.spec import Model
from lifemix.results.result import Result
from lifemix.rows.table import Data
from lifemix.words import series


def compare(
    data: Data,
    models: Iterable[Model | str] | None = (),
    options: Options | None = None,
    additions: Sequence[Addition] = (),
    families: Sequence[Family] = (),
) -> Ranking:
    """Fit and rank `models`, or a short list. One that fails is reported, and the rest go on.

    Every model gets the `additions` that apply to it, and the choice is then tried without each.
    """
    given = [models] if isinstance(models, Model | str) else list(models or ())
    candidates = _named(given, families) or short_listed(data, None, families)
    ranking = rank(data, with_additions(candidates, additions), options or Options())
    ranking.require_choice()
    return ranking


def compare_with_fit(result: Result) -> Ranking:
    """Rank a fit against single families, a mixture and competing risks with default priors."""
    own, given = result.model, result.options
    is_sampled = result.inference.draws_from == "posterior" and result.inference.weights is None
    options = Options(level=given.level, seed=given.seed, progress=given.progress)
    candidates = [Candidate(own.formula, own, is_named=True), *alternatives_to(own)]
    return rank(result.data, candidates, options, result if is_sampled else None)


def _named(given: Iterable[Model | str], families: Sequence[Family]) -> list[Candidate]:
    """The user's models as candidates, without repeats, each under a distinct name."""
    named: dict[str, Model] = {}
    for each in given:
        model = each if isinstance(each, Model) else Model(each, families=families)
        if model not in named.values():
            name = each.strip() if isinstance(each, str) else model.name or _described(model)
            names = [name, *(f"{name} ({n + 2})" for n in range(len(named)))]
            named[next(each for each in names if each not in named)] = model
    return [Candidate(name, model, is_named=True) for name, model in named.items()]


def _described(model: Model) -> str:
    """A name for an unnamed model: its formula, with any effects."""
    said = [*model.effects.as_typed, *(f"shared {name}" for name in model.all_shared)]
    return f"{model.formula} with {series(said)}" if model.effects else model.formula


def rank(
    data: Data,
    candidates: Sequence[Candidate],
    options: Options,
    fit: Result | None = None,
    *,
    may_add_lots: bool = True,
) -> Ranking:
    """Rank the models, and make sure that extra components did not win on tied times alone.

    `options` are for the full fits. `fit` is that of the first candidate, if it is at hand.
    """
    data = _with_columns(data, candidates)
    proposed = extensions(candidates, data, Options(seed=options.seed), may_add_lots)
    candidates = [*candidates, *proposed]
    data = _with_columns(data, candidates)
    selection = ModelSelection(data, candidates, options, fit)

    @cache
    def on_intervals() -> tuple[Ranking, ScoredAsIntervals] | None:
        if data.exact_times or not (found := as_intervals(data, Options(seed=options.seed))):
            return None
        scores = ModelSelection(found[0], candidates, options).completed()
        return Ranking(found[0], scores, options.seed), found[1]

    def simpler_on_intervals(scores: Sequence[Score]) -> Ranking | None:
        choice = simplest_adequate(scores)
        if not choice or choice.structure == "single" or not _has_tied_times(choice):
            return None
        again = on_intervals()
        if not (again and again[0].choice and again[0].choice.size < choice.size):
            return None
        return replace(again[0], caveats=(replace(again[1], winner=choice.model).caveat(),))

    # Approximate scores are examined first: a component on a tie takes minutes to fit in full.
    if _has_collapsed(selection.scores) and (again := on_intervals()):
        return replace(again[0], caveats=(again[1].caveat(),))
    return (
        simpler_on_intervals(ranked(selection.scores))
        or simpler_on_intervals(selection.completed())
        or Ranking(data, selection.completed(), options.seed)
    )


def _with_columns(data: Data, candidates: Sequence[Candidate]) -> Data:
    """The data with the covariates of every candidate, so that all are scored on the same rows."""
    columns = (name for each in candidates for name in each.model.effects.columns)
    return data.with_covariates(dict.fromkeys(columns))


def _has_tied_times(score: Score) -> bool:
    return any(caveat.code == "tied_times" for caveat in score.warnings)


def _has_collapsed(scores: Sequence[Score]) -> bool:
    """Whether ties are heavy, and the posterior of some mixture could not be approximated."""
    unnamed = [each for each in scores if each.candidate and not each.candidate.is_named]
    waiting = [each for each in unnamed if not each.loo and not each.error]
    return any(map(_has_tied_times, scores)) and any(each.structure != "single" for each in waiting)
