"""The likelihood has no interior maximum."""

import math

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.words import series

KIND = Kind("mle_at_boundary", "The likelihood has no interior maximum", Scope.EVERY_ANSWER)


class MaximumOnEdge(Evidence):
    """At the maximum, an end of the distribution's support coincides with a failure."""

    def message(self) -> str:
        return (
            "The likelihood is highest where the range of possible lives begins or ends exactly at "
            "a failure. That estimate is shown, but the usual theory gives it no standard errors "
            "or intervals. For those, use a Bayesian method."
        )


class NoInteriorMaximum(Evidence):
    """Where the search for a maximum was heading. Components are numbered from 1."""

    # Components whose weight goes to 0: the number, the weight and the other parameters of each.
    vanishing: tuple[tuple[int, str, tuple[str, ...]], ...]
    without_failures: tuple[tuple[int, tuple[str, ...]], ...]  # components, with their parameters
    coinciding: tuple[tuple[int, int, str, str], ...]  # pairs of components, with their weights
    cancelled: tuple[str, ...]  # weights that right truncation removes from the likelihood
    limits: tuple[tuple[str, float], ...]  # parameters, with the bounds that they approach
    # Products (power 1) and ratios (power -1) of two of those that stay put, with their values.
    steady: tuple[tuple[str, int, str, float], ...]
    on_ridge: tuple[str, ...]
    is_unbounded: bool
    is_truncated: bool
    local_maximum_below: float | None  # by how much, in log-likelihood

    def message(self) -> str:
        causes = "; ".join([*self._redundant_components(), *self._limits()])
        remedy = "Fit a simpler model, fix a parameter with --fix"
        if self.is_truncated:
            remedy = "Add the units that did not fail, fix a parameter with --fix"
        elif self._redundant_components():
            remedy = "Fit fewer components"
        sentences = [
            f"The likelihood has no highest point inside the parameters' ranges: {causes}.",
            "The best point found is shown, without standard errors or Wald intervals.",
        ]
        if self.local_maximum_below is not None:
            sentences.append(f"A local maximum is lower, by {self.local_maximum_below:.3g}.")
        sentences.append(f"{remedy}, or use a Bayesian method with proper priors.")
        if not self.is_unbounded:
            sentences.append("--interval profile shows what the data still allow.")
        return " ".join(sentences)

    def _redundant_components(self) -> list[str]:
        causes = [
            f"{weight} goes to 0, so component {j} vanishes"
            + (f", leaving {series(names)} without meaning" if names else "")
            for j, weight, names in self.vanishing
        ]
        causes += [
            f"component {j} explains no failure, so the data cannot set {series(names)}"
            for j, names in self.without_failures
        ]
        return causes + [
            f"components {i} and {j} coincide, so any split between {first} and {second} fits "
            "equally well"
            for i, j, first, second in self.coinciding
        ]

    def _limits(self) -> list[str]:
        causes = []
        if self.cancelled:
            causes.append(
                f"the share that never fails cancels out, so nothing sets {series(self.cancelled)}"
            )
        if self.limits:
            ends = (f"{name} goes to {_limit_text(end)}" for name, end in self.limits)
            causes.append(f"it is highest as {series(ends)}")
        if self.steady:
            causes[-1] += ", with " + series(
                f"{a} {'×' if power > 0 else '/'} {b} near {value:.5g}"
                for a, power, b, value in self.steady
            )
        if self.is_unbounded:
            causes.append("it rises without limit as the curve closes in on a single failure time")
        elif self.on_ridge:
            causes.append(
                f"it is level along a ridge, so the data cannot set {series(self.on_ridge)}"
            )
        if self.is_truncated:
            causes.append("units listed only for failing in time say little about longer lives")
        return causes


def _limit_text(value: float) -> str:
    return {math.inf: "infinity", -math.inf: "minus infinity"}.get(value, f"{value:g}")
