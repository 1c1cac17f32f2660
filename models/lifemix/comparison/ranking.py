"""Score several models on one data set, and put them in order."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

from lifemix.comparison.additions import Addition
from lifemix.comparison.candidates import Candidate, rivals_of, short_listed, with_additions
from lifemix.comparison.comparison import Ranking, ranked, simplest_adequate
from lifemix.comparison.contest import Contest
from lifemix.comparison.rounding import as_intervals
from lifemix.comparison.scores import Score
from lifemix.errors import Caveat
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

    Every model gets the `additions` that suit it, and the choice is then tried without each.
    """
    given = [models] if isinstance(models, Model | str) else list(models or ())
    candidates = _named(given, families) or short_listed(data, None, families)
    ranking = rank(data, with_additions(candidates, additions), options or Options())
    ranking.require_choice()
    return ranking


def rivals(result: Result) -> Ranking:
    """A fit beside single components, a mixture and competing risks, under default priors."""
    own, given = result.model, result.options
    is_sampled = result.inference.draws_from == "posterior" and result.inference.weights is None
    options = Options(level=given.level, seed=given.seed, progress=given.progress)
    candidates = [Candidate(own.formula, own, is_named=True), *rivals_of(own)]
    return rank(result.data, candidates, options, result if is_sampled else None)


def _named(given: Iterable[Model | str], families: Sequence[Family]) -> list[Candidate]:
    """Each model once, by the name that it was given."""
    named: dict[str, Model] = {}
    for each in given:
        model = each if isinstance(each, Model) else Model(each, families=families)
        if model not in named.values():
            name = each.strip() if isinstance(each, str) else model.name or _described(model)
            names = [name, *(f"{name} ({n + 2})" for n in range(len(named)))]
            named[next(each for each in names if each not in named)] = model
    return [Candidate(name, model, is_named=True) for name, model in named.items()]


def _described(model: Model) -> str:
    said = [*model.effects.as_typed, *(f"shared {name}" for name in model.all_shared)]
    return f"{model.formula} with {series(said)}" if model.effects else model.formula


def rank(
    data: Data, candidates: Sequence[Candidate], options: Options, fit: Result | None = None
) -> Ranking:
    """Rank the models, and make sure that extra components did not win on tied times alone.

    `options` are for the full fits. `fit` is that of the first candidate, if it is at hand.
    """
    columns = (name for each in candidates for name in each.model.effects.columns)
    data = data.with_covariates(dict.fromkeys(columns))
    contest = Contest(data, candidates, options, fit)

    @cache
    def on_intervals() -> tuple[Ranking, str] | None:
        if data.exact_times or not (reading := as_intervals(data, Options(seed=options.seed))):
            return None
        scores = Contest(reading[0], candidates, options).settled()
        return Ranking(reading[0], scores, options.seed), reading[1]

    def unseating(scores: Sequence[Score]) -> Ranking | None:
        choice = simplest_adequate(scores)
        if not choice or choice.structure == "single" or not _is_tied(choice):
            return None
        again = on_intervals()
        if not again or not (other := again[0].choice):
            return None
        why = f"{choice.model} wins, but only by sitting on tied values"
        return (
            _explained(*again, why) if (other.parameters or 0) < (choice.parameters or 0) else None
        )

    # Rough scores are looked at first, since a component on a tie takes minutes to fit in full.
    if _has_collapsed(contest.scores) and (again := on_intervals()):
        return _explained(*again, "a second component collapses onto tied values")
    return (
        unseating(ranked(contest.scores))
        or unseating(contest.settled())
        or Ranking(data, contest.settled(), options.seed)
    )


def _is_tied(score: Score) -> bool:
    return any(caveat.code == "tied_times" for caveat in score.warnings)


def _has_collapsed(rough: Sequence[Score]) -> bool:
    """Whether ties are heavy, and some model of several components could not be sketched."""
    unnamed = [each for each in rough if each.candidate and not each.candidate.is_named]
    waiting = [each for each in unnamed if not each.loo and not each.error]
    return any(map(_is_tied, rough)) and any(each.structure != "single" for each in waiting)


def _explained(ranking: Ranking, reading: str, why: str) -> Ranking:
    message = (
        f"With the times taken as exact, {why}. These scores take the failures as {reading} "
        "instead. To say how they were really recorded, use --resolution with --rounded, or the "
        "columns time_lower and time_upper."
    )
    return replace(ranking, caveats=(Caveat("tied_times", message),))
