"""The fit was saved, but its report could not be made."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("report_failed", "The report could not be made", Scope.NO_ANSWER)


@dataclass(frozen=True)
class ReportFailed(Evidence):
    kind = KIND

    error: str

    def finding(self) -> str:
        return f"The fit is saved, but its report and plots could not be made ({self.error})."

    def advice(self) -> str:
        return "LIFEMIX_DEBUG=1 shows where."
