"""A model and its data as a plain PyMC model: named priors and one Potential."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from lifemix.errors import InputError
from lifemix.families.logspace import Tensor
from lifemix.model.likelihood import log_likelihood
from lifemix.model.matching import match
from lifemix.model.partitions import sketch
from lifemix.model.prior_kinds import KINDS
from lifemix.model.priors import ImpliedScalePrior, Prior, WeightsPrior
from lifemix.model.spec import Model
from lifemix.model.starts import points_like
from lifemix.rows.table import Data

# Each takes our arguments in our order.
_DISTRIBUTIONS = {
    "gamma": "Gamma",
    "beta": "Beta",
    "normal": "Normal",
    "lognormal": "LogNormal",
    "halfnormal": "HalfNormal",
}
_BROAD = 1.0  # the least sd of log life to start from: PyMC's jitter throws a narrow start far off


class _CentredLog(Transform):  # type: ignore[misc]
    """A lognormal's log, less its mu. It straightens the ridge between a rate and its power."""

    name = "centred"  # PyMC splits a transformed name at its last underscore

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(value) - inputs[-2]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.exp(value + inputs[-2])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value + inputs[-2]


def to_pymc(model: Model, data: Data) -> pm.Model:
    """Every name of `model.reported` is a variable, and `likelihood` is the Potential."""
    model, data = match(model, data)
    if not model.free:
        raise InputError("Every parameter is fixed, so PyMC has nothing to sample. Free one.")
    shares, log_medians, log_sds = sketch(model, data, 1, np.random.default_rng(0))
    start = model.values(points_like(model, shares, log_medians, np.fmax(log_sds, _BROAD))[0])
    values = {name: pt.constant(value, dtype="float64") for name, value in model.fixed.items()}
    with pm.Model() as built:
        for prior in sorted(model.priors.values(), key=lambda p: isinstance(p, ImpliedScalePrior)):
            if prior.kind == "dirichlet":
                values |= _weights(prior, start)
            else:
                values[prior.names[0]] = _variable(prior, values, float(start[prior.names[0]]))
        if model.remainder and model.remainder not in values:
            values[model.remainder] = pm.Deterministic(model.remainder, 1 - values["p1"])
        pm.Potential("likelihood", log_likelihood(model, values, data))
    return built


def _weights(prior: Prior, start: Mapping[str, Any]) -> dict[str, Tensor]:
    """`p` holds the unfixed weights as shares of what the fixed ones leave."""
    assert isinstance(prior, WeightsPrior)
    first = np.array([start[name] for name in prior.names])
    shares = pm.Dirichlet("p", np.array(prior.concentrations), initval=first / first.sum())
    return {
        name: pm.Deterministic(name, prior.high * shares[j]) for j, name in enumerate(prior.names)
    }


def _variable(prior: Prior, values: Mapping[str, Tensor], start: float) -> Tensor:
    name, ends = prior.names[0], (prior.low, prior.high)
    # PyTensor keeps a Python float in 32 bits where it fits, and rounds what follows from it.
    arguments = [np.float64(value) for value in prior.arguments]
    if isinstance(prior, ImpliedScalePrior):
        power = sum(values[own] for own in prior.names[1:]) / len(prior.names[1:])
        mu, sigma = -arguments[0] * power, arguments[1] * power
        return pm.LogNormal(name, mu, sigma, default_transform=_CentredLog(), initval=start)
    if prior.kind in _DISTRIBUTIONS and ends == KINDS[prior.kind].support:
        return getattr(pm, _DISTRIBUTIONS[prior.kind])(name, *arguments, initval=start)
    if prior.kind in ("uniform", "flat") and prior.is_proper:
        return pm.Uniform(name, *map(np.float64, ends), initval=start)
    if prior.kind == "flat" and ends in ((0, math.inf), (-math.inf, math.inf)):
        return (pm.Flat if prior.low else pm.HalfFlat)(name, initval=start)
    return _unnamed(prior, start)


def _unnamed(prior: Prior, start: float) -> Tensor:
    """A prior for which PyMC has no class: 1/θ, or one cut to its parameter's range."""
    name = prior.names[0]

    def logp(value: Tensor) -> Tensor:
        settings = [pt.constant(number, dtype="float64") for number in prior.settings]
        return prior.log_density({name: value}, settings)

    def random(rng: np.random.Generator, size: tuple[int, ...] | None) -> Any:
        return prior.draw(rng, size or (), {})[name]

    ends = [np.float64(end) if math.isfinite(end) else None for end in (prior.low, prior.high)]
    return pm.CustomDist(
        name,
        logp=logp,
        random=random if prior.is_proper else None,
        default_transform=None
        if ends == [None, None]
        else pm.distributions.transforms.Interval(*ends),
        initval=start,
    )
