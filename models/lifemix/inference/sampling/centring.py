"""Partial centring: how far to centre each lot's random shift.

A shift that its data hardly inform is best sampled in units of the lots' sd, and a well-informed
one as it is. The other choice makes a funnel, in which NUTS diverges.
"""

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.target import Target

_LOW_SD = 0.1  # the quantile of the sd at which to judge, since a funnel's neck does the harm
_STEP = 1e-4  # of a central difference, in units of the lots' sd


def lot_powers(target: Target, points: Floats) -> Floats:
    """For each lot, the power of the sd to measure it in: its prior's share of its precision.

    `points` are posterior draws, in coordinates in which every power is 1.
    """
    model, middle = target.model, np.median(points, axis=0)
    lots = [model.effects.by_name[name] for name in model.effects.lots]
    places = [model.free.index(lot.name) for lot in lots]
    steps = _STEP * np.eye(target.dim)[places]
    ahead, behind = (target.log_likelihood(middle + each, 1).gradient for each in (steps, -steps))
    curvature = (behind - ahead)[np.arange(len(lots)), places] / (2 * _STEP)
    drawn, there = (model.values(target.to_natural(each)) for each in (points, middle))
    ratios = [np.quantile(drawn[str(x.sd_name)], _LOW_SD) / there[str(x.sd_name)] for x in lots]
    return np.asarray(1 / (1 + np.fmax(curvature, 0.0) * np.square(ratios)))
