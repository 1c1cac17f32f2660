"""A model of a comparison has no maximum likelihood estimate."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("no_maximum", "A model has no AIC or BIC", Scope.NO_ANSWER)


class NoMaximum(Evidence):
    error: str

    def message(self) -> str:
        return f"No AIC or BIC. {self.error}"
