"""Many simulated repeats of a plan gave no estimate at all."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("often_no_estimate", "The test may give no estimate", Scope.NO_ANSWER)

_CAUSES = {
    "too_few_failures": "there were fewer failures than parameters",
    "empty_component": "a component had no failure",
    "mle_at_boundary": "the likelihood had no maximum",
    "never_ended": "the test waited for a failure that never came",
    "spike": "a component collapsed onto a few failures",
    "not_converged": "the sampler did not converge",
}


class OftenNoEstimate(Evidence):
    share: float
    commonest_cause: str

    def message(self) -> str:
        cause = _CAUSES.get(self.commonest_cause, "the fitted quantity had no finite value")
        return (
            f"{self.share:.0%} of the simulated tests gave no estimate, mostly because {cause}. "
            "The simulated figures describe the rest, and so flatter the plan. Plan for more "
            "failures, or give what is known with --fix."
        )
