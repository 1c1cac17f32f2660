"""A plan whose units and duration were both given does not reach the confidence asked for."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import level_text

KIND = Kind("plan_falls_short", "The test is too small", Scope.NO_ANSWER)


@dataclass(frozen=True)
class PlanFallsShort(Evidence):
    kind = KIND

    reached: float
    confidence: float

    def finding(self) -> str:
        return (
            f"Passing this test shows the requirement with {self.reached:.2%} confidence, which "
            f"is less than {level_text(self.confidence)}."
        )

    def advice(self) -> str:
        return "Leave out --units or --duration to find how large it must be."
