"""Initial values for the coefficients of effects."""

from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.model.effects import is_life
from lifemix.model.spec import Model
from lifemix.rows.table import Data

_ROUNDS = 12  # of imputing the survivors' lives; enough for an initial value
_MOST_ROWS = 5000  # of failures and of survivors, evenly spaced
_LEAST_LOT_SD = 0.1  # nearer 0, a start lies in the neck of Neal's funnel
_MOST_DENSE = 80  # columns; so many come from a factor, whose columns are nearly all zeros


def at_reference(model: Model, data: Data) -> tuple[Data, dict[str, float]]:
    """The rows with their ages converted to the reference condition, and the coefficients used.

    The coefficients come from one rough regression of log life for all components together.
    """
    on_life = [each for each in model.effects.coefficients if is_life(each.target)]
    if not on_life:
        return data, {}
    design = np.array(model.effects.design(data.covariates, data.row))
    first = {each.column: each for each in reversed(on_life)}
    known = {c: model.fixed[each.name] for c, each in first.items() if each.name in model.fixed}
    slopes = np.zeros(len(design))
    slopes[list(known)] = list(known.values())
    if unknown := [column for column in first if column not in known]:
        spreads = np.array([first[column].spread for column in unknown])
        scaled = design[unknown] / spreads[:, None]
        slopes[unknown] = _regression(data, slopes @ design, scaled) / spreads
    speed = np.exp(-np.clip(slopes @ design, -50, 50))
    horizon = None if data.right_truncation is None else data.right_truncation * speed
    times = {name: getattr(data, name) * speed for name in ("lower", "upper", "entry")}
    found = {each.name: float(slopes[each.column]) for each in on_life}
    for each in on_life:
        if each.target != "life" and f"life:{each.suffix}" in found:  # the shared one has it
            found[each.name] = 0.0
    for sd in {each.sd_name for each in on_life if each.sd_name}:
        shifts = [found[each.name] for each in on_life if each.sd_name == sd]
        found[sd] = max(float(np.std(shifts)), _LEAST_LOT_SD)
    return replace(data, right_truncation=horizon, scheme=None, **times), found


def _regression(data: Data, offset: Floats, columns: Floats) -> Floats:
    """Rough slopes of log life by least squares, with the survivors' lives imputed in rounds."""
    rows = np.flatnonzero(data.rough_ages > 0)
    survivors = rows[data.is_censored[rows]]
    kinds = [survivors, np.setdiff1d(rows, survivors, assume_unique=True)]
    steps = [1 + each.size // _MOST_ROWS for each in kinds]
    rows = np.concatenate([each[::step] for each, step in zip(kinds, steps, strict=True)])
    censored = data.is_censored[rows]
    if censored.all():
        return np.zeros(len(columns))
    seen = np.log(data.rough_ages[rows]) - offset[rows]
    x = np.vstack([np.ones(rows.size), columns[:, rows]])
    ridge = np.diag([0.0] + [0.1] * len(columns))
    count = data.count[rows] * np.where(censored, *steps).astype(float)
    logs, weights = seen, np.where(censored, 0.0, count)
    if len(x) > _MOST_DENSE:
        from scipy import sparse

        x = sparse.csr_array(x)
    for _ in range(_ROUNDS):
        fit = np.linalg.solve((x * weights) @ x.T + ridge, (x * weights) @ logs)
        expected = fit @ x
        scale = max(0.55 * np.sqrt(np.average((logs - expected) ** 2, weights=weights)), 0.02)
        # Under logistic errors, the mean of what lies beyond z.
        z = np.clip((seen - expected) / scale, -30, 30)
        beyond = z + np.logaddexp(0, -z) * (1 + np.exp(z))
        logs = np.where(censored, np.maximum(expected + scale * beyond, seen), seen)
        weights = np.where(censored, count / (1 + np.exp(-z)), count)
    return np.asarray(fit[1:])
