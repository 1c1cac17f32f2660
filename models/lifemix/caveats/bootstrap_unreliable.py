"""The bootstrap fails here."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("bootstrap_unreliable", "The bootstrap fails here", Scope.EVERY_ANSWER)
