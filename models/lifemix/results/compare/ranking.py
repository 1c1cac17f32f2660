"""Score several models on one data set, and put them in order."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from lifemix.errors import Caveat, InputError, NoEstimateError
from lifemix.inference.contract import Options
from lifemix.model.spec import Model
from lifemix.results.compare.candidates import rival_formulas, short_list
from lifemix.results.compare.comparison import NEGLIGIBLE_ELPD, Ranking
from lifemix.results.compare.loo import Loo, standard_error
from lifemix.results.compare.rounding import as_intervals
from lifemix.results.compare.scores import Contender, Score
from lifemix.results.result import Result
from lifemix.rows.table import Data
from lifemix.rows.tally import merge_alike

FAILURES_TO_TRUST_AIC = 2000


def compare(
    data: Data, models: Iterable[Model | str] | None = (), options: Options | None = None
) -> Ranking:
    """Fit and rank `models`, or a short list. One that fails is reported, and the rest go on."""
    given = [models] if isinstance(models, Model | str) else list(models or ())
    named = _named(given or short_list(data))
    comparison = _rank(data, named, options or Options(), {}, optional=() if given else named)
    if comparison.choice is None:
        first = comparison.scores[0]
        raise NoEstimateError(f"No model could be fitted. {first.model}: {first.error}")
    return comparison


def rivals(result: Result) -> Ranking:
    """A fit beside single components, a mixture and competing risks, under default priors."""
    own = result.model
    others = {formula: Model(formula, families=own.components) for formula in rival_formulas(own)}
    is_sampled = result.inference.draws_from == "posterior" and result.inference.weights is None
    fits = {own.formula: result} if is_sampled else {}
    return _rank(result.data, {own.formula: own} | others, result.options, fits, optional=others)


def _named(given: Iterable[Model | str]) -> dict[str, Model]:
    """Each model once, by the name that it was given."""
    named: dict[str, Model] = {}
    for each in given:
        model = each if isinstance(each, Model) else Model(each)
        if model not in named.values():
            name = each.strip() if isinstance(each, str) else model.name or model.formula
            names = [name, *(f"{name} ({n + 2})" for n in range(len(named)))]
            named[next(each for each in names if each not in named)] = model
    return named


def _rank(
    data: Data,
    models: Mapping[str, Model],
    given: Options,
    fits: Mapping[str, Result],
    optional: Iterable[str],
) -> Ranking:
    """Rank the models, and make sure that extra components did not win on tied times alone."""
    skippable = set(optional if data.failed >= FAILURES_TO_TRUST_AIC else ())
    comparison = _rank_once(data, models, given, fits, skippable)
    choice = comparison.choice
    if choice is None or choice.structure == "single":
        return comparison
    is_tied = any(caveat.code == "tied_times" for caveat in choice.warnings)
    if not is_tied or not (reading := as_intervals(data, Options(seed=given.seed))):
        return comparison
    again = _rank_once(reading[0], models, given, {}, skippable)
    if again.choice is None or (again.choice.parameters or 0) >= (choice.parameters or 0):
        return comparison
    message = (
        f"With the times taken as exact, {choice.model} wins, but only by sitting on tied values. "
        f"These scores take the failures as {reading[1]} instead. To say how they were really "
        "recorded, use --resolution, or the columns time_lower and time_upper."
    )
    return replace(again, caveats=(Caveat("tied_times", message),))


def _rank_once(
    data: Data,
    models: Mapping[str, Model],
    given: Options,
    fits: Mapping[str, Result],
    skippable: set[str],
) -> Ranking:
    options = Options(level=given.level, seed=given.seed, draws=given.draws)
    rows = merge_alike(data)
    scores: list[Score] = []
    for name in sorted(models, key=lambda name: len(models[name].free)):
        given.progress(f"Scoring {name}", len(scores) / len(models))
        try:
            contender = Contender(models[name], data, rows, options)
            score = contender.maximised(name)
            if name in skippable and (simpler := _matched_by(score, scores)):
                reason = f"Not sampled: its extra parameters gain next to nothing over {simpler}."
                scores.append(replace(score, error=reason))
            else:
                scores.append(contender.cross_validated(score, fits.get(name)))
        except InputError as error:
            scores.append(Score(name, error=str(error)))
        except Exception as error:  # such as a fault in a user's own family
            cause = str(error).partition("\n")[0]
            scores.append(Score(name, error=f"It failed with {type(error).__name__}: {cause}"))
    return Ranking(data, ranked(scores), given.seed)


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
