"""Many times are tied."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("tied_times", "Many times are tied", Scope.EVERY_ANSWER)
