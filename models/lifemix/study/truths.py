"""The true values that an arm's estimates are judged against."""

from __future__ import annotations

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.inference.conditions import at_condition
from lifemix.inference.quantities import quantity_values
from lifemix.model.symmetry import exchangeable_groups, permute, rising_order
from lifemix.study.samples import true_points
from lifemix.study.specification import BLOCK, Arm


def numbered_truth(arm: Arm) -> dict[str, float]:
    """The truth as the estimates number it: exchangeable components by rising median life."""
    model, theta = arm.model, arm.point
    groups = [] if arm.labelled else exchangeable_groups(model)
    if not groups:
        return dict(arm.truth)
    order = rising_order(groups, Curves(model).median_life(theta)[0])
    numbered = dict(zip(model.free, permute(model, theta, order).tolist(), strict=True))
    return {name: numbered[name] for name in arm.truth}


def true_quantities(arm: Arm, reps: int = 1) -> Floats:
    """(replication, quantity). With random lots they are those of a lot drawn for each."""
    model, options, theta = arm.model, arm.options, arm.point[None]
    if options.quantities and model.effects.has_lots:
        theta = np.vstack([true_points(arm, block)[0] for block in range(-(-reps // BLOCK))])[:reps]
    if options.quantities and model.effects:
        model, theta, _ = at_condition(model, options.given or {}, theta, arm.point, options)
    values = quantity_values(model, options.quantities, theta)
    return np.broadcast_to(values, (reps, len(options.quantities)))


def true_values(arm: Arm, reps: int) -> dict[str, Floats]:
    """Of all that a study reports, in each replication. The lots' own shifts are left out."""
    parameters = {name: np.full(reps, value) for name, value in numbered_truth(arm).items()}
    return parameters | dict(zip(arm.options.quantities, true_quantities(arm, reps).T, strict=True))
