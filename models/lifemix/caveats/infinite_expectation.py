"""A posterior expectation, a moment or a quantity is infinite, or cannot be estimated."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("infinite_expectation", "An average does not exist", Scope.NO_ANSWER)

# Each kind of summary that is missing, such as "mean" or "linex(2) risk", with its parameters.
Blanks = tuple[tuple[str, tuple[str, ...]], ...]

_REMEDY = (
    "The median and the intervals are not affected: use them, or choose a milder loss, or a prior "
    "with a lighter tail."
)


def blanks_text(blanks: Blanks) -> str:
    return "; ".join(f"the {summary} of {', '.join(names)}" for summary, names in blanks)


class HeavyTail(Evidence):
    """Posterior expectations that are infinite, or that the draws cannot estimate."""

    blanks: Blanks
    names: tuple[str, ...]

    def message(self) -> str:
        return (
            f"Left blank: {blanks_text(self.blanks)}. Each needs an average over the posterior "
            f"that is infinite, or that rests on values too rare to estimate it. {_REMEDY}"
        )


class DivergentIntegral(HeavyTail):
    """Posterior expectations for which quadrature did not converge."""

    def message(self) -> str:
        return (
            f"Left blank: {blanks_text(self.blanks)}. Each needs an integral that did not converge "
            "on any grid: it is infinite, or lies too far out in the posterior's tail. "
            f"{_REMEDY}"
        )


class InfiniteAtMaximum(Evidence):
    """Quantities that have no finite value at the maximum likelihood estimate."""

    names: tuple[str, ...]

    def message(self) -> str:
        return (
            f"Left blank: {', '.join(self.names)}. The fitted model has no finite value there: "
            "some of its units never fail, its tail is too long for a mean, or no unit reaches "
            "that age. Ask for a reliability, or an earlier B-life."
        )


class InfiniteMoments(Evidence):
    """Moments that a distribution with known parameters does not have."""

    moments: tuple[str, ...]
    never_failing: float  # the share of units
    moment_limit: float | None  # the order from which moments are infinite, if it explains these
    is_built_in: bool  # the tail of a user's family is not known

    def message(self) -> str:
        cause = "lives are spread too widely for a floating-point number"
        if self.never_failing:
            cause = f"{100 * self.never_failing:.4g}% of units never fail"
        elif self.moment_limit is not None:
            cause = f"the tail is heavy: moments of order {self.moment_limit:g} and up are infinite"
        elif not self.is_built_in:
            cause = f"the tail is too heavy, or {cause}"
        return (
            f"No finite value exists for the {', '.join(self.moments)}, because {cause}. Use the "
            "quantiles instead."
        )
