"""Adequate models disagree."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("models_disagree", "Adequate models disagree", Scope.SOME_ANSWERS)
