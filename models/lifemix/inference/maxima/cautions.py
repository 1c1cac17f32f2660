"""Why the standard errors of a true maximum may still mislead."""

from __future__ import annotations

import math

import numpy as np

from lifemix.caveats.nonregular import AbruptEnd
from lifemix.caveats.weakly_identified import ChanceCluster, OpenProfile
from lifemix.errors import Caveat
from lifemix.inference.maxima.maximum import Maximum
from lifemix.inference.maxima.profile import profile_intervals
from lifemix.inference.search.curvature import critical_z, standard_errors
from lifemix.inference.search.edges import abrupt_components
from lifemix.inference.search.optimise import likelihood_of, maximise
from lifemix.inference.search.spikes import failures_explained, narrow_components
from lifemix.model.matching import is_unassigned
from lifemix.rows.table import Data

_LEVEL = 0.95  # fixed, so that the warning does not depend on --level
_LOPSIDED = 2.0  # a profile interval that reaches this many times as far as Wald's discredits it


def interior_caveats(maximum: Maximum, data: Data) -> list[Caveat]:
    checks = (_chance_cluster, _abrupt_end, _open_towards_long_lives)
    return [caveat for check in checks for caveat in check(maximum, data)]


def _chance_cluster(maximum: Maximum, data: Data) -> list[Caveat]:
    """A cluster just too large to be a spike turns up somewhere in most long lists of failures."""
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
    model = maximum.target.model
    abrupt = abrupt_components(model, maximum.theta) if data.is_exact.any() else []
    if not abrupt:
        return []
    names = tuple(n for j in abrupt for n in model.component_names[j] if n in model.free)
    families = tuple(dict.fromkeys(model.components[j].name for j in abrupt))
    return [AbruptEnd(families, names).caveat()]


def _open_towards_long_lives(maximum: Maximum, data: Data) -> list[Caveat]:
    """Under right truncation the likelihood levels off at long lives, which Wald intervals miss."""
    if not np.isfinite(data.horizon).all():
        return []
    target, model = maximum.target, maximum.target.model
    peak = maximise(likelihood_of(target), maximum.point[None], iterations=0)
    ends = profile_intervals(target, data, peak, _LEVEL)[0]
    errors = standard_errors(target, peak.points, peak.hessians)[0]
    reach = ends[:, 1] - target.to_reported(maximum.point)
    is_open = reach > _LOPSIDED * critical_z(_LEVEL) * errors
    is_open |= (ends == np.array([model.bounds(name) for name in model.reported])).any(axis=1)
    names = tuple(name for name, flag in zip(model.reported, is_open, strict=True) if flag)
    return [OpenProfile(names, _LEVEL).caveat()] if names else []
