"""The computation did not converge."""

from lifemix.caveats.base import Kind, Scope

KIND = Kind("not_converged", "The computation did not converge", Scope.EVERY_ANSWER)
