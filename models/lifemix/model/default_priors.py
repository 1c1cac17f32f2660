"""Proper, weakly informative priors that move with the data's time unit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lifemix.families import Family, Parameter
from lifemix.model.effect_priors import default_effect_prior, lot_prior
from lifemix.model.priors import Prior
from lifemix.model.settings import attach_prior
from lifemix.model.structure import Structure
from lifemix.rows.table import Data

# The mean and sd of the log of a parameter without a unit. SHAPE spans 0.3 to 10.
SHAPE = (0.5, 0.9)
SHAPES = {
    ("lognormal", "sigma"): (-0.3, 0.9),  # about 1.28 / a Weibull's shape
    ("gamma", "shape"): (1.0, 1.5),  # grows as the square of a Weibull's shape
    ("generalized_exponential", "alpha"): (1.0, 2.0),  # grows exponentially in it
    ("generalized_rayleigh", "alpha"): (0.5, 1.5),
    ("inverse_compound_rayleigh", "lam"): (0.5, 1.5),
    ("lomax", "alpha"): (0.7, 1.2),
    ("transmuted_lomax", "alpha"): (0.7, 1.2),
    ("burr12", "c"): (0.7, 0.9),
    ("burr12", "k"): (0.5, 1.2),
    ("gompertz", "eta"): (-2.0, 3.0),  # falls exponentially in a Weibull's shape
    ("exponentiated_weibull", "alpha"): (0.0, 1.0),
    ("birnbaum_saunders", "shape"): (-0.3, 0.9),
}
TAIL_INDEX = "normal(0,0.5)"  # gev's xi: from an infinite density at -1 to an infinite mean at 1
LEAST_SPREAD = 2.0  # a scale is within a factor of 50 of the data's, with probability 0.95
# Jeffreys's prior on the weights. A flat one (1) overstates the share of a rare group.
WEIGHT_CONCENTRATION = 0.5


@dataclass(frozen=True)
class Anchor:
    """The centre of the default prior on a scale: its median `time`, and the sd of its log."""

    time: float
    spread: float
    # For each threshold or other end of a support: the range outside which the data are impossible.
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict, compare=False)


def anchor(data: Data) -> Anchor:
    """The time scale of the data, on which the default priors are centred.

    It lies halfway, in logs, from the typical failure time to the mean life of an exponential fit.
    Under heavy censoring the second is far later than the first, and the spread covers both.
    """
    censored = data.is_censored
    ages = data.rough_ages
    if not (ages > 0).any():
        return Anchor(1.0, LEAST_SPREAD)
    typical = ages > 0 if censored.all() else ~censored
    logs, counts = np.log(ages[typical]), data.count[typical].astype(float)
    failures = 1.0 if censored.all() else counts.sum()
    oldest = ages.max()
    log_exponential = math.log(oldest) + math.log((ages / oldest) @ data.count / failures)
    log_typical = logs @ counts / counts.sum()
    logs -= log_typical
    half_gap = (log_exponential - log_typical) / 2
    width = math.sqrt(np.square(logs) @ counts / counts.sum() + half_gap**2)
    # A few very early failures hardly move the sd, yet may be a component of their own.
    reach = max(logs.max() - half_gap, half_gap - logs.min()) / 4
    return Anchor(math.exp(log_typical + half_gap), float(max(LEAST_SPREAD, width, reach)))


def with_defaults(
    model: Structure, priors: Mapping[str, Prior], at: Anchor, weight_concentration: float
) -> dict[str, Prior]:
    """`priors`, completed with defaults. Earlier defaults of a family are rescaled to `at`."""
    found = {}
    for name in model.prior_names:
        prior, owners = priors.get(name), model.owners(name)
        if prior is not None and not (prior.is_default and owners):
            found[name] = prior
            continue
        if owners:
            text = _family_default(model.components[owners[0]], model.parameter(name), at)
            prior = attach_prior(text, name, model)
        elif name in model.effects.lots:
            prior = lot_prior(model.effects.by_name[name])
        elif name in model.effects.parameters:
            prior = attach_prior(default_effect_prior(name, model.effects), name, model)
        else:
            concentrations = ",".join([f"{weight_concentration:g}"] * model.k)
            prior = attach_prior(f"dirichlet({concentrations})", "p", model)
        found[name] = replace(prior, is_default=True)
    return found


def _family_default(family: Family, parameter: Parameter, at: Anchor) -> str:
    """The default for one of a family's parameters, as a user would write it."""
    log_time = math.log(at.time)
    if math.isfinite(parameter.low) and math.isfinite(parameter.high):
        return f"uniform({parameter.low!r},{parameter.high!r})"
    key = (family.name if family.is_built_in else "", parameter.name)
    if key == ("gev", "xi"):
        return TAIL_INDEX
    if key == ("inverse_gaussian", "lam"):  # the mean over the squared coefficient of variation
        return _text("lognormal", log_time + 1, math.hypot(at.spread, 2))
    if parameter.name == family.begins_at and parameter.low == 0:  # nearly flat up to the failures
        return f"halfnormal({at.time * math.exp(at.spread / 2):.6g})"
    if parameter.rate_of:
        return _text("implied_scale", log_time, at.spread)
    if parameter.log_time:
        return _text("normal", log_time, at.spread)
    if parameter.low != 0:
        ends = [end for end in (parameter.low, parameter.high) if math.isfinite(end)]
        return f"normal({ends[0] if ends else 0.0!r},{3 * at.time**parameter.time_power:.6g})"
    if power := parameter.time_power:
        return _text("lognormal", power * log_time, abs(power) * at.spread)
    if family.has_scale:
        return _text("lognormal", *SHAPES.get(key, SHAPE))
    return _text("lognormal", *_without_a_scale(family, parameter, at))


def _without_a_scale(family: Family, parameter: Parameter, at: Anchor) -> tuple[float, float]:
    """A lognormal prior's mu and sigma that put a scale-less family's lives near the data's."""
    log_time = math.log(at.time)
    log_medians = np.repeat(log_time + at.spread * np.array([-0.5, 0.0, 0.5]), 3)
    log_sds = np.tile([0.5, 1.0, 2.0], 3)
    with np.errstate(all="ignore"):
        logs = np.log(family.start(log_medians, log_sds)[family.parameters.index(parameter)])
    logs = np.atleast_1d(logs)[np.atleast_1d(np.isfinite(logs))]
    if logs.size == 0 or np.ptp(logs) == 0:  # it might be a scale, a rate or neither
        return 0.0, math.hypot(at.spread, log_time)
    return float(np.median(logs)), max(1.2, float(np.ptp(logs)) / 2)


def _text(kind: str, mu: float, sigma: float) -> str:
    """A prior as text, rounded for reading: 0.0001 in a log moves no posterior visibly."""
    return f"{kind}({mu:.4f},{sigma:.3f})"
