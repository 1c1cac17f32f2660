"""A study's true components were put in the order that its estimates use."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("truth_renumbered", "The true components were renumbered", Scope.EVERY_ANSWER)


@dataclass(frozen=True)
class TruthRenumbered(Evidence):
    kind = KIND

    truth: str

    def finding(self) -> str:
        return (
            "Without labels, exchangeable components are numbered by rising median life, and "
            f"truth {self.truth!r} lists them in another order."
        )

    def advice(self) -> str:
        return (
            "Its values were renumbered in the same way before bias, MSE and coverage were found. "
            "List them in rising order to avoid this."
        )
