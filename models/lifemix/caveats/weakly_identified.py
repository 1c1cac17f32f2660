"""The data say little about a parameter or a component."""

from enum import Enum

from lifemix.caveats.base import Evidence, Kind, Record, Scope, with_unit
from lifemix.words import counted, rough_number, series

KIND = Kind("weakly_identified", "The data say little about part of the model", Scope.SOME_ANSWERS)

_MOST_REASONS = 3  # in one sentence


class FewFailures(Record):
    """The data, or one component, have too few failures."""

    names: tuple[str, ...]
    total: int
    component: str | None = None
    count: float = 0.0
    is_estimated: bool = False  # from membership probabilities, and not from labels

    def __str__(self) -> str:
        if self.component is None:
            return f"only {counted(self.total, 'unit')} failed" if self.total else "no unit failed"
        share = f"only {'about ' * self.is_estimated}{self.count:.0f}"
        share = share if round(self.count) else "none"
        return f"{self.component} accounts for {share} of the {self.total:,} failures"


class VagueWeight(Record):
    """A mixing weight has a wide 95% interval. In each `Vague` class, that is `low` to `high`."""

    names: tuple[str, ...]
    component: str
    low: float
    high: float
    overlaps: str | None = None  # another component

    def __str__(self) -> str:
        low, high = (f"{100 * x:.2g}%" if x < 0.995 else "100%" for x in (self.low, self.high))
        subject = self.component
        if self.overlaps:
            subject += (
                f" and {self.overlaps} overlap too much to tell their failures apart, so the first"
            )
        return f"{subject} could hold anything from {low} to {high} of the units"


class VagueLife(Record):
    """A median life has a wide 95% interval."""

    names: tuple[str, ...]
    component: str | None
    low: float
    high: float
    unit: str | None

    def __str__(self) -> str:
        whose = f" of {self.component}" if self.component else ""
        high = with_unit(rough_number(self.high), self.unit)
        return f"the median life{whose} could be anything from {rough_number(self.low)} to {high}"


class VagueParameter(Record):
    names: tuple[str]
    low: float
    high: float

    def __str__(self) -> str:
        low, high = rough_number(self.low), rough_number(self.high)
        return f"{self.names[0]} could be anything from {low} to {high}"


class VagueEffect(Record):
    """The factor by which an effect multiplies its target has a wide 95% interval."""

    names: tuple[str]
    term: str
    target: str
    low: float
    high: float
    is_on_odds: bool
    is_per_sd: bool

    def __str__(self) -> str:
        return (
            f"{'one sd of ' * self.is_per_sd}{self.term} could multiply "
            f"{'the odds of ' * self.is_on_odds}{self.target} by anything from "
            f"{rough_number(self.low)} to {rough_number(self.high)}"
        )


class WaldOutOfRange(Record):
    names: tuple[str]

    def __str__(self) -> str:
        return f"the Wald interval of {self.names[0]} includes impossible values"


class AsWideAsPrior(Record):
    names: tuple[str]

    def __str__(self) -> str:
        return f"the range of {self.names[0]} is little narrower than its prior's"


Reason = (
    FewFailures
    | VagueWeight
    | VagueLife
    | VagueParameter
    | VagueEffect
    | WaldOutOfRange
    | AsWideAsPrior
)


class Simplification(Enum):
    """The kind of simpler model that the warning suggests."""

    COMPONENTS = "fit fewer components (lifemix compare shows how many are needed)"
    FAMILY = "fit a family with fewer parameters"
    TERMS = "leave out a term (lifemix compare shows whether it is needed)"


class WeaklyIdentified(Evidence):
    names: tuple[str, ...]
    reasons: tuple[Reason, ...]
    simplification: Simplification
    uses_priors: bool

    def message(self) -> str:
        reasons = "; ".join(map(str, self.reasons[:_MOST_REASONS]))
        return (
            f"The data say little about {series(self.names)}: {reasons}. Do not rely on "
            f"{'these estimates' if len(self.names) > 1 else 'this estimate'}, or on predictions "
            f"beyond the ages observed. Collect more failures, {self.simplification.value}, or "
            f"supply what you know with --fix{' or --prior' * self.uses_priors}."
        )


class ChanceCluster(Evidence):
    """At the maximum likelihood estimate, a component fits a cluster that chance could make."""

    component: int  # from 1
    names: tuple[str, ...]
    explained: float  # the failures that it accounts for
    failures: float
    gain: float  # in log-likelihood, over the best maximum without a narrow component

    def message(self) -> str:
        return (
            f"Component {self.component} is a very narrow cluster of about {self.explained:,.0f} "
            f"of the {self.failures:,.0f} failures, and raises the log-likelihood by only "
            f"{self.gain:.2g}. Chance alone makes such clusters, so do not rely on "
            f"{series(self.names)}. Run `lifemix compare` to see whether fewer components will do."
        )


class OpenProfile(Evidence):
    """Under right truncation, the profile likelihood stays high towards long lives."""

    names: tuple[str, ...]
    level: float

    def message(self) -> str:
        return (
            "These units are listed only because they failed in time, and such data do not rule "
            f"out far longer lives: the {self.level:.0%} profile interval of {series(self.names)} "
            "is open, or reaches far beyond the Wald interval. Do not rely on standard errors, or "
            "on late lives. Use --interval profile, add the units that did not fail, or say what "
            "you know with --prior and a Bayesian method."
        )
