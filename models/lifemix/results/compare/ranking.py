"""Score several models on one data set, and put them in order."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from lifemix.errors import Caveat
from lifemix.families import Family
from lifemix.inference.contract import Options
from lifemix.model.spec import Model
from lifemix.results.compare.additions import Addition
from lifemix.results.compare.candidates import Candidate, rivals_of, short_listed, with_additions
from lifemix.results.compare.comparison import Ranking, ranked, simplest_adequate
from lifemix.results.compare.contest import Contest
from lifemix.results.compare.rounding import as_intervals
from lifemix.results.compare.scores import Score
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
    # A rough winner on ties is put to the test first: such models are very slow to fit in full.
    for is_rough in (True, False):
        scores = ranked(contest.scores) if is_rough else contest.settled()
        choice = simplest_adequate(scores)
        if choice and _may_sit_on_ties(choice):
            again = _ranked_as_intervals(data, candidates, options)
            scores = scores if _is_simpler(again, choice) else contest.settled()
            if again and _is_simpler(again, choice := simplest_adequate(scores) or choice):
                return _explained(*again, choice)
            break
    return Ranking(data, scores, options.seed)


def _may_sit_on_ties(score: Score) -> bool:
    return score.structure != "single" and any(c.code == "tied_times" for c in score.warnings)


def _ranked_as_intervals(
    data: Data, candidates: Sequence[Candidate], options: Options
) -> tuple[Ranking, str] | None:
    if not (reading := as_intervals(data, Options(seed=options.seed))):
        return None
    scores = Contest(reading[0], candidates, options).settled()
    return Ranking(reading[0], scores, options.seed), reading[1]


def _is_simpler(again: tuple[Ranking, str] | None, than: Score) -> bool:
    choice = again[0].choice if again else None
    return choice is not None and (choice.parameters or 0) < (than.parameters or 0)


def _explained(ranking: Ranking, reading: str, unseated: Score) -> Ranking:
    message = (
        f"With the times taken as exact, {unseated.model} wins, but only by sitting on tied "
        f"values. These scores take the failures as {reading} instead. To say how they were really "
        "recorded, use --resolution, or the columns time_lower and time_upper."
    )
    return replace(ranking, caveats=(Caveat("tied_times", message),))
