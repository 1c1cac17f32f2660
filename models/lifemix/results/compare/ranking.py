"""Score several models on one data set, and put them in order."""

from collections.abc import Container, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from lifemix.engine.threads import cores, one_blas_thread
from lifemix.errors import Caveat
from lifemix.families import Family
from lifemix.inference.contract import Options
from lifemix.model.spec import Model
from lifemix.results.checks.structure import NEGLIGIBLE_ELPD
from lifemix.results.compare.additions import Addition
from lifemix.results.compare.candidates import Candidate, rivals_of, short_listed, with_additions
from lifemix.results.compare.close_calls import close_calls
from lifemix.results.compare.comparison import Ranking, simplest_adequate
from lifemix.results.compare.contender import Contender
from lifemix.results.compare.loo import Loo, standard_error
from lifemix.results.compare.rounding import as_intervals
from lifemix.results.compare.scores import Score
from lifemix.results.result import Result
from lifemix.rows.table import Data
from lifemix.rows.tally import merge_alike
from lifemix.words import series

FAILURES_TO_TRUST_AIC = 2000
_SIGN_OF_MORE = 2.0  # a gain in elpd from a second component at which a third is worth trying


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
    ranking = _rank_once(data, candidates, options, fit)
    choice = ranking.choice
    if choice is None or choice.structure == "single":
        return ranking
    is_tied = any(caveat.code == "tied_times" for caveat in choice.warnings)
    if not is_tied or not (reading := as_intervals(data, Options(seed=options.seed))):
        return ranking
    again = _rank_once(reading[0], candidates, options, None)
    if again.choice is None or (again.choice.parameters or 0) >= (choice.parameters or 0):
        return ranking
    message = (
        f"With the times taken as exact, {choice.model} wins, but only by sitting on tied values. "
        f"These scores take the failures as {reading[1]} instead. To say how they were really "
        "recorded, use --resolution, or the columns time_lower and time_upper."
    )
    return replace(again, caveats=(Caveat("tied_times", message),))


def _rank_once(
    data: Data, candidates: Sequence[Candidate], options: Options, fit: Result | None
) -> Ranking:
    rows = merge_alike(data)
    field = {
        each.name: Contender(each, data, rows, options, fit if each is candidates[0] else None)
        for each in candidates
    }
    reserves = [field[each.name] for each in candidates if each.is_reserve]
    scores = _scored([each for each in field.values() if each not in reserves], [], options)
    if _shows_a_second_component(scores):
        scores = _scored(reserves, scores, options)
    else:
        reason = "Not tried: the data show no sign of needing even a second component."
        scores += [replace(each.blank, error=reason) for each in reserves]
    while True:
        order = ranked(scores)
        choice, doubtful = simplest_adequate(order), close_calls(order)
        if doubtful:
            scores = [field[s.model].exact(s) if s.model in doubtful else s for s in scores]
        elif choice and (new := _untried(field[choice.model].candidate, field)):
            field |= {each.name: Contender(each, data, rows, options, None) for each in new}
            scores = _scored([field[each.name] for each in new], scores, options)
        elif choice and not choice.has_own_warnings:
            scores = [field[s.model].checked(s) if s.model == choice.model else s for s in scores]
        else:
            return Ranking(data, order, options.seed)


def _untried(choice: Candidate, tried: Container[str]) -> list[Candidate]:
    return [each for each in choice.variants() if each.name not in tried]


def _scored(field: Sequence[Contender], before: Sequence[Score], options: Options) -> list[Score]:
    """Rough scores where they will do, several at once, and exact ones for the rest."""
    field = sorted(field, key=lambda each: each.blank.parameters or 0)
    scores = list(before)
    with one_blas_thread():
        pool = ThreadPoolExecutor(min(cores(), max(1, len(field))))
        try:
            rough = []
            for each in field:
                options.progress(f"Scoring {each.blank.model}", len(rough) / len(field))
                if len(rough) == 1:  # the first has made the imports, which threads could tangle
                    later = pool.map(Contender.rough, field[1:])
                rough.append(next(later) if rough else each.rough())
        finally:
            pool.shutdown(cancel_futures=True)
    for each, score in zip(field, rough, strict=True):
        if not score.loo and not score.error:
            is_large = each.failures >= FAILURES_TO_TRUST_AIC and not each.candidate.is_named
            if is_large and (simpler := _matched_by(score, scores)):
                reason = f"Not sampled: its extra parameters gain next to nothing over {simpler}."
                score = replace(score, error=reason)
            else:
                score = each.exact(score)
        scores.append(score)
    return scores


def _shows_a_second_component(scores: Sequence[Score]) -> bool:
    def best(is_single: bool) -> float:
        found = [s.elpd for s in scores if s.elpd and (s.structure == "single") == is_single]
        return max(found, default=-float("inf"))

    choice = simplest_adequate(ranked(scores))
    return (
        choice is None or choice.structure != "single" or best(False) > best(True) + _SIGN_OF_MORE
    )


def _matched_by(score: Score, scored: Sequence[Score]) -> str | None:
    """A simpler model that does as well by AIC, which is minus twice the elpd on large data.

    The richer one could not be recommended, and its needless component is very slow to sample.
    """
    for other in scored:
        extra = (score.parameters or 0) - (other.parameters or 0)
        if other.loo and extra > 0 and score.aic is not None and other.aic is not None:
            gain = (other.aic - score.aic) / 2
            if -extra - NEGLIGIBLE_ELPD <= gain <= NEGLIGIBLE_ELPD:
                return other.model
    return None


def ranked(scores: Sequence[Score]) -> tuple[Score, ...]:
    """Best first, each with its distance from the best and whether that is negligible."""
    scored = [(each, each.loo) for each in scores if each.loo]
    scored.sort(key=lambda pair: -pair[1].elpd)

    def beside_best(each: Score, loo: Loo) -> Score:
        best = scored[0][1]
        behind, se = best.elpd - loo.elpd, standard_error(best.pointwise - loo.pointwise, loo.count)
        adequate = behind <= NEGLIGIBLE_ELPD
        return replace(each, elpd_diff=behind, diff_se=se, adequate=adequate)

    return (*(beside_best(*pair) for pair in scored), *(each for each in scores if not each.loo))
