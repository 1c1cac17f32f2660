"""The posterior has several modes."""

from collections.abc import Mapping

from lifemix.caveats.approximation_unreliable import ApproximationFailure
from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("multimodal", "The data have more than one explanation", Scope.SOME_ANSWERS)


class MarginalModes(Evidence):
    """One parameter's marginal posterior, found by quadrature, has several modes."""

    name: str
    modes: tuple[tuple[float, float], ...]  # the probability and the median of each

    def message(self) -> str:
        listed = " and ".join(f"near {at:.4g} (probability {mass:.0%})" for mass, at in self.modes)
        return (
            f"The data allow separate explanations: {self.name} is {listed}. Each has its true "
            "weight here, but a mean or an interval that spans them describes neither. Look at the "
            "posterior plot, and add labels or firmer priors to settle it."
        )

    def about(self) -> tuple[str, ...]:
        return (self.name,)


class IgnoredModes(ApproximationFailure):
    """An approximation was expanded about one mode of a posterior that has several."""

    share: float  # of the posterior's mass, at the other modes

    def message(self) -> str:
        return (
            "The posterior has several peaks, and those other than the main one hold roughly "
            f"{self.share:.0%} of it. {self.subject} sees one peak only, so every estimate may be "
            f"off and every sd too small. {self.remedy}"
        )


class SampledModes(Evidence):
    """Posterior draws fall into separate modes."""

    masses: tuple[float, ...]
    places: tuple[Mapping[str, float], ...]  # each mode's medians, for a few parameters

    def message(self) -> str:
        modes = "; ".join(
            f"{mass:.0%} near " + ", ".join(f"{name} = {at:.3g}" for name, at in place.items())
            for mass, place in zip(self.masses, self.places, strict=True)
        )
        count = len(self.masses)
        return (
            f"The data allow {count} separate explanations, with these probabilities: {modes}. The "
            "results average over them, so a mean may lie between them and describe none. Read the "
            "modes one by one, or use predictions, which allow for them all. Failure modes for a "
            "few units, or a prior, may settle which is right."
        )
