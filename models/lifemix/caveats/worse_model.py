"""The report's comparison found a model that predicts clearly better than the one fitted."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("worse_model", "Another model predicts clearly better", Scope.EVERY_ANSWER)


class WorseModel(Evidence):
    fitted: str
    better: str

    def message(self) -> str:
        return (
            f"This report uses {self.fitted}, which predicts these data clearly worse than "
            f"{self.better}. Fit that model, or use --model auto, before you act on the findings."
        )
