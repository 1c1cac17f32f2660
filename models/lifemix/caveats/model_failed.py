"""A model of a comparison could not be fitted, and the others went on."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("model_failed", "A model could not be fitted", Scope.NO_ANSWER)


class ModelFailed(Evidence):
    model: str
    error: str

    def message(self) -> str:
        return f"{self.model} was left out. {self.error}"
