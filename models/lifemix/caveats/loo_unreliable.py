"""The cross-validation score is uncertain."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("loo_unreliable", "The cross-validation score is uncertain", Scope.NO_ANSWER)
