"""A model of a comparison could not be fitted, and the others went on."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("model_failed", "A model could not be fitted", Scope.NO_ANSWER)


@dataclass(frozen=True)
class ModelFailed(Evidence):
    kind = KIND

    model: str
    error: str

    def finding(self) -> str:
        return f"{self.model} was left out."

    def advice(self) -> str:
        return self.error
