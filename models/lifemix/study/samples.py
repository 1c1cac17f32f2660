"""A study's simulated samples, their true values, and which of them have no posterior."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.errors import InputError, NoEstimateError
from lifemix.inference.conditions import at_condition
from lifemix.inference.propriety import lacks_own_failures, require_proper
from lifemix.inference.quantities import quantity_values
from lifemix.inference.simulation import simulate_tests, with_new_lots
from lifemix.model.spec import Model
from lifemix.model.symmetry import exchangeable_groups, permute, rising_order
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data
from lifemix.study.specification import BLOCK, Arm, digest

_FEW = 3  # counts of failures from here up are taken to be alike in whether a posterior exists


def _true_points(arm: Arm, block: int) -> tuple[Floats, np.random.Generator]:
    """Each sample's true parameters, with new random lots, and the generator for its lives."""
    rng = np.random.default_rng([arm.options.seed, int(digest(arm.cell), 16), block])
    return with_new_lots(arm.model, np.tile(arm.point, (BLOCK, 1)), rng), rng


def simulate(arm: Arm, block: int) -> Samples:
    """One block of samples. They depend only on the seed, the scheme and the true values."""
    theta, rng = _true_points(arm, block)
    return simulate_tests(arm.model, theta, arm.scheme, rng, arm.labelled)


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
    """The quantities' true values (replication, quantity). Random lots are drawn anew for each."""
    model, options, theta = arm.model, arm.options, arm.point[None]
    if options.quantities and model.effects.has_lots:
        blocks = range(math.ceil(reps / BLOCK))
        theta = np.vstack([_true_points(arm, block)[0] for block in blocks])[:reps]
    if options.quantities and model.effects:
        model, theta, _ = at_condition(model, options.given or {}, theta, arm.point, options)
    values = quantity_values(model, options.quantities, theta)
    return np.broadcast_to(values, (reps, len(options.quantities)))


def unusable_causes(model: Model, samples: Samples) -> list[str | None]:
    """For each sample, why it cannot be fitted (endless test, improper posterior), or None."""
    causes: list[str | None] = [
        None if ended else "never_ended" for ended in samples.observed.ended
    ]
    if model.has_proper_priors:
        return causes
    counts, is_lacking = samples.failures(model.k), lacks_own_failures(model, samples)
    is_empty = samples.lacks_failures(model.mortal, model.k)
    survivors = samples.observed.lower.shape[1] - counts.sum(axis=1, keepdims=True)
    # The propriety check is slow and depends on small counts, so it runs once for each pattern.
    kinds = np.minimum(np.hstack([counts, survivors]), _FEW)
    is_proper: dict[bytes, bool] = {}
    for i in np.flatnonzero(samples.observed.ended):
        kind = kinds[i].tobytes()
        if not is_lacking[i] and kind not in is_proper:
            is_proper[kind] = _impropriety(model, samples.data(int(i))) is None
        if is_lacking[i] or not is_proper[kind]:
            causes[i] = "empty_component" if is_empty[i] else "improper_posterior"
    return causes


def _impropriety(model: Model, data: Data) -> NoEstimateError | None:
    """The error if the posterior is improper for these data, or None."""
    try:
        require_proper(model.placed(data), data)
    except NoEstimateError as error:
        return error
    return None


def require_posterior(arms: Sequence[Arm]) -> None:
    """Refuse priors under which none of a truth's first samples, in any scheme, has a posterior."""
    groups: dict[tuple[str, str | None], list[Arm]] = {}
    for arm in (arm for arm in arms if not (arm.model.has_proper_priors or arm.estimator)):
        groups.setdefault((arm.truth_name, arm.prior_name), []).append(arm)
    for (_, name), group in groups.items():
        refusal = None
        for data in chain.from_iterable(map(_first_samples, group)):
            if (refusal := _impropriety(group[0].model, data)) is None:
                break
        if refusal:
            raise InputError(f"In priors {name!r}: {refusal}")


def _first_samples(arm: Arm) -> Iterator[Data]:
    samples = simulate(arm, 0)
    return (samples.data(int(i)) for i in np.flatnonzero(samples.observed.ended)[:20])
