"""The times are coarsely rounded."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("coarse_times", "The times are coarsely rounded", Scope.SOME_ANSWERS)
