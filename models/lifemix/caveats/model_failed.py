"""A model could not be fitted."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("model_failed", "A model could not be fitted", Scope.NO_ANSWER)
