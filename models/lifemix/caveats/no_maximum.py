"""A model has no AIC or BIC."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("no_maximum", "A model has no AIC or BIC", Scope.NO_ANSWER)
