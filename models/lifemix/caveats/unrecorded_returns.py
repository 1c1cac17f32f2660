"""Failures after the end of the warranty seem to be missing from the data."""

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import counted

KIND = Kind(
    "unrecorded_returns", "Returns after the warranty seem to be unrecorded", Scope.EVERY_ANSWER
)


class UnrecordedReturns(Evidence):
    units: int  # that the data show working after the warranty's end
    warranty: float

    def message(self) -> str:
        return (
            f"The fit takes {counted(self.units, 'unit')} to have worked beyond the warranty's end "
            f"at {self.warranty:g}, yet not one came back after it. If such failures go "
            f"unrecorded, the forecast is too low. End those units' records at {self.warranty:g}, "
            "and fit again."
        )
