"""Ranked models, the one to recommend, and what that means in plain words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from lifemix.comparison.loo import MOST_ROWS, Loo, standard_error
from lifemix.comparison.scores import Score
from lifemix.diagnostics.structure import NEGLIGIBLE_ELPD
from lifemix.errors import Caveat, NoEstimateError
from lifemix.json_values import plain
from lifemix.results.result import describe_data
from lifemix.rows.table import Data

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = [field.name for field in fields(Score) if field.repr]
_AFFECT_THE_SCORE = ("not_converged", "loo_unreliable", "tied_times")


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


def simplest_adequate(scores: Sequence[Score]) -> Score | None:
    """Of the adequate models, the one with the fewest parameters; of several, the first."""
    adequate = [each for each in scores if each.adequate]
    return min(adequate, key=lambda each: each.parameters or 0, default=None)


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    data: Data
    scores: tuple[Score, ...]  # best first; those that failed last
    seed: int
    caveats: tuple[Caveat, ...] = ()  # about the comparison itself

    def __repr__(self) -> str:
        return f"<Ranking of {len(self.scores)} models: {self.finding}>"

    @property
    def choice(self) -> Score | None:
        return simplest_adequate(self.scores)

    def require_choice(self) -> Score:
        if self.choice is None:
            first = self.scores[0]
            raise NoEstimateError(f"No model could be fitted. {first.model}: {first.error}")
        return self.choice

    @property
    def recommended(self) -> str | None:
        return self.choice.model if self.choice else None

    @property
    def finding(self) -> str:
        best, choice = self.scores[0], self.choice
        if choice is None:
            return "No model could be scored."
        if sum(each.structure is not None for each in self.scores) == 1:
            return f"Only {choice.model} was scored, so there is nothing to compare it with."
        why = "predicts these data best"
        if any((each.parameters or math.inf) < (choice.parameters or 0) for each in self.scores):
            why += ", and no simpler model comes close"
        if choice is not best:
            why = f"predicts these data about as well as the best, {best.model}, and is simpler"
        verdicts = [*self._structure(choice), *self._additions(choice)]
        return " ".join([f"{choice.model} is recommended: it {why}.", *verdicts])

    def _additions(self, choice: Score) -> list[str]:
        """What the choice says about each effect and shared parameter that was put to the test."""
        if (own := choice.candidate) is None:
            return []
        elpds = {each.model: each.elpd for each in self.scores}
        said = {each: each.verdict(None) for each in own.left_out}
        for variant in own.variants():
            (gone,) = variant.left_out - own.left_out
            if (elpd := elpds.get(variant.name)) is not None and choice.elpd is not None:
                said[gone] = gone.verdict(choice.elpd - elpd)
        return [said[each] for each in own.additions if each in said]

    def _structure(self, choice: Score) -> list[str]:
        """What the choice says about components, as far as the models tried can tell."""
        own, tried = choice.structure, {each.structure for each in self.scores if each.loo}
        if own == "single":
            if all(each.structure in (own, None) for each in self.scores):
                return []
            if self.data.component.max() > 1:
                return ["The data do not show that the labelled groups differ in their lives."]
            return ["The data give no clear evidence of more than one component."]
        adequate = {each.structure for each in self.scores if each.adequate}
        said = ["One component is not enough."] if "single" in tried - adequate else []
        if adequate >= {"mixture", "competing"}:
            return [
                *said,
                "The data cannot tell a mixture from competing risks: choose by whether every "
                "unit can fail in each way.",
            ]
        if tried >= {"mixture", "competing"} and own == "mixture":
            return [*said, "A mixture fits clearly better than competing risks."]
        if tried >= {"mixture", "competing"}:
            return [*said, "Competing risks fit clearly better than a mixture."]
        return said

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        """Those of the recommended fit, and any that put the ranking in doubt."""
        found = [*self.data.caveats, *self.caveats]
        for each in self.scores:
            if each.structure is None:
                found.append(Caveat("model_failed", f"{each.model} was left out. {each.error}"))
            found += [
                Caveat(caveat.code, f"{each.model}: {caveat.message}", caveat.about)
                for caveat in each.warnings
                if (each is self.choice and caveat not in self.data.caveats)
                or caveat.code == "not_converged"
                or (each is self.scores[0] and caveat.code in _AFFECT_THE_SCORE)
            ]
        return tuple(found)

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [
            "elpd scores how well each unit is predicted from all the others; higher is better. "
            f"A model is adequate within {NEGLIGIBLE_ELPD:g} of the best."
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
