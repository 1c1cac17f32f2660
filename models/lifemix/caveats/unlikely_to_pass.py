"""A planned test will probably not show its requirement."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("unlikely_to_pass", "The test is unlikely to be passed", Scope.NO_ANSWER)


class UnlikelyToPass(Evidence):
    chance: float  # of passing, or of showing the requirement
    probability: float  # that the requirement is met
    survivors: float | None = None  # of a running test: the share of its units left at the end

    def message(self) -> str:
        outcome = "is passed" if self.survivors is None else "shows the requirement in this time"
        if self.probability < 0.5:
            remedy = "so a better product or a milder requirement is the real remedy"
        elif self.survivors is None:
            remedy = "so a larger test that allows more --failures passes more often"
        elif self.survivors < 0.25:
            remedy = "but most units will have failed by then, so it takes more units"
        else:
            remedy = "so a longer --duration may still show it"
        return (
            f"The chance that the test {outcome} is only {100 * self.chance:.2g}%. The probability "
            f"that the requirement is met is {100 * self.probability:.2g}%, {remedy}."
        )
