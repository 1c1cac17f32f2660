"""A study's true components were put in the order that its estimates use."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("truth_renumbered", "The true components were renumbered", Scope.EVERY_ANSWER)


class TruthRenumbered(Evidence):
    truth: str

    def message(self) -> str:
        return (
            "Without labels, exchangeable components are numbered by rising median life, and truth "
            f"{self.truth!r} lists them in another order. Its values were renumbered in the same "
            "way before bias, MSE and coverage were found. List them in rising order to avoid this."
        )
