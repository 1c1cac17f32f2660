"""The data say little about part of the model."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("weakly_identified", "The data say little about part of the model", Scope.SOME_ANSWERS)
