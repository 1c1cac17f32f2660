"""The answer lies beyond the data."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("extrapolated", "The answer lies beyond the data", Scope.SOME_ANSWERS)
