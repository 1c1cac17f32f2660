"""A family's values at a few parameters and ages: for checking it, and for knowing it again."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.families.graphs import Evaluator

if TYPE_CHECKING:
    from lifemix.families.base import Family, Parameter

# The median and sd of log life, and a nudge: a slip such as a lost log(shape) is invisible at 1.
_PROBE_POINTS = ((0.3, 0.7, 0.31), (6.9, 0.4, -0.23), (-2.6, 1.3, 0.47), (3.2, 1.0, -0.37))
_SHARES = np.array([1e-4, 1e-3, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.999, 0.9999])
LOG_AGES = np.linspace(-60.0, 60.0, 241)
_SAME = 1e-6


def trial_parameters(family: Family) -> list[list[float]]:
    """A few plausible sets of parameters, at very different time scales, to try a family at."""
    points = []
    for log_median, log_sd, nudge in _PROBE_POINTS:
        try:
            with np.errstate(all="ignore"):
                start = family.start(np.array([log_median]), np.array([log_sd]))
            pairs = enumerate(zip(family.parameters, start, strict=True))
            points.append(
                [_nudged(p, np.asarray(v).item(), nudge / (1 + i)) for i, (p, v) in pairs]
            )
        except Exception as error:
            raise InputError(
                f"In the family {family.name}, start(log_median, log_sd) must give one array for "
                f"each parameter, but it fails with {type(error).__name__}: {error}."
            ) from error
    return points


def _nudged(parameter: Parameter, value: float, nudge: float) -> float:
    low, high = parameter.low, parameter.high
    if math.isfinite(high - low):
        return low + (high - low) * (0.5 + nudge)
    if math.isinf(low) and math.isinf(high):
        return value + nudge * (abs(value) if parameter.time_power else 1.0)
    end = low if math.isfinite(low) else high
    return end + (value - end) * math.exp(nudge)


def quantile_ages(logsf: Evaluator, theta: list[float]) -> Floats:
    """The ages by which each of `_SHARES` has failed. Empty if the survival does not fall."""
    survival = np.exp(np.minimum(logsf(theta, np.exp(LOG_AGES)), 0.0))
    known = np.flatnonzero(~np.isnan(survival))
    if known.size < 2 or not np.ptp(survival[known]) > 1e-6:
        return np.empty(0)
    first, last = survival[known[[0, -1]]]
    goals = (first + (last - first) * _SHARES)[:, None]
    low, width = np.full(goals.shape, LOG_AGES[known[0]]), np.ptp(LOG_AGES[known])
    for _ in range(8):
        width /= 64
        reached = np.exp(logsf(theta, np.exp(low + width * np.arange(1, 64))))
        low = low + width * ((reached - goals) * (first - last) > 0).sum(axis=1, keepdims=True)
    return np.asarray(np.exp(low[:, 0]))


def signature(family: Family) -> dict[str, Any]:
    """The family's values, with the parameters and ages that any later version can try again."""
    logpdf, logsf = Evaluator(family, "logpdf"), Evaluator(family, "logsf")
    probes = []
    for theta in trial_parameters(family):
        ages = np.array([float(f"{age:.6g}") for age in quantile_ages(logsf, theta)[1::2]])
        values = np.stack([ages, logpdf(theta, ages), logsf(theta, ages)])
        values = values[:, np.isfinite(values).all(axis=0)]
        probes.append(dict(zip(("x", "logpdf", "logsf"), values.tolist(), strict=True), at=theta))
    return {**_description(family), "probes": probes}


def matches(family: Family, saved: Mapping[str, Any]) -> bool:
    """Whether a family has the description, and gives the values, of a saved `signature`."""
    if any(saved.get(key) != value for key, value in _description(family).items()):
        return False
    formulas = {name: Evaluator(family, name) for name in ("logpdf", "logsf")}
    try:
        return all(
            np.allclose(
                formula(probe["at"], np.array(probe["x"], float)), probe[name], _SAME, _SAME
            )
            for probe in saved["probes"]
            for name, formula in formulas.items()
        )
    except (KeyError, TypeError, ValueError):  # a damaged record
        return False


def _description(family: Family) -> dict[str, Any]:
    ranges = [f"{p.name} in ({p.low:.12g}, {p.high:.12g})" for p in family.parameters]
    return {"name": family.name, "parameters": ranges}
