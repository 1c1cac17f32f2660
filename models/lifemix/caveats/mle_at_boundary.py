"""The likelihood has no interior maximum."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("mle_at_boundary", "The likelihood has no interior maximum", Scope.EVERY_ANSWER)
