"""Different versions made the replications."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("mixed_versions", "Different versions made the replications", Scope.EVERY_ANSWER)
