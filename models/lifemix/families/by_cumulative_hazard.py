"""Families whose tails follow from a formula for the cumulative hazard."""

from collections.abc import Callable

from lifemix.families.base import Family
from lifemix.families.logspace import Tensor, exp, log1mexp_exp


class ByCumulativeHazard(Family):
    """S = exp(-H), where a subclass gives log H from the age and its parameters."""

    log_cumulative_hazard: Callable[..., Tensor]

    def logsf(self, *args: Tensor, **kwargs: Tensor) -> Tensor:
        return -exp(self.log_cumulative_hazard(*args, **kwargs))

    def logcdf(self, *args: Tensor, **kwargs: Tensor) -> Tensor:
        return log1mexp_exp(self.log_cumulative_hazard(*args, **kwargs))
