"""The expected Fisher information of a life test.

For any model, the information is the sum over the kinds of failure of the integral of
(d log h)(d log h)' h(t) N(t) dt. Here h is that kind's hazard in the whole model, and N(t) is the
expected number of units on test at age t. The derivatives are those of the compiled likelihood.
"""

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.planning.base import Setting
from lifemix.rows.observed import Observed
from lifemix.rows.samples import Samples
from lifemix.rows.schemes.built_in import Type1

# The integral is taken over log age, by Gauss-Legendre on panels whose edges are quantiles of each
# component. The edges are given as log cumulative hazards. Early ones are counted down from the
# end of the test or from the component's characteristic life, whichever comes first; the share of
# its failures that they leave out is exp(-22).
_EARLY_EDGES = -np.array([22.0, 16.0, 11.5, 8.0, 5.5, 3.5, 2.0, 0.9, 0.0])
_LATE_EDGES = np.array([0.7, 1.4, 2.0, 2.7, 3.4])  # survival is 1e-13 at the last
_FAR_EDGES = np.array([4.1, 4.8, 5.5])  # for the mean duration of a test with no time limit
_NODES, _WEIGHTS = np.add(np.polynomial.legendre.leggauss(5), [[1], [0]]) / 2
_AGES = 1e-300, 1e300  # what a float can hold


class FailureQuadrature:
    """A quadrature rule over one unit's age at failure, up to the age `end`.

    `ages` and `log_sf` are (draw, node). `chances` adds an axis for the kind of failure, and holds
    the chance of failing at that node in that way. `scores` adds another for the parameter, and
    holds the gradient of the log hazard. The ages by which `shares` fail are further panel edges.
    """

    def __init__(
        self, setting: Setting, theta: Floats, end: float, shares: Floats | None = None
    ) -> None:
        model = setting.model
        edges = _panel_edges(setting.curves, theta, end, shares)
        widths = np.diff(edges)[..., None]
        ages = np.exp(edges[:, :-1, None] + widths * _NODES).reshape(len(theta), -1)
        steps = (widths * _WEIGHTS).reshape(ages.shape) * ages
        labels = [j + 1 for j in model.mortal] if setting.labelled and model.k > 1 else [0]
        surviving = _log_likelihood(setting, theta, ages, None)
        failing = np.stack([_log_likelihood(setting, theta, ages, j) for j in labels], axis=2)
        with np.errstate(all="ignore"):
            chances = np.exp(failing[..., 0]) * steps[..., None]
            scores = failing[..., 1:] - surviving[:, :, None, 1:]
            # Outside the support, or past the range of a float, a node counts for nothing.
            counts = np.isfinite(chances + scores.sum(axis=-1)) & (chances > 0)
        chances[~counts], scores[~counts] = 0.0, 0.0
        self.ages, self.log_sf, self.chances, self.scores = ages, surviving[..., 0], chances, scores


def type1_information(setting: Setting, theta: Floats, duration: float) -> Floats:
    """The expected information of one unit in a Type-I test, as (draw, parameter, parameter).

    The parameters are in their unconstrained coordinates.
    """
    rule = FailureQuadrature(setting, theta, duration)
    weighted = rule.scores * np.sqrt(rule.chances)[..., None]
    flat = weighted.reshape(len(weighted), -1, weighted.shape[-1])
    return np.asarray(flat.swapaxes(1, 2) @ flat)


def _panel_edges(curves: Curves, theta: Floats, end: float, shares: Floats | None) -> Floats:
    """The edges of the quadrature's panels as rising log ages, one row a draw."""
    late = _LATE_EDGES if np.isfinite(end) else np.concatenate([_LATE_EDGES, _FAR_EDGES])
    edges = [] if shares is None else [curves.quantile(theta, shares)]
    with np.errstate(all="ignore"):
        for j in curves.model.mortal:
            last = np.log(np.maximum(-curves.logsf(theta, end, j + 1), 1e-250))
            log_hazards = np.hstack([np.minimum(last, 0) + _EARLY_EDGES, np.minimum(last, late)])
            hazards = np.exp(log_hazards)
            edges.append(curves.invert(theta, np.log(-np.expm1(-hazards)), -hazards, j + 1))
        ages = np.clip(np.hstack(edges), _AGES[0], min(end, _AGES[1]))
        logs = np.sort(np.log(np.fmax(ages, _AGES[0])), axis=1)
    # A short test ends before the late edges, which would then be panels of no width.
    return logs[:, np.append(True, (np.diff(logs) > 0).any(axis=0))] if np.ptp(logs) else logs


def _log_likelihood(setting: Setting, theta: Floats, ages: Floats, label: int | None) -> Floats:
    """One unit's log-likelihood and its gradient at each age, as (draw, node, 1 + parameter).

    The unit fails with this `label`, or survives if that is None.
    """
    times = ages.reshape(-1, 1)
    seen = Observed(
        lower=times,
        upper=np.full(times.shape, np.inf) if label is None else times,
        withdrawn=np.zeros(times.shape, dtype=bool),
        entry=np.zeros(1),
        covariates=setting.at_test_condition(Type1(1, 1.0)).covariates,
    )
    target = Target(setting.model, Samples(seen, np.full(times.shape, label or 0)))
    points = np.repeat(target.to_free(theta), ages.shape[1], axis=0)
    found = target.log_likelihood(points, 1, sample=np.arange(len(points)))
    return found.packed.reshape(*ages.shape, -1)
