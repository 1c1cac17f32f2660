"""The bootstrap fails here."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("bootstrap_unreliable", "The bootstrap fails here", Scope.EVERY_ANSWER)


@dataclass(frozen=True)
class FailedRefits(Evidence):
    """So many bootstrap samples gave no estimate that they could fill an interval's tails."""

    kind = KIND
    failed: int
    samples: int

    def finding(self) -> str:
        return f"{self.failed:,} of the {self.samples:,} bootstrap samples gave no estimate."

    def advice(self) -> str:
        return (
            "The bootstrap intervals of all parameters rest on the others, and are probably too "
            "narrow. Use --interval profile, a simpler model or a Bayesian method."
        )
