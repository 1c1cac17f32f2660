"""A loss does not apply."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("undefined_loss", "A loss does not apply", Scope.NO_ANSWER)
