"""A model of a comparison has no maximum likelihood estimate."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("no_maximum", "A model has no AIC or BIC", Scope.NO_ANSWER)


@dataclass(frozen=True)
class NoMaximum(Evidence):
    kind = KIND

    error: str

    def finding(self) -> str:
        return "No AIC or BIC."

    def advice(self) -> str:
        return self.error
