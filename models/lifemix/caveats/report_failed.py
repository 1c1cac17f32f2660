"""The fit was saved, but its report could not be made."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("report_failed", "The report could not be made", Scope.NO_ANSWER)


class ReportFailed(Evidence):
    error: str

    def message(self) -> str:
        return (
            f"The fit is saved, but its report and plots could not be made ({self.error}). "
            "LIFEMIX_DEBUG=1 shows where."
        )
