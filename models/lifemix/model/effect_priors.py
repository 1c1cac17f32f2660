"""Default priors for coefficients, which suit any unit of a covariate, and the prior of a lot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.call_syntax import parse_call
from lifemix.errors import InputError
from lifemix.families.base import LOG_ROOT_TWO_PI
from lifemix.families.logspace import Tensor, pt
from lifemix.model.effects import Coefficient, Effects, target_kind
from lifemix.model.priors import Known, Prior, Size

# The prior sd of the change that one sd of a term makes, or one level of a factor; and the scale
# of the half-normal prior on the sd between lots. Accelerated tests shift log life by up to 2.
_WIDTHS = {"life": (3.0, 1.0), "weight": (2.5, 1.0), "parameter": (0.7, 0.5)}
SLOPE = "reference_slope"


@dataclass(frozen=True, repr=False)
class SlopePrior(Prior):
    """A normal prior on the slope, at the reference condition, of a term that has interactions.

    Its coefficient is the slope where the other variables are 0, which moves with their units.
    `names` are it and then the interactions' coefficients; `arguments` are the sd and their
    weights.
    """

    def __str__(self) -> str:
        return f"{SLOPE}({self.arguments[0]!r})"

    def _kernel(self, values: Sequence[Tensor], arguments: Sequence[Tensor]) -> Tensor:
        slope = values[0] + sum(w * v for w, v in zip(arguments[1:], values[1:], strict=True))
        return -0.5 * pt.square(slope / arguments[0])

    def draw(self, rng: np.random.Generator, size: Size, known: Known) -> dict[str, Floats]:
        pairs = zip(self.arguments[1:], self.names[1:], strict=True)
        others = sum(weight * np.asarray(known[name]) for weight, name in pairs)
        return {self.names[0]: rng.normal(0.0, self.arguments[0], size) - others}


@dataclass(frozen=True, repr=False)
class LotPrior(Prior):
    """The normal prior, about 0, of one lot's random effect. `names` are the shift and its sd."""

    def __str__(self) -> str:
        return f"normal(0,{self.names[1]})"

    def _kernel(self, values: Sequence[Tensor], arguments: Sequence[Tensor]) -> Tensor:
        return -0.5 * pt.square(values[0] / values[1]) - pt.log(values[1])

    def draw(self, rng: np.random.Generator, size: Size, known: Known) -> dict[str, Floats]:
        return {self.names[0]: np.asarray(known[self.names[1]]) * rng.standard_normal(size)}


def lot_prior(lot: Coefficient) -> Prior:
    names = lot.name, str(lot.sd_name)
    return LotPrior("lot", (), -math.inf, math.inf, LOG_ROOT_TWO_PI, names, is_default=True)


def default_effect_prior(name: str, effects: Effects) -> str:
    """The default for a coefficient or for the sd between lots, as a user would write it."""
    width, between_lots = _WIDTHS[target_kind(name.partition(":")[0])]
    if name not in effects.by_name:
        return f"halfnormal({between_lots})"
    sd = f"{width / effects.by_name[name].spread:.5g}"
    return f"{SLOPE}({sd})" if effects.containing(name) else f"normal(0,{sd})"


def slope_prior(text: str, name: str, effects: Effects) -> Prior:
    (sd,) = parse_call(text, f"{SLOPE}(1)").numbers("sigma")
    if sd <= 0:
        raise InputError(f"In the prior {text!r}, sigma must be above 0.")
    others = effects.containing(name)
    log_area, names = math.log(sd) + LOG_ROOT_TWO_PI, (name, *others)
    return SlopePrior(SLOPE, (sd, *others.values()), -math.inf, math.inf, log_area, names)
