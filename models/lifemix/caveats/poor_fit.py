"""At some ages, the model expects far more or fewer failures than the data have."""

from dataclasses import replace
from typing import Literal, Self

from lifemix.caveats.base import Evidence, Kind, Record, Scope, with_unit
from lifemix.words import counted, number_text, rough_number, series

KIND = Kind("poor_fit", "The model does not describe the data", Scope.EVERY_ANSWER)


class Ages(Record):
    """A range of ages, as a message shows it."""

    start: float
    end: float
    unit: str | None

    def __str__(self) -> str:
        end = with_unit(rough_number(self.end), self.unit)
        if self.start == self.end:
            return f"at age {end}"
        if self.start == 0:
            return f"up to age {end}"
        return f"between ages {rough_number(self.start)} and {end}"


class Stratum(Record):
    """The units at one condition, or a third of the units by predicted life, or all of them."""

    condition: tuple[tuple[str, float | str | None], ...] = ()
    third: Literal["shortest", "middling", "longest"] | None = None

    def __str__(self) -> str:
        if self.third:
            return f"among the units given the {self.third} lives, "
        stated = [
            f"{name} is {number_text(at) if isinstance(at, float) else at}"
            for name, at in self.condition
        ]
        return f"where {series(stated)}, " if stated else ""


class FailureCount(Record):
    """Failures in a span of ages, or at one stage of life over all conditions."""

    when: Ages | Literal["early", "midway", "late"]
    observed: float
    expected: float
    component: str | None = None
    stratum: Stratum = Stratum()
    is_sample: bool = False

    def __str__(self) -> str:
        is_stage = isinstance(self.when, str)
        when = f"{self.when} in life, over all conditions," if is_stage else self.when
        source = "a sample of the data has" if self.is_sample else "the data have"
        whose = f" of {self.component}" if self.component else ""
        return (
            f"{self.stratum}{when} {source} {counted(self.observed, 'failure')}{whose}, where the "
            f"model expects {rough_number(self.expected)}"
        )


class OutcomeCount(Record):
    """Observed and expected counts of a component's labels, or else of an inspection result."""

    when: Ages
    observed: float
    expected: float
    total: float
    component: str | None = None
    had_failed: bool = True

    def __str__(self) -> str:
        what = f"units inspected {'had failed' if self.had_failed else 'still worked'}"
        if self.component:
            what = f"labelled failures that were checked were of {self.component}"
        return (
            f"{self.when}, {self.observed:,.0f} of {self.total:,.0f} {what}, where the model "
            f"expects {rough_number(self.expected)}"
        )


class PoorFit(Evidence):
    model: str
    counts: tuple[FailureCount | OutcomeCount, ...]
    has_effects: bool
    was_compared: bool = False

    def message(self) -> str:
        counts = "; ".join(map(str, self.counts))
        remedy = "--model auto tries other families, more components and competing risks."
        if self.was_compared:
            remedy = (
                "No model of the short list does clearly better; lifemix families lists others."
            )
        terms = " An effect may also need other terms." if self.has_effects else ""
        return (
            f"The model {self.model} does not describe these data: {counts}. Its estimates and "
            f"intervals may be far off. Look at the probability plot. {remedy}{terms}"
        )

    def after_comparison(self) -> Self:
        return replace(self, was_compared=True)
