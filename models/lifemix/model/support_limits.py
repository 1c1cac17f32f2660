"""The range that the data leave to a threshold, or to any other end of a family's support."""

import math

import numpy as np

from lifemix.arrays import Bools
from lifemix.model.structure import Structure
from lifemix.rows.table import Data

Limits = dict[str, tuple[float, float]]


def support_limits(model: Structure, data: Data) -> Limits:
    """By parameter, the range outside which the likelihood is 0 whatever the others are.

    Samplers and quadrature move inside these ranges, and so never meet that discontinuity.
    """
    limits: Limits = {}
    for j, family in enumerate(model.components):
        for own, is_start in ((family.begins_at, True), (family.ends_at, False)):
            if own is None or (name := model.name_in(j, own)) not in model.free:
                continue
            lives = (f"life{owner + 1}" for owner in model.owners(name))
            if {"life", *lives, name} & set(model.effects.targets):
                continue  # the end then differs from row to row
            low, high = limits.get(name, (-math.inf, math.inf))
            if is_start:
                failed = _failed_by(model, data, name)
                high = min(high, float(data.upper[failed].min(initial=math.inf)))
            else:
                reached = model.competing | (model.k == 1) | (data.component == j + 1)
                low = max(low, float(data.lower[reached].max(initial=-math.inf)))
            limits[name] = low, high
    return limits


def _failed_by(model: Structure, data: Data, name: str) -> Bools:
    """The failures that only components with the parameter `name` can have produced."""
    owners = model.owners(name)
    if set(owners) >= set(model.mortal):
        return ~data.is_censored
    return ~data.is_censored & np.isin(data.component - 1, owners)
