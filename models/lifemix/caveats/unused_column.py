"""A column that was left out may matter."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("unused_column", "A column that was left out may matter", Scope.EVERY_ANSWER)
