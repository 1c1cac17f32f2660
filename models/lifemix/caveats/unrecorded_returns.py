"""Records often stop with the warranty, and then its survivors seem to outlive it."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import counted

KIND = Kind(
    "unrecorded_returns", "Returns after the warranty seem to be unrecorded", Scope.EVERY_ANSWER
)


@dataclass(frozen=True)
class UnrecordedReturns(Evidence):
    kind = KIND
    units: int  # that the data show working after the warranty's end
    warranty: float

    def finding(self) -> str:
        return (
            f"The fit takes {counted(self.units, 'unit')} to have worked beyond the warranty's "
            f"end at {self.warranty:g}, yet not one came back after it."
        )

    def advice(self) -> str:
        return (
            "If such failures go unrecorded, the forecast is too low. End those units' records at "
            f"{self.warranty:g}, and fit again."
        )
