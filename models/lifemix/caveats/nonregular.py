"""The usual standard errors do not hold."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("nonregular", "The usual standard errors do not hold", Scope.EVERY_ANSWER)
