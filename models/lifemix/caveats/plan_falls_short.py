"""A plan whose units and duration were both given does not reach the confidence asked for."""

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import level_text

KIND = Kind("plan_falls_short", "The test is too small", Scope.NO_ANSWER)


class PlanFallsShort(Evidence):
    reached: float
    confidence: float

    def message(self) -> str:
        return (
            f"Passing this test shows the requirement with {self.reached:.2%} confidence, which is "
            f"less than {level_text(self.confidence)}. Leave out --units or --duration to find how "
            "large it must be."
        )
