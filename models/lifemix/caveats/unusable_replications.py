"""Some replications gave no estimate."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("unusable_replications", "Some replications gave no estimate", Scope.EVERY_ANSWER)
