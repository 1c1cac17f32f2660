"""Labelled failures suit competing risks better than the fitted mixture, or the reverse."""

from lifemix.caveats.base import Evidence, Kind, Scope, with_unit
from lifemix.words import quoted, rough_number

KIND = Kind("wrong_structure", "The failure modes may be joined the wrong way", Scope.EVERY_ANSWER)


class _WrongStructure(Evidence):
    def after_comparison(self) -> None:
        """Drop the warning: the comparison has already scored both structures by LOO."""


class OtherIsBetter(_WrongStructure):
    """Competing risks fit clearly better than the fitted mixture, or the reverse."""

    model: str
    other: str
    other_is_competing: bool
    gain: float  # in elpd

    def message(self) -> str:
        claim = (
            "Competing risks, in which every unit can fail in each way, predict these data "
            "clearly better than a mixture"
            if self.other_is_competing
            else "A mixture, in which each unit can fail in one way only, predicts these data "
            "clearly better than competing risks"
        )
        return (
            f"{claim} (by about {self.gain:,.0f} in elpd). Estimates and predictions from "
            f"{self.model} may be far off. Fit --model {quoted(self.other)}, or --model auto."
        )


class CompetingIsAsGood(_WrongStructure):
    """The data cannot tell the two structures apart, yet their curves soon differ."""

    other: str
    weights: tuple[str, ...]
    age: float
    unit: str | None
    competing_reliability: float
    mixture_reliability: float

    def message(self) -> str:
        return (
            "Competing risks explain these data as well as a mixture and more simply, and put "
            f"reliability at age {with_unit(rough_number(self.age), self.unit)} at "
            f"{self.competing_reliability:.2g} instead of {self.mixture_reliability:.2g}. The "
            "weights, and answers at such ages, hold only if each unit can fail in just one way. "
            f"If every unit can fail in each way, fit --model {quoted(self.other)}."
        )

    def about(self) -> tuple[str, ...]:
        return self.weights
