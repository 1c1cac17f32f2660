"""Rank the scored models, and say in plain words what the ranking means."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from lifemix.errors import Caveat, InputError, NoEstimateError
from lifemix.inference.result import Options
from lifemix.model.spec import Model
from lifemix.results.compare.candidates import rival_formulas, short_list
from lifemix.results.compare.scores import Score, score
from lifemix.results.loo import MOST_ROWS, Loo, merge_alike, standard_error
from lifemix.results.plain import plain
from lifemix.results.result import Result, describe_data
from lifemix.rows.table import Data

if TYPE_CHECKING:
    import pandas as pd

NEGLIGIBLE_ELPD = 4.0
_COLUMNS = [field.name for field in fields(Score) if field.repr]
_AFFECT_THE_SCORE = ("not_converged", "loo_unreliable", "tied_times")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    data: Data
    scores: tuple[Score, ...]  # best first; those that failed last
    seed: int

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.scores)} models: {self.finding}>"

    @property
    def choice(self) -> Score | None:
        """Of the adequate models, the one with the fewest parameters; of several, the best."""
        adequate = [each for each in self.scores if each.adequate]
        return min(adequate, key=lambda each: each.parameters or 0, default=None)

    @property
    def recommended(self) -> str | None:
        return self.choice.model if self.choice else None

    @property
    def finding(self) -> str:
        best, choice = self.scores[0], self.choice
        if choice is None or choice.result is None:
            return "No model could be scored."
        if sum(each.error is None for each in self.scores) == 1:
            return f"Only {choice.model} was scored, so there is nothing to compare it with."
        why = "predicts these data best"
        if any((each.parameters or math.inf) < (choice.parameters or 0) for each in self.scores):
            why += ", and no simpler model comes close"
        if choice is not best:
            why = f"predicts these data about as well as the best, {best.model}, and is simpler"
        return " ".join([f"{choice.model} is recommended: it {why}.", *self._structure(choice)])

    def _structure(self, choice: Score) -> list[str]:
        """What the choice says about components, as far as the models tried can tell."""
        kinds = {each: _kind(each.result.model) for each in self.scores if each.result}
        own, tried = kinds[choice], set(kinds.values())
        if own == "single":
            return ["The data give no clear evidence of more than one component."] * (
                len(tried) > 1
            )
        adequate = {kind for each, kind in kinds.items() if each.adequate}
        said = ["One component is not enough."] if "single" in tried - adequate else []
        if adequate >= {"mixture", "competing"}:
            return [
                *said,
                "The data cannot tell a mixture from competing risks: choose by whether every "
                "unit can fail in each way.",
            ]
        if tried >= {"mixture", "competing"}:
            verdicts = {
                "mixture": "A mixture fits clearly better than competing risks.",
                "competing": "Competing risks fit clearly better than a mixture.",
            }
            return [*said, verdicts[own]]
        return said

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        """Those of the recommended fit, and any that put the ranking in doubt."""
        found = []
        for each in self.scores:
            if each.error:
                found.append(Caveat("model_failed", f"{each.model} was left out. {each.error}"))
            found += [
                Caveat(caveat.code, f"{each.model}: {caveat.message}")
                for caveat in each.warnings
                if each is self.choice
                or caveat.code == "not_converged"
                or (each is self.scores[0] and caveat.code in _AFFECT_THE_SCORE)
            ]
        return tuple(found)

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [
            "elpd scores how well each unit is predicted from all the others; higher is better. "
            f"A model is adequate within {NEGLIGIBLE_ELPD:g} of the best, or within two standard "
            "errors of the difference."
        ]
        if self.data.is_labelled:
            notes.append(
                "Every model is scored on times and labels together. One that ignores labels "
                "gets a share for each label, counted among its parameters."
            )
        if any(each.loo and each.loo.is_sampled for each in self.scores):
            notes.append(
                f"With over {MOST_ROWS:,} distinct rows, the small effect of leaving a unit out "
                "is measured on the most influential rows and a sample of the rest."
            )
        return tuple(notes)

    def to_dict(self) -> dict[str, Any]:
        """What `lifemix compare --json` prints."""
        record = {
            "data": describe_data(self.data),
            "seed": self.seed,
            "models": [{name: getattr(each, name) for name in _COLUMNS} for each in self.scores],
            "recommended": self.recommended,
            "finding": self.finding,
            "notes": self.notes,
            "warnings": self.warnings,
        }
        return dict(plain(record))

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        table = pd.DataFrame(self.to_dict()["models"]).set_index("model")
        codes = [", ".join(dict.fromkeys(w.code for w in each.warnings)) for each in self.scores]
        return table.assign(warnings=codes)


def compare(
    data: Data, models: Iterable[Model | str] | None = (), options: Options | None = None
) -> Comparison:
    """Fit and rank `models`, or a short list. One that fails is reported, and the rest go on."""
    given = [models] if isinstance(models, Model | str) else list(models or ())
    comparison = _rank(data, _named(given or short_list(data)), options or Options())
    if comparison.choice is None:
        first = comparison.scores[0]
        raise NoEstimateError(f"No model could be fitted. {first.model}: {first.error}")
    return comparison


def rivals(result: Result) -> Comparison:
    """A fit beside single components, a mixture and competing risks, under default priors."""
    own = result.model
    others = [Model(formula, families=own.components) for formula in rival_formulas(own)]
    named = {own.formula: own} | _named(others)
    is_sampled = result.inference.draws_from == "posterior" and result.inference.weights is None
    return _rank(result.data, named, result.options, {own.formula: result} if is_sampled else {})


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
    fits: Mapping[str, Result] | None = None,
) -> Comparison:
    options, rows = (
        Options(level=given.level, seed=given.seed, draws=given.draws),
        merge_alike(data),
    )
    scores = []
    for done, (name, model) in enumerate(models.items()):
        given.progress(f"Scoring {name}", done / len(models))
        try:
            scores.append(score(name, model, data, rows, options, (fits or {}).get(name)))
        except InputError as error:
            scores.append(Score(name, error=str(error)))
        except Exception as error:  # such as a fault in a user's own family
            scores.append(Score(name, error=f"It failed with {type(error).__name__}: {error}"))
    return Comparison(data, ranked(scores), given.seed)


def ranked(scores: Sequence[Score]) -> tuple[Score, ...]:
    """Best first, each with its distance from the best and whether that is negligible."""
    scored = [(each, each.loo) for each in scores if each.loo]
    scored.sort(key=lambda pair: -pair[1].elpd)

    def beside_best(each: Score, loo: Loo) -> Score:
        best = scored[0][1]
        behind, se = best.elpd - loo.elpd, standard_error(best.pointwise - loo.pointwise, loo.count)
        adequate = behind <= max(NEGLIGIBLE_ELPD, 2 * se)
        return replace(each, elpd_diff=behind, diff_se=se, adequate=adequate)

    return (*(beside_best(*pair) for pair in scored), *(each for each in scores if not each.loo))


def _kind(model: Model) -> str:
    return "single" if model.k == 1 else "competing" if model.competing else "mixture"
