"""The model does not describe the data."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("poor_fit", "The model does not describe the data", Scope.EVERY_ANSWER)
