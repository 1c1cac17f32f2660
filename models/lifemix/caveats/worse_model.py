"""Another model predicts clearly better."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("worse_model", "Another model predicts clearly better", Scope.EVERY_ANSWER)
