"""A planned test will probably not show its requirement."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("unlikely_to_pass", "The test is unlikely to be passed", Scope.NO_ANSWER)


@dataclass(frozen=True)
class UnlikelyToPass(Evidence):
    kind = KIND

    chance: float  # of passing, or of showing the requirement
    probability: float  # that the requirement is met
    survivors: float | None = None  # of a running test: the share of its units left at the end

    def finding(self) -> str:
        outcome = "is passed" if self.survivors is None else "shows the requirement in this time"
        return f"The chance that the test {outcome} is only {100 * self.chance:.2g}%."

    def advice(self) -> str:
        belief = f"The probability that the requirement is met is {100 * self.probability:.2g}%"
        if self.probability < 0.5:
            return f"{belief}, so a better product or a milder requirement is the real remedy."
        if self.survivors is None:
            return f"{belief}, so a larger test that allows more --failures passes more often."
        if self.survivors < 0.25:
            return f"{belief}, but most units will have failed by then, so it takes more units."
        return f"{belief}, so a longer --duration may still show it."
