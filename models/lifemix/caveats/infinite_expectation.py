"""An average does not exist."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("infinite_expectation", "An average does not exist", Scope.NO_ANSWER)
