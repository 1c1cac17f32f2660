"""The approximation fails here."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.caveats.infinite_expectation import Blanks, blanks_text

KIND = Kind("approximation_unreliable", "The approximation fails here", Scope.EVERY_ANSWER)

TITLES = {"lindley": "Lindley's", "tierney_kadane": "Tierney and Kadane's"}


@dataclass(frozen=True)
class ApproximationFailure(Evidence):
    """A reason to distrust Lindley's approximation, or Tierney and Kadane's."""

    kind = KIND
    method: str
    exact_is_possible: bool  # whether the model is small enough for quadrature

    @property
    def subject(self) -> str:
        return f"{TITLES[self.method]} approximation"

    def advice(self) -> str:
        return f"Use --method {'exact or ' if self.exact_is_possible else ''}nuts."


@dataclass(frozen=True)
class ImpossibleValues(ApproximationFailure):
    """The approximation gave, for example, a negative variance, or had no mode to expand about."""

    has_mode: bool
    blanks: Blanks
    names: tuple[str, ...]

    def finding(self) -> str:
        if not self.has_mode:
            return (
                f"{self.subject} is undefined here: the posterior has no peak inside the "
                "parameters' ranges."
            )
        return (
            f"{self.subject} is undefined or impossible for {blanks_text(self.blanks)}, which are "
            "left blank."
        )

    def about(self) -> tuple[str, ...]:
        return self.names


@dataclass(frozen=True)
class FarFromNormal(ApproximationFailure):
    def finding(self) -> str:
        return f"{self.subject} assumes a bell-shaped posterior, and this one is far from that."


@dataclass(frozen=True)
class WrongMeans(ApproximationFailure):
    """An importance sample of the posterior disagrees with the approximation."""

    names: tuple[str, ...]

    def finding(self) -> str:
        return (
            f"{self.subject} is poor here: a quick simulation of the posterior puts the mean of "
            f"{', '.join(self.names)} elsewhere."
        )

    def about(self) -> tuple[str, ...]:
        return self.names


@dataclass(frozen=True)
class NotSmooth(ApproximationFailure):
    def finding(self) -> str:
        return (
            f"{self.subject} needs a smooth peak, and the fitted distribution begins or ends "
            "abruptly, at an age that is itself estimated."
        )


@dataclass(frozen=True)
class SteepLoss(Evidence):
    """Lindley's expansion replaces each loss by a quadratic, which is poor for these."""

    kind = KIND
    cases: tuple[tuple[str, tuple[str, ...]], ...]  # each loss, with the parameters affected

    def finding(self) -> str:
        cases = "; ".join(f"{loss} for {', '.join(names)}" for loss, names in self.cases)
        return (
            f"Lindley's approximation is not to be trusted under {cases}: the loss is too steep "
            "over the range of plausible values."
        )

    def advice(self) -> str:
        return "Use a milder loss, or --method nuts."

    def about(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for _, names in self.cases for name in names))
