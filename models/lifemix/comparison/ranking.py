"""Models in order of elpd, and the rule that recommends one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from lifemix.caveats.model_failed import ModelFailed
from lifemix.comparison.conclusions import Conclusion
from lifemix.comparison.loo import MOST_ROWS, Loo, standard_error
from lifemix.comparison.scores import Score
from lifemix.diagnostics.structure import NEGLIGIBLE_ELPD
from lifemix.errors import Caveat, NoEstimateError
from lifemix.json_values import plain
from lifemix.results.result import describe_data
from lifemix.rows.table import Data

if TYPE_CHECKING:
    import pandas as pd

TIED_ELPD = 0.5  # another seed can move a difference in elpd by nearly this much
_COLUMNS = [field.name for field in fields(Score) if field.repr]
_AFFECT_THE_SCORE = ("not_converged", "loo_unreliable", "tied_times")


def ranked(scores: Sequence[Score]) -> tuple[Score, ...]:
    """The scores, best first, each with its gap to the best and whether that is negligible."""
    scored = [(each, each.loo) for each in scores if each.loo]
    scored.sort(key=lambda pair: -pair[1].elpd)

    def beside_best(each: Score, loo: Loo) -> Score:
        best = scored[0][1]
        behind, se = best.elpd - loo.elpd, standard_error(best.pointwise - loo.pointwise, loo.count)
        adequate = behind <= NEGLIGIBLE_ELPD
        return replace(each, elpd_diff=behind, diff_se=se, adequate=adequate)

    return (*(beside_best(*pair) for pair in scored), *(each for each in scores if not each.loo))


def simplest_adequate(scores: Sequence[Score]) -> Score | None:
    """The adequate model with the fewest parameters. Among near ties, the first listed wins."""
    adequate = [each for each in scores if each.adequate]
    if not adequate:
        return None
    least = min(each.size for each in adequate)
    smallest = [each for each in adequate if each.size == least]
    if all(each.adds_lots for each in smallest):  # `size` leaves out their random effects
        smallest = [each for each in adequate if each.adds_lots]
    behind = {each: each.elpd_diff or 0.0 for each in smallest}
    tied = [each for each, gap in behind.items() if gap <= min(behind.values()) + TIED_ELPD]
    return min(tied, key=lambda each: each.place)


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """The scores of several models on one data set."""

    data: Data
    scores: tuple[Score, ...]  # best first; those that failed last
    seed: int
    caveats: tuple[Caveat, ...] = ()  # about the comparison itself

    def __repr__(self) -> str:
        return f"<Ranking of {len(self.scores)} models: {self.finding}>"

    @property
    def choice(self) -> Score | None:
        """The score of the recommended model."""
        return simplest_adequate(self.scores)

    def require_choice(self) -> Score:
        """`choice`, or a NoEstimateError if no model could be scored."""
        if self.choice is None:
            first = self.scores[0]
            raise NoEstimateError(f"No model could be fitted. {first.model}: {first.error}")
        return self.choice

    @property
    def recommended(self) -> str | None:
        """The name of the recommended model."""
        return self.choice.model if self.choice else None

    @property
    def conclusion(self) -> Conclusion | None:
        """Why that model is recommended, and what it shows, as data."""
        return Conclusion.of(self.scores, self.choice, self.data) if self.choice else None

    @property
    def finding(self) -> str:
        """The conclusion in words."""
        return str(self.conclusion or "No model could be scored.")

    @property
    def warnings(self) -> tuple[Caveat, ...]:
        """The recommended fit's warnings, and any others that put the ranking in doubt."""
        found = [*self.data.caveats, *self.caveats]
        for each in self.scores:
            if each.structure is None:
                found.append(ModelFailed(each.model, str(each.error)).caveat())
            found += [
                replace(caveat, message=f"{each.model}: {caveat.message}")
                for caveat in each.warnings
                if (each is self.choice and caveat not in self.data.caveats)
                or caveat.code == "not_converged"
                or (each is self.scores[0] and caveat.code in _AFFECT_THE_SCORE)
            ]
        return tuple(found)

    @property
    def notes(self) -> tuple[str, ...]:
        """How to read the scores."""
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
        """One row for each model, best first, with the codes of its warnings."""
        import pandas as pd

        table = pd.DataFrame(self.to_dict()["models"]).set_index("model")
        codes = [", ".join(dict.fromkeys(w.code for w in each.warnings)) for each in self.scores]
        return table.assign(warnings=codes)
