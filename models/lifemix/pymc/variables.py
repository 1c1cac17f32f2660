"""A prior as a PyMC variable that starts where the data suggest.

PyMC's `initval` would do that, but a model with one cannot be copied or transformed. So the start
is the distribution's support point.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from lifemix.compat import variable_name
from lifemix.families.logspace import Tensor
from lifemix.model.prior_kinds import KINDS, lognormal_between
from lifemix.model.priors import ImpliedScalePrior, Prior
from lifemix.model.spec import Model

# Each takes our arguments in our order.
_DISTRIBUTIONS = {
    "gamma": "Gamma",
    "inverse_gamma": "InverseGamma",
    "beta": "Beta",
    "normal": "Normal",
    "lognormal": "LogNormal",
    "halfnormal": "HalfNormal",
}


class _CentredLog(Transform):  # type: ignore[misc]
    """A lognormal's log, less its mu. It flattens the ridge between a rate and its power."""

    name = "centred"  # PyMC splits a transformed name at its last underscore

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(value) - inputs[-2]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.exp(value + inputs[-2])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value + inputs[-2]


class _Scaled(Transform):  # type: ignore[misc]
    """An unbounded value, freed of its unit so that PyMC's jitter and steps suit it."""

    name = "scaled"

    def __init__(self, spread: float) -> None:
        self.spread = np.float64(spread)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value * self.spread

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value / self.spread

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.zeros_like(value) - np.log(self.spread)


def starting_at(start: Any, distribution: Any) -> Any:
    """A subclass of one of PyMC's distributions that differs only in its support point."""
    point = np.asarray(start, dtype=float)

    def support_point(rv: Tensor, *_: Tensor) -> Tensor:
        return pt.as_tensor_variable(point)

    theirs = type(distribution.rv_op)
    operation = type(theirs.__name__, (theirs,), {})()
    members = {"rv_op": operation, "support_point": support_point}
    return type(distribution)(distribution.__name__, (distribution,), members)


def variable(model: Model, own: str, values: Mapping[str, Tensor], start: float) -> Tensor:
    """The variable of the parameter `own`. `values` holds those on which its prior depends."""
    name, prior, further = variable_name(own), model.priors[own], dict[str, Any]()
    ends, bounds = (prior.low, prior.high), model.bounds(own)
    if bounds != ends:  # a threshold, beyond which the data are impossible
        further["default_transform"] = _interval_transform(bounds)
    elif own in model.effects.by_name and ends == (-math.inf, math.inf):
        further["default_transform"] = _Scaled(model.effects.by_name[own].spread)
    elif (power := model.parameter(own).time_power) and ends == (-math.inf, math.inf):
        further["default_transform"] = _Scaled(model.time_scale**-power)
    # PyTensor keeps a Python float in 32 bits where it fits, and rounds what follows from it.
    arguments = [np.float64(value) for value in prior.arguments]
    if isinstance(prior, ImpliedScalePrior):
        power = sum(values[own] for own in prior.names[1:]) / len(prior.names[1:])
        mu, sigma = -arguments[0] * power, arguments[1] * power
        return starting_at(start, pm.LogNormal)(name, mu, sigma, default_transform=_CentredLog())
    if type(prior) is Prior:
        if prior.kind in _DISTRIBUTIONS and ends == KINDS[prior.kind].support:
            distribution = getattr(pm, _DISTRIBUTIONS[prior.kind])
            return starting_at(start, distribution)(name, *arguments, **further)
        if prior.kind == "between" and ends == (0, math.inf):
            mu, sigma = map(np.float64, lognormal_between(arguments[0], arguments[1]))
            return starting_at(start, pm.LogNormal)(name, mu, sigma, **further)
        if prior.kind in ("uniform", "flat") and prior.is_proper:
            return starting_at(start, pm.Uniform)(name, *map(np.float64, ends), **further)
        if prior.kind == "flat" and ends in ((0, math.inf), (-math.inf, math.inf)):
            return starting_at(start, pm.Flat if prior.low else pm.HalfFlat)(name, **further)
    if any(map(math.isfinite, ends)):
        further.setdefault("default_transform", _interval_transform(ends))
    return _custom_variable(name, prior, values, start, **further)


def _interval_transform(ends: tuple[float, float]) -> Transform:
    finite = (np.float64(end) if math.isfinite(end) else None for end in ends)
    return pm.distributions.transforms.Interval(*finite)


def _custom_variable(
    name: str, prior: Prior, values: Mapping[str, Tensor], start: float, **further: Any
) -> Tensor:
    """A `pm.CustomDist` for a prior that PyMC lacks, such as 1/θ or a truncated one."""
    own, *parents = prior.names

    def logp(value: Tensor, *given: Tensor) -> Tensor:
        settings = [pt.constant(number, dtype="float64") for number in prior.settings]
        return prior.log_density(dict(zip(prior.names, (value, *given), strict=True)), settings)

    def random(*given: Any, rng: np.random.Generator, size: tuple[int, ...] | None) -> Any:
        if not prior.is_proper:
            raise ValueError(f"{own} has the improper prior {prior}, from which nothing can draw.")
        drawn = prior.draw(rng, size or (), dict(zip(parents, given, strict=True)))
        if own not in drawn:
            raise ValueError(f"{own} {prior}, so PyMC cannot draw it alone. Use fit.idata's prior.")
        return drawn[own]

    return pm.CustomDist(
        name,
        *(values[parent] for parent in parents),
        logp=logp,
        random=random,
        support_point=lambda *_: pt.constant(start, dtype="float64"),
        **further,
    )
