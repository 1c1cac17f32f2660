"""Too many bootstrap samples gave no estimate for the intervals to be trusted."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("bootstrap_unreliable", "The bootstrap fails here", Scope.EVERY_ANSWER)


class FailedRefits(Evidence):
    """So many bootstrap samples gave no estimate that they could fill an interval's tails."""

    failed: int
    samples: int

    def message(self) -> str:
        return (
            f"{self.failed:,} of the {self.samples:,} bootstrap samples gave no estimate. The "
            "bootstrap intervals of all parameters rest on the others, and are probably too "
            "narrow. Use --interval profile, a simpler model or a Bayesian method."
        )
