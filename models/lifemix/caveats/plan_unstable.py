"""A test plan's figures depend on too few draws from the prior or posterior that it assumes."""

import math

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import rough_number

KIND = Kind("plan_unstable", "The plan rests on few draws", Scope.NO_ANSWER)


class FewDrawsDecide(Evidence):
    """A few draws of the parameters supply much of the average variance of a precision plan."""

    draws: float  # the share of the belief under which the test is least informative
    share: float  # its share of the average variance
    median_ratio: float  # the median sd_log over the belief, against the plan's

    def message(self) -> str:
        return (
            f"The {self.draws:.0%} of the belief under which the test shows least supplies "
            f"{self.share:.0%} of the average variance, so sd_log is unstable and pessimistic. Its "
            f"median over the belief is {self.median_ratio:.2g} times the figure shown. Narrow the "
            "belief, or plan a test that sees failures even if lives are long."
        )


class HalvesDisagree(Evidence):
    """The two halves of the draws lead to clearly different plans."""

    what: str  # "units" or "duration"
    smaller: float
    larger: float  # infinite if that half finds no plan

    def message(self) -> str:
        larger = rough_number(self.larger) if math.isfinite(self.larger) else "no plan at all"
        return (
            f"For the {self.what}, one half of the belief's draws gives "
            f"{rough_number(self.smaller)} and the other {larger}. Few draws meet the requirement, "
            "or few pass the test. Ask for less, or fit the earlier data again with more --draws."
        )


class ReweightingFails(Evidence):
    """The posterior draws are too few to be reweighted for the failures still to come."""

    time: float  # the first further time that is affected

    def message(self) -> str:
        return (
            f"From a further time of {rough_number(self.time)} on, the new failures would outweigh "
            "the data so far, and the present posterior draws are too few to follow them. The "
            "chances from then on may be too high. Trust the simulated ones, which refit each "
            "test, or shorten --duration."
        )
