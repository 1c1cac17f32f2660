"""What a ranking shows about its recommended model, as data and in words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from lifemix.comparison.additions import Addition
from lifemix.comparison.scores import Score
from lifemix.diagnostics.structure import NEGLIGIBLE_ELPD
from lifemix.rows.table import Data


class Reason(Enum):
    """Why a model is recommended."""

    NO_FAILURES = "No unit failed, so the data cannot choose a model. {choice} is the default."
    ALONE = "Only {choice} was scored, so there is nothing to compare it with."
    BEST = "{choice} is recommended: it predicts these data best."
    BEST_AND_NEEDED = (
        "{choice} is recommended: it predicts these data best, and no simpler model comes close."
    )
    SIMPLER = (
        "{choice} is recommended: it predicts these data about as well as the best, {best}, and is "
        "simpler."
    )
    TIED = "{choice} is recommended: it ties with the best, {best}, and comes first in the list."


class Structure(Enum):
    """What the adequate models say about components."""

    ONE_SUFFICES = "The data give no clear evidence of more than one component."
    LABELS_ALIKE = "The data do not show that the labelled groups differ in their lives."
    SEVERAL_NEEDED = "One component is not enough."
    MIXTURE = "A mixture fits clearly better than competing risks."
    COMPETING = "Competing risks fit clearly better than a mixture."
    EITHER = (
        "The data cannot tell a mixture from competing risks: choose by whether every unit can "
        "fail in each way."
    )
    WEAK_SHARE = "A weak share within some lots fits clearly better than a life for each lot."
    WHOLE_LOTS = "A life for each lot fits clearly better than a weak share within some lots."
    SHARE_OR_LOTS = "The data cannot yet tell whether some units of a bad lot are weak, or all."


@dataclass(frozen=True)
class TermVerdict:
    """Whether the data support one effect or shared parameter."""

    addition: Addition
    loss: float | None  # the elpd that leaving it out costs; None if the choice does without it

    def __str__(self) -> str:
        addition = self.addition
        if addition.term:
            if self.loss is None:
                return f"The data show no clear need for {addition}."
            if self.loss > NEGLIGIBLE_ELPD:
                return f"{addition} matters: without it the elpd is lower by {self.loss:,.1f}."
            # The two models can be close, and yet lie on either side of the limit of adequacy.
            return f"{addition} is kept on weak evidence: it raises the elpd by {self.loss:,.1f}."
        what = "their effects on life" if addition.target == "life" else addition.target
        if self.loss is None:
            return f"The components clearly differ in {what}."
        return f"The data do not show that the components differ in {what}."


@dataclass(frozen=True)
class Conclusion:
    """Why a model is recommended, and what the comparison shows about its structure and terms."""

    choice: str
    best: str
    reason: Reason
    structure: tuple[Structure, ...] = ()
    terms: tuple[TermVerdict, ...] = ()

    @classmethod
    def of(cls, scores: Sequence[Score], choice: Score, data: Data) -> Conclusion:
        """The conclusion from `scores`, which must be in order, best first."""
        best = scores[0]
        if not data.failed:
            return cls(choice.model, best.model, Reason.NO_FAILURES)
        if sum(each.structure is not None for each in scores) == 1:
            return cls(choice.model, best.model, Reason.ALONE)
        smaller = [each for each in scores if 0 < each.size < choice.size]
        if choice is not best:
            reason = Reason.SIMPLER if choice.size < best.size else Reason.TIED
        elif smaller and not any(each.adequate for each in smaller):
            reason = Reason.BEST_AND_NEEDED
        else:
            reason = Reason.BEST
        structure = _structure(scores, choice, data)
        return cls(choice.model, best.model, reason, structure, _terms(scores, choice))

    def __str__(self) -> str:
        reason = self.reason.value.format(choice=self.choice, best=self.best)
        return " ".join([reason, *(each.value for each in self.structure), *map(str, self.terms)])


def _structure(scores: Sequence[Score], choice: Score, data: Data) -> tuple[Structure, ...]:
    """What the scored models show about the number of components and how they combine."""
    if choice.adds_lots:  # the models without lots say nothing about the units within one
        others = [each for each in scores if each.adds_lots and each.loo and each is not choice]
        if any(each.adequate for each in others):
            return (Structure.SHARE_OR_LOTS,)
        clear = Structure.WHOLE_LOTS if choice.structure == "single" else Structure.WEAK_SHARE
        return (clear,) if others else ()
    if choice.structure == "single":
        if all(each.structure in ("single", None) for each in scores):
            return ()
        return (Structure.LABELS_ALIKE if data.component.max() > 1 else Structure.ONE_SUFFICES,)
    tried = {each.structure for each in scores if each.loo}
    adequate = {each.structure for each in scores if each.adequate}
    found = [Structure.SEVERAL_NEEDED] if "single" in tried - adequate else []
    if adequate >= {"mixture", "competing"}:
        found.append(Structure.EITHER)
    elif tried >= {"mixture", "competing"}:
        found.append(Structure.MIXTURE if choice.structure == "mixture" else Structure.COMPETING)
    return tuple(found)


def _terms(scores: Sequence[Score], choice: Score) -> tuple[TermVerdict, ...]:
    """A verdict on each effect and shared parameter that the choice was tried with and without."""
    if (own := choice.candidate) is None or choice.elpd is None:
        return ()
    elpds = {each.model: each.elpd for each in scores}
    losses: dict[Addition, float | None] = dict.fromkeys(own.left_out)
    for addition, without in own.reductions().items():
        if (elpd := elpds.get(without.name)) is not None:
            losses[addition] = choice.elpd - elpd
    tested = [each for each in (own.extension, *own.additions) if each and each in losses]
    return tuple(TermVerdict(each, losses[each]) for each in tested)
