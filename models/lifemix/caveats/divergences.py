"""The sampler had divergences."""

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.caveats.not_converged import Remedy

KIND = Kind("divergences", "The sampler had divergences", Scope.EVERY_ANSWER)


class Divergences(Evidence):
    """Some of the final draws of NUTS ended in a divergent transition."""

    count: int
    draws: int
    remedy: Remedy

    def message(self) -> str:
        return (
            f"NUTS diverged in {self.count:,} of {self.draws:,} draws, so it may have missed part "
            f"of the posterior. {self.remedy.value}"
        )
