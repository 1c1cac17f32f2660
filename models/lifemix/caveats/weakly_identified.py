"""The data say little about part of the model."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import series

KIND = Kind("weakly_identified", "The data say little about part of the model", Scope.SOME_ANSWERS)


@dataclass(frozen=True)
class ChanceCluster(Evidence):
    """At the maximum likelihood estimate, a component fits a cluster that chance could make."""

    kind = KIND
    component: int  # from 1
    names: tuple[str, ...]
    explained: float  # the failures that it accounts for
    failures: float
    gain: float  # in log-likelihood, over the best maximum without a narrow component

    def finding(self) -> str:
        return (
            f"Component {self.component} is a very narrow cluster of about {self.explained:,.0f} "
            f"of the {self.failures:,.0f} failures, and raises the log-likelihood by only "
            f"{self.gain:.2g}."
        )

    def advice(self) -> str:
        return (
            f"Chance alone makes such clusters, so do not rely on {series(self.names)}. Run "
            "`lifemix compare` to see whether fewer components will do."
        )

    def about(self) -> tuple[str, ...]:
        return self.names


@dataclass(frozen=True)
class OpenProfile(Evidence):
    """Under right truncation, the profile likelihood stays high towards long lives."""

    kind = KIND
    names: tuple[str, ...]
    level: float

    def finding(self) -> str:
        return (
            "These units are listed only because they failed in time, and such data do not rule "
            f"out far longer lives: the {self.level:.0%} profile interval of {series(self.names)} "
            "is open, or reaches far beyond the Wald interval."
        )

    def advice(self) -> str:
        return (
            "Do not rely on standard errors, or on late lives. Use --interval profile, add the "
            "units that did not fail, or say what you know with --prior and a Bayesian method."
        )

    def about(self) -> tuple[str, ...]:
        return self.names
