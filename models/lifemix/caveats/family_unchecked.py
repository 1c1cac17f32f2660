"""Your family could not be checked."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("family_unchecked", "Your family could not be checked", Scope.EVERY_ANSWER)
