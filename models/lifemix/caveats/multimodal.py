"""The data have more than one explanation."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("multimodal", "The data have more than one explanation", Scope.SOME_ANSWERS)
