"""Lindley's or the Tierney–Kadane approximation is inaccurate for this posterior."""

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.caveats.infinite_expectation import Blanks, blanks_text

KIND = Kind("approximation_unreliable", "The approximation fails here", Scope.EVERY_ANSWER)

TITLES = {"lindley": "Lindley's", "tierney_kadane": "Tierney and Kadane's"}


class ApproximationFailure(Evidence):
    """A reason to distrust Lindley's approximation, or Tierney and Kadane's."""

    method: str
    exact_is_possible: bool  # whether the model is small enough for quadrature

    @property
    def subject(self) -> str:
        return f"{TITLES[self.method]} approximation"

    @property
    def remedy(self) -> str:
        return f"Use --method {'exact or ' if self.exact_is_possible else ''}nuts."


class ImpossibleValues(ApproximationFailure):
    """The approximation gave, for example, a negative variance, or had no mode to expand about."""

    has_mode: bool
    blanks: Blanks
    names: tuple[str, ...]

    def message(self) -> str:
        if not self.has_mode:
            return (
                f"{self.subject} is undefined here: the posterior has no peak inside the "
                f"parameters' ranges. {self.remedy}"
            )
        return (
            f"{self.subject} is undefined or impossible for {blanks_text(self.blanks)}, which are "
            f"left blank. {self.remedy}"
        )


class FarFromNormal(ApproximationFailure):
    def message(self) -> str:
        return (
            f"{self.subject} assumes a bell-shaped posterior, and this one is far from that. "
            f"{self.remedy}"
        )


class WrongMeans(ApproximationFailure):
    """An importance sample of the posterior disagrees with the approximation."""

    names: tuple[str, ...]

    def message(self) -> str:
        return (
            f"{self.subject} is poor here: a quick simulation of the posterior puts the mean of "
            f"{', '.join(self.names)} elsewhere. {self.remedy}"
        )


class NotSmooth(ApproximationFailure):
    def message(self) -> str:
        return (
            f"{self.subject} needs a smooth peak, and the fitted distribution begins or ends "
            f"abruptly, at an age that is itself estimated. {self.remedy}"
        )


class SteepLoss(Evidence):
    """Lindley's expansion replaces each loss by a quadratic, which is poor for these."""

    cases: tuple[tuple[str, tuple[str, ...]], ...]  # each loss, with the parameters affected

    def message(self) -> str:
        cases = "; ".join(f"{loss} for {', '.join(names)}" for loss, names in self.cases)
        return (
            f"Lindley's approximation is not to be trusted under {cases}: the loss is too steep "
            "over the range of plausible values. Use a milder loss, or --method nuts."
        )

    def about(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for _, names in self.cases for name in names))
