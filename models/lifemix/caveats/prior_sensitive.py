"""The result depends on the priors."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("prior_sensitive", "The result depends on the priors", Scope.SOME_ANSWERS)
