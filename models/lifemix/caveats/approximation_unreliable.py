"""The approximation fails here."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("approximation_unreliable", "The approximation fails here", Scope.EVERY_ANSWER)
