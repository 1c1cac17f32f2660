import math

from lifemix.families.base import Family
from lifemix.families.logspace import Tensor, pt


class Immortal(Family):
    """S = 1: units that never fail"""

    name = "immortal"
    parameters = ()
    never_fails = True

    def logpdf(self, x: Tensor) -> Tensor:
        return pt.zeros_like(x) - math.inf

    def logsf(self, x: Tensor) -> Tensor:
        return pt.zeros_like(x)

    def logcdf(self, x: Tensor) -> Tensor:
        return pt.zeros_like(x) - math.inf

    def moment_limit(self) -> float:
        return 0.0
