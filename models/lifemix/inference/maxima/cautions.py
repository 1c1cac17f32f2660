"""The warnings about a maximum likelihood estimate.

Without an interior maximum, a warning says which boundary the best point nears. With one, the
warnings say why its standard errors may still mislead.
"""

import itertools
import math

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.mle_at_boundary import MaximumOnEdge, NoInteriorMaximum
from lifemix.caveats.nonregular import AbruptEnd
from lifemix.caveats.weakly_identified import ChanceCluster, OpenProfile
from lifemix.engine.curves import Curves
from lifemix.errors import Caveat
from lifemix.inference.maxima.maximum import Maximum
from lifemix.inference.maxima.profile import profile_intervals
from lifemix.inference.quantities import bounds_of
from lifemix.inference.search.curvature import (
    FLAT_CURVATURE,
    critical_z,
    is_interior,
    standard_errors,
)
from lifemix.inference.search.edges import abrupt_components, at_edges
from lifemix.inference.search.matrices import eigen
from lifemix.inference.search.optimise import likelihood_of, maximise
from lifemix.inference.search.spikes import failures_explained, narrow_components
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.model.starts import overlapping_points
from lifemix.rows.table import Data

_FAR = 4.0  # from an ordinary value, in logs or log odds: a factor of 50
_NO_UNITS = 1e-3  # a component that accounts for less of a unit than this is empty
_LEVEL = 0.95  # fixed, so that the warning does not depend on --level
_MOST_ASYMMETRY = 2.0  # warn if the profile reaches this many times as far up as Wald's interval


def caveats_about(maximum: Maximum, data: Data) -> list[Caveat]:
    """Every warning that a maximum calls for, whether it is interior or not."""
    if not maximum.is_interior:
        return [boundary_caveat(maximum, data)]
    checks = (_chance_cluster, _abrupt_end, _open_profile)
    return [caveat for check in checks for caveat in check(maximum, data)]


def boundary_caveat(maximum: Maximum, data: Data) -> Caveat:
    """The warning for a `maximum` that is not interior."""
    model, theta = maximum.target.model, maximum.theta
    if at_edges(model, data, theta)[0].any():
        return MaximumOnEdge().caveat()
    vanishing, without_failures = _empty_components(model, data, theta)
    empty = [*vanishing, *without_failures]
    pairs = _coinciding(model, data, theta, [j for j in model.mortal if j not in empty])
    is_truncated = bool(np.isfinite(data.horizon).all())
    weights_cancel = bool(is_truncated and model.has_immortals and model.remainder)
    explained = {name for j in empty for name in model.own_unknowns(j)}
    explained |= set(model.weights) if vanishing or pairs or weights_cancel else set()
    limits, steady, on_ridge = _limits(maximum, data, explained)
    local = maximum.others.values[is_interior(maximum.others)]
    return NoInteriorMaximum(
        vanishing=tuple((j + 1, model.weights[j], tuple(model.own_unknowns(j))) for j in vanishing),
        without_failures=tuple((j + 1, tuple(model.own_unknowns(j))) for j in without_failures),
        coinciding=tuple((i + 1, j + 1, model.weights[i], model.weights[j]) for i, j in pairs),
        cancelled=tuple(n for n in model.weights if weights_cancel and n in model.reported),
        limits=limits,
        steady=steady,
        on_ridge=on_ridge,
        is_unbounded=maximum.is_unbounded,
        is_truncated=is_truncated,
        local_maximum_below=float(maximum.log_likelihood - local.max()) if local.size else None,
    ).caveat()


def _empty_components(model: Model, data: Data, theta: Floats) -> tuple[list[int], list[int]]:
    """The components whose weight is all but zero, and the others that explain no failure."""
    values, failures = model.values(theta), failures_explained(model, data, theta)[0]
    units = data.count.sum()
    vanishing = [j for j, name in enumerate(model.weights) if values[name] * units < _NO_UNITS]
    others = [j for j in range(model.k) if j not in vanishing and model.own_unknowns(j)]
    return vanishing, [j for j in others if model.k > 1 and failures[j] < _NO_UNITS]


def _coinciding(
    model: Model, data: Data, theta: Floats, components: list[int]
) -> list[tuple[int, int]]:
    """The pairs of `components` whose quantiles agree to 1% of their spread."""
    if data.is_labelled or not model.remainder:
        return []
    curves = Curves(model)
    with np.errstate(all="ignore"):
        logs = {j: np.log(curves.quantile(theta, [0.1, 0.5, 0.9], j + 1)[0]) for j in components}
        return [
            (i, j)
            for i, j in itertools.combinations(components, 2)
            if np.abs(logs[i] - logs[j]).max() < 0.01 * np.ptp(logs[i])
        ]


