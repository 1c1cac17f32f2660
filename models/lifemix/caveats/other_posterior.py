"""The draws are not of this model."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("other_posterior", "The draws are not of this model", Scope.EVERY_ANSWER)
