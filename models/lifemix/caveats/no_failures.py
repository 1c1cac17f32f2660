"""No unit failed, so the data only rule out short lives."""

from lifemix.caveats.base import Evidence, Kind, Scope, with_unit
from lifemix.words import counted, rough_number

KIND = Kind("no_failures", "No unit failed", Scope.EVERY_ANSWER)


class NoFailures(Evidence):
    units: int
    oldest: float
    unit: str | None
    has_default_priors: bool  # for some parameter, so that not even the prior is the user's

    def message(self) -> str:
        prior = "lifemix's default prior" if self.has_default_priors else "your prior"
        oldest = with_unit(rough_number(self.oldest), self.unit)
        return (
            f"No unit failed, so every estimate of life comes from {prior}. The data "
            f"({counted(self.units, 'unit')}, run for up to {oldest}) only rule out short lives. "
            "Quote the classical lower bound instead, which lifemix predict gives with "
            "--reliability AGE --bound 0.9. If you know the Weibull shape, fit with --model "
            "weibull --fix shape=VALUE, and that bound extends to other ages."
        )