def _limits(
    maximum: Maximum, data: Data, explained: set[str]
) -> tuple[tuple[tuple[str, float], ...], tuple[tuple[str, int, str, float], ...], tuple[str, ...]]:
    """The parameters, other than the `explained` ones, that have no finite estimate.

    Gives three fields of `NoInteriorMaximum`: the bound that each diverging parameter nears, the
    products or ratios of two that stay constant, and the parameters that lie on a flat ridge. All
    are read from the directions in which the log-likelihood has no curvature.
    """
    target, theta = maximum.target, maximum.theta
    model, names = target.model, target.model.free
    curvatures, axes = eigen(-maximum.hessian)
    flat = axes[:, curvatures <= max(10 * FLAT_CURVATURE, curvatures[0])]
    ordinary = overlapping_points(model, data, np.ones((1, model.k)))[0]
    with np.errstate(all="ignore"):
        away = maximum.point - target.to_free(ordinary)
    is_flat = np.square(flat).sum(axis=1) > 0.01
    involved = [i for i, name in enumerate(names) if name not in explained]
    running = [i for i in involved if abs(away[i]) > _FAR and (is_flat[i] or maximum.is_unbounded)]
    steady = tuple(
        (names[i], power, names[j], float(theta[i] * theta[j] ** power))
        for i, j in itertools.combinations(running, 2)
        for power in (1, -1)
        if model.bounds(names[i]) == model.bounds(names[j]) == (0, math.inf)
        and np.square(flat[i] + power * flat[j]).sum() < 1e-4
    )
    limits = tuple((names[i], model.bounds(names[i])[int(away[i] > 0)]) for i in running)
    return limits, steady, tuple(names[i] for i in involved if is_flat[i] and i not in running)


def _chance_cluster(maximum: Maximum, data: Data) -> list[Caveat]:
    """Warn if a narrow component gains less log-likelihood than BIC charges for it.

    A cluster just too large to be a spike turns up somewhere in most long lists of failures.
    """
    target, others = maximum.target, maximum.others
    model = target.model
    if not (others.values.size and is_unassigned(model, data)):
        return []
    narrow = narrow_components(model, target.to_natural(np.vstack([maximum.point, others.points])))
    if not narrow[0].any():
        return []
    j, explained = int(narrow[0].argmax()), failures_explained(model, data, maximum.theta)[0]
    gain = maximum.log_likelihood - others.values[~narrow[1:].any(axis=1)].max(initial=-np.inf)
    # The price that BIC sets on a component's three parameters, and on its coefficients.
    price = (3 + len(model.own_coefficients(j))) / 2 * math.log(explained.sum())
    if explained[j] > 0.1 * explained.sum() or gain > price:
        return []
    counts = float(explained[j]), float(explained.sum())
    return [ChanceCluster(j + 1, model.component_names[j], *counts, float(gain)).caveat()]


def _abrupt_end(maximum: Maximum, data: Data) -> list[Caveat]:
    """Warn if an estimated end of a support makes the likelihood non-regular."""
    model = maximum.target.model
    abrupt = abrupt_components(model, maximum.theta) if data.is_exact.any() else []
    if not abrupt:
        return []
    names = tuple(n for j in abrupt for n in model.component_names[j] if n in model.free)
    families = tuple(dict.fromkeys(model.components[j].name for j in abrupt))
    return [AbruptEnd(families, names).caveat()]


def _open_profile(maximum: Maximum, data: Data) -> list[Caveat]:
    """Warn if a profile interval is open, or reaches much further up than Wald's.

    Under right truncation the likelihood levels off at long lives, which Wald intervals miss.
    """
    if not np.isfinite(data.horizon).all():
        return []
    target, model = maximum.target, maximum.target.model
    peak = maximise(likelihood_of(target), maximum.point[None], iterations=0)
    ends = profile_intervals(target, data, peak, _LEVEL)[0]
    errors = standard_errors(target, peak.points, peak.hessians)[0]
    reach = ends[:, 1] - target.to_reported(maximum.point)
    is_open = reach > _MOST_ASYMMETRY * critical_z(_LEVEL) * errors
    is_open |= (ends == bounds_of(model, model.reported)).any(axis=1)
    names = tuple(name for name, flag in zip(model.reported, is_open, strict=True) if flag)
    return [OpenProfile(names, _LEVEL).caveat()] if names else []
