"""The sampler's chains did not converge."""

from enum import Enum

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("not_converged", "The computation did not converge", Scope.EVERY_ANSWER)


class Remedy(Enum):
    """What to try when chains cannot be trusted. It depends on how they were run."""

    SIMPLER_MODEL = "Try fewer components, fix a parameter that you know, or give narrower priors."
    RESAMPLING = "Fit again without --no-resampling (in Python, resampling=False)."
    COMPILED_ENGINE = "Try --engine compiled, which can turn to importance resampling."
    OWN_SAMPLER = "Sample again, with longer chains and a higher target_accept."


class PoorMixing(Evidence):
    """R-hat is too high, or the effective sample size too low, for some parameters."""

    parameters: tuple[str, ...]
    r_hat: float
    ess: float
    max_r_hat: float
    min_ess: float
    remedy: Remedy

    def message(self) -> str:
        return (
            f"The chains did not converge for {', '.join(self.parameters)} (R-hat up to "
            f"{self.r_hat:.3f} and an effective sample size as low as {self.ess:.0f}, where "
            f"{self.max_r_hat} and {self.min_ess} are needed). Do not rely on these numbers. "
            f"{self.remedy.value}"
        )


class IncompleteCoverage(Evidence):
    """The chains pass the usual diagnostics, but some region may lack its share of the draws."""

    remedy: Remedy

    def message(self) -> str:
        return (
            "The chains agree with each other, but they may have missed part of the posterior, so "
            f"the intervals may be too narrow. {self.remedy.value}"
        )
