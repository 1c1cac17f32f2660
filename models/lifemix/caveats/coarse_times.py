"""Failure times lie on a grid so coarse that taking them as exact may bias an estimate."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope, with_unit

KIND = Kind("coarse_times", "The times are coarsely rounded", Scope.SOME_ANSWERS)


@dataclass(frozen=True)
class CoarseTimes(Evidence):
    kind = KIND

    step: float
    unit: str | None
    parameter: str  # the one most affected
    bias: float  # of its estimate, in standard deviations, if the times were rounded up

    def finding(self) -> str:
        step = with_unit(f"{self.step:.6g}", self.unit)
        return f"The failure times come in steps of {step}, and the fit takes them as exact."

    def advice(self) -> str:
        rounded = f"--resolution {self.step:.6g} --rounded"
        return (
            f"If they were rounded up, as months in service are, {self.parameter} is too "
            f"{'high' if self.bias > 0 else 'low'} by about {abs(self.bias):.1f} standard "
            f"deviations. Say how they were recorded: {rounded} up (the period in which the unit "
            f"failed), {rounded} down (periods completed), {rounded} nearest, or --rounded no if "
            "they are exact."
        )
