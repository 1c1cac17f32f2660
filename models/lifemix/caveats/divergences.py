"""The sampler had divergences."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("divergences", "The sampler had divergences", Scope.EVERY_ANSWER)
