"""The sampler had divergences."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.caveats.not_converged import Remedy

KIND = Kind("divergences", "The sampler had divergences", Scope.EVERY_ANSWER)


@dataclass(frozen=True)
class Divergences(Evidence):
    """Some of the final draws of NUTS ended in a divergent transition."""

    kind = KIND

    count: int
    draws: int
    remedy: Remedy

    def finding(self) -> str:
        return (
            f"NUTS diverged in {self.count:,} of {self.draws:,} draws, so it may have missed part "
            "of the posterior."
        )

    def advice(self) -> str:
        return self.remedy.value
