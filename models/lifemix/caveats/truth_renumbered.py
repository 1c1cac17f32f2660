"""The true components were renumbered."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("truth_renumbered", "The true components were renumbered", Scope.EVERY_ANSWER)
