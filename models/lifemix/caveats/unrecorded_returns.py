"""Returns after the warranty seem to be unrecorded."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind(
    "unrecorded_returns", "Returns after the warranty seem to be unrecorded", Scope.EVERY_ANSWER
)
