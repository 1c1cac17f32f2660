"""An answer rests on ages or conditions that the data do not cover."""

from collections.abc import Sequence
from dataclasses import field, replace
from typing import Self

from lifemix.cautions import Caution
from lifemix.caveats.base import Evidence, Kind, Record, Scope, with_unit
from lifemix.words import rough_number

KIND = Kind("extrapolated", "The answer lies beyond the data", Scope.SOME_ANSWERS)

_MOST_REASONS = 6  # in one message; each answer still lists its own


class Extrapolation(Caution, Record):
    """One way in which an answer goes beyond the data."""

    @property
    def code(self) -> str:
        return KIND.code


class Extrapolated(Evidence):
    """The ways in which answers extrapolate, each paired with the names of those answers."""

    reasons: tuple[tuple[str, Caution], ...]
    was_compared: bool  # whether other adequate models were fitted
    quantities: tuple[str, ...] = ()  # the fit's quantities that extrapolate

    def message(self) -> str:
        shown = [f"{answers}: {each.sentence}" for answers, each in self.reasons[:_MOST_REASONS]]
        if len(shown) < len(self.reasons):
            shown.append("Other answers are marked too.")
        others = "a fit by --model auto shows how far other adequate models differ"
        if self.was_compared:
            others = "any_model shows how far the adequate models differ"
        return (
            f"{' '.join(shown)} The interval allows for the parameters, but not for the model "
            f"being wrong there. Do not rely on it without other evidence; {others}."
        )

    def about(self) -> tuple[str, ...]:
        return self.quantities


class Age(Record):
    """An age in the data, as a message shows it."""

    value: float
    unit: str | None
    is_converted: bool = False  # to its equivalent at the condition of the answer

    def __str__(self) -> str:
        text = with_unit(rough_number(self.value), self.unit)
        return f"what would be {text} at this condition" if self.is_converted else text


class DataEnd(Record):
    """The greatest age that the data cover."""

    age: Age
    has_one_later: bool  # a single long life does not extend the data

    def __str__(self) -> str:
        if self.has_one_later:
            return f"Only one value in the data is above {self.age}"
        return f"The data end at {self.age}"


class LateAge(Extrapolation):
    """The answer is about an age beyond the data."""

    end: DataEnd

    @property
    def sentence(self) -> str:
        return f"{self.end}, and this answer lies beyond that."


class LateShare(Extrapolation):
    """Part of a count or of a mean comes from ages beyond the data."""

    end: DataEnd | None  # None where the units' conditions differ, so no one age is the end
    shares: tuple[float, ...] = field(compare=False)  # one for each answer merged into this

    def speaking_for(self, equals: Sequence[Self]) -> Self:
        return replace(self, shares=tuple(share for each in equals for share in each.shares))

    @property
    def sentence(self) -> str:
        least, most = f"{min(self.shares):.0%}", f"{max(self.shares):.0%}"
        part = f"about {most} of this answer"
        if least != most:
            part = f"{least} to {most} of each answer"
        if self.end is None:
            return f"Even allowing for the conditions, {part} comes from ages beyond the data."
        return f"{self.end}, and {part} comes from beyond that."


class RareFailures(Extrapolation):
    """The answer is about failures earlier than any that were observed."""

    first_failure: Age  # or, if there was none, the age that the units reached
    has_failures: bool

    @property
    def sentence(self) -> str:
        start = "The first failure came" if self.has_failures else "No unit failed"
        return (
            f"{start} by {self.first_failure}, and this answer is about earlier failures, too "
            "rare to be seen."
        )


class BeforeEntry(Extrapolation):
    """The data are left-truncated, and the answer depends on ages before the first entry."""

    first_entry: Age

    @property
    def sentence(self) -> str:
        return (
            f"No unit was watched before {self.first_entry}, and this answer counts on the model "
            "for earlier failures."
        )


class OnlyFailuresListed(Extrapolation):
    """Every row is right-truncated."""

    latest: Age

    @property
    def sentence(self) -> str:
        return (
            f"Only units that failed by {self.latest} are listed, so the share that fails later, "
            "or never, is the model's guess."
        )


class UntestedStress(Extrapolation):
    """The answer is for a covariate value outside the range tested."""

    column: str
    value: float
    tested: tuple[float, float]
    widths: float  # the distance from that range, over the range's width
    scale: str | None  # the term on whose scale those are measured, such as log(load)

    @property
    def sentence(self) -> str:
        (low, high), value = self.tested, self.value
        if low == high:
            return f"Only {self.column}={low:g} was tested, so the data say nothing of {value:g}."
        by, side = (low - value, "below") if value < low else (value - high, "above")
        scale = f" in {self.scale}" if self.scale else ""
        return (
            f"At {value:g}, {self.column} is {by:.4g} {side} the range tested ({low:g} to "
            f"{high:g}), which is {self.widths:,.2f} times the width of that range{scale}."
        )


class StressWithoutFailures(Extrapolation):
    """The answer is for a covariate value beyond those at which units failed."""

    column: str
    value: float
    nearest: float  # the nearest value at which a unit failed

    @property
    def sentence(self) -> str:
        side = "below" if self.value < self.nearest else "above"
        return (
            f"No unit failed with {self.column} {side} {self.nearest:g}, and this answer is for "
            f"{self.value:g}."
        )


class UntestedCombination(Extrapolation):
    """Each covariate is within its tested range, but their combination is far from any tested."""

    @property
    def sentence(self) -> str:
        return (
            "Each of these values is within its range, but nothing like them together was tested."
        )
