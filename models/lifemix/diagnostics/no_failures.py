"""Check for data in which no unit failed."""

from lifemix.caveats.no_failures import NoFailures
from lifemix.diagnostics.fitted import Check, Fitted


def no_failures(fitted: Fitted) -> NoFailures | None:
    data = fitted.data
    if data.failed:
        return None
    has_defaults = any(prior.is_default for prior in fitted.model.priors.values())
    return NoFailures(data.units, float(data.lower.max()), data.unit, has_defaults)


CHECK = Check(no_failures, order=0, is_quick=True)
