"""A few replications decide a mean."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("outliers_rule", "A few replications decide a mean", Scope.EVERY_ANSWER)
