"""The report could not be made."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("report_failed", "The report could not be made", Scope.NO_ANSWER)
