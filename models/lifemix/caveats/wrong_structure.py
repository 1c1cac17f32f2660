"""The failure modes may be joined the wrong way."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("wrong_structure", "The failure modes may be joined the wrong way", Scope.EVERY_ANSWER)
