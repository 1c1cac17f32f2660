"""Another model fits the data about as well, and gives a clearly different answer."""

from collections.abc import Sequence
from dataclasses import field, replace
from typing import Self

from lifemix.cautions import Caution
from lifemix.caveats.base import Evidence, Kind, Record, Scope
from lifemix.words import series

KIND = Kind("models_disagree", "Adequate models disagree", Scope.SOME_ANSWERS)


class Disagreement(Caution, Record):
    """Other adequate models give a different answer. `models` is empty if merged ones differ."""

    models: tuple[str, ...] = field(compare=False)

    @property
    def code(self) -> str:
        return KIND.code

    def speaking_for(self, equals: Sequence[Self]) -> Self:
        return self if len({each.models for each in equals}) == 1 else replace(self, models=())

    @property
    def sentence(self) -> str:
        names = self.models
        if len(names) == 1:
            return f"{names[0]} fits the data about as well, and gives a clearly different answer."
        named = (*names[:2], f"{len(names) - 2} other models") if len(names) > 3 else names
        subject = series(named or ["Other models"])
        return f"{subject} fit the data about as well, and give a clearly different answer."


class ModelsDisagree(Evidence):
    answers: str  # names the answers on which the models differ
    reason: Caution

    def message(self) -> str:
        return (
            f"{self.answers}: {self.reason.sentence} The data cannot choose between them, so quote "
            "the range over all of them, any_model."
        )
