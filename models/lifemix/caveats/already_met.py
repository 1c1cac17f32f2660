"""The prior belief already meets a test plan's requirement, without further testing."""

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import level_text

KIND = Kind("already_met", "The requirement is met without a test", Scope.NO_ANSWER)


class AlreadyMet(Evidence):
    requirement: str
    probability: float
    confidence: float

    def message(self) -> str:
        chance = f"{self.probability:.1%}" if self.probability < 0.999 else "over 99.9%"
        return (
            f"What is already known gives {self.requirement} a probability of {chance}, which "
            f"reaches the {level_text(self.confidence)} asked for without any more testing. That "
            "conclusion is only as good as the model and the belief. If whoever accepts the "
            "product does not share them, use `lifemix plan demonstration`."
        )
