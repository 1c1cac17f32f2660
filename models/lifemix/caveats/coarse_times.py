"""Failure times lie on a grid so coarse that taking them as exact may bias an estimate."""

from lifemix.caveats.base import Evidence, Kind, Scope, with_unit

KIND = Kind("coarse_times", "The times are coarsely rounded", Scope.SOME_ANSWERS)


class CoarseTimes(Evidence):
    step: float
    unit: str | None
    parameter: str  # the one most affected
    bias: float  # of its estimate, in standard deviations, if the times were rounded up

    def message(self) -> str:
        step = with_unit(f"{self.step:.6g}", self.unit)
        rounded = f"--resolution {self.step:.6g} --rounded"
        return (
            f"The failure times come in steps of {step}, and the fit takes them as exact. If they "
            f"were rounded up, as months in service are, {self.parameter} is too "
            f"{'high' if self.bias > 0 else 'low'} by about {abs(self.bias):.1f} standard "
            f"deviations. Say how they were recorded: {rounded} up (the period in which the unit "
            f"failed), {rounded} down (periods completed), {rounded} nearest, or --rounded no if "
            "they are exact."
        )
