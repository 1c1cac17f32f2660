"""Profile likelihood intervals, with both ends for every parameter found at once.

A quadratic penalty holds a parameter near a trial value. Wherever the penalised maximum lands is
exactly a point of the profile, so the one compiled likelihood serves for all parameters. The search
for one end of one interval is called a walk.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.target import Target
from lifemix.inference.differences import differences, steps_for
from lifemix.inference.quantities import Name, Quantity, bounds_of, values_of
from lifemix.inference.search.curvature import critical_z
from lifemix.inference.search.edges import at_edges
from lifemix.inference.search.optimise import Maxima, Objective, Quadratic, maximise, solve_definite
from lifemix.inference.search.spikes import collapsed, narrow_components, spikes
from lifemix.model.coordinates import Coordinates
from lifemix.model.support_limits import support_limits
from lifemix.rows.samples import Samples
from lifemix.rows.table import Data

_FAR = 30.0  # on the scale of logs or log odds: an end not found by here is open
_ROUNDS = 100  # of steps outwards; an end that is not found by then is left blank
_NEAR_AN_EDGE = 1e-6  # a short climb gets no nearer


# The link function of each walk's parameter, such as its log, at that walk's unconstrained point.
Link = Callable[[Floats, Ints], Quadratic]


def profile_intervals(
    target: Target,
    data: Data | Samples,
    peaks: Maxima,
    level: float,
    quantities: Sequence[Quantity] = (),
    sample: Ints | None = None,
) -> Floats:
    """Profile likelihood intervals, as (peak, reported parameter or quantity, end).

    The drop in log-likelihood is measured from `peaks.values`. An open end is the parameter's own
    bound, and an end that could not be found is NaN.
    """
    model, critical = target.model, critical_z(level)
    sample = np.zeros(len(peaks.values), dtype=int) if sample is None else sample

    def rows(sample: int) -> Data:
        return data if isinstance(data, Data) else data.data(sample)

    link = _parameter_link(target)
    ends = _ProfileSearch(target, rows, peaks, sample, model.reported, link).run(critical)
    if quantities:
        link = _quantity_link(target, quantities, np.median(steps_for(peaks.hessians), axis=0))
        with np.errstate(all="ignore"):
            further = _ProfileSearch(target, rows, peaks, sample, quantities, link).run(critical)
        ends = np.concatenate([ends, further], axis=1)
    if model.has_moving_support:
        for i, theta in enumerate(target.to_natural(peaks.points)):
            own_rows = rows(sample[i])
            for name, limits in support_limits(model, own_rows).items():
                own = ends[i, model.reported.index(name)]
                own.clip(*limits, out=own)
            if at_edges(model, own_rows, theta)[0].any():  # there the statistic is not chi-squared
                ends[i] = np.nan
    return ends


def _parameter_link(target: Target) -> Link:
    """Each reported parameter's log or log odds, as a function of the unconstrained point u.

    All have the form  own·u − log Σ exp(other·u) − log_time × exp(exponent·u).
    """
    model, names, coordinates = target.model, target.model.reported, Coordinates.of(target.model)

    def axis(name: str | None) -> Floats:
        return np.array([float(name == each) for each in model.free])

    weights = [name for name in names if name in model.weights]
    others = np.zeros((len(names), max(len(weights), 1), len(model.free)))
    is_term = np.zeros(others.shape[:2], dtype=bool)  # (parameter, term of the sum)
    is_term[:, 0] = True
    for i in range(len(weights)):
        others[i], is_term[i] = [axis(name) for name in weights], np.arange(len(weights)) != i
    exponent_of = dict(zip(model.free, coordinates.exponents, strict=True))
    exponents = np.array([axis(exponent_of.get(name)) for name in names])
    log_times = math.log(model.time_scale) * exponents.sum(axis=1)
    owns = np.array([axis(name) for name in names])
    if coordinates.nested:
        owns = owns @ np.linalg.inv(coordinates.shear(target.settings[0]))
        owns /= np.abs(owns).max(axis=1, keepdims=True).clip(1.0)

    def link(points: Floats, which: Ints) -> Quadratic:
        own, other, exponent = owns[which], others[which], exponents[which]
        terms = np.where(is_term[which], (other @ points[..., None])[..., 0], -np.inf)
        total = np.logaddexp.reduce(terms, axis=1)
        shares = np.exp(terms - total[:, None])[..., None] * other
        mean = shares.sum(axis=1)
        shift = log_times[which] * np.exp((exponent * points).sum(axis=1))
        return Quadratic(
            (own * points).sum(axis=1) - total - shift,
            own - mean - shift[:, None] * exponent,
            _outer(mean) - shares.swapaxes(1, 2) @ other - shift[:, None, None] * _outer(exponent),
        )

    return link


def _quantity_link(target: Target, quantities: Sequence[Quantity], steps: Floats) -> Link:
    """Each quantity's log, and for a reliability minus the log of its cumulative hazard."""

    def values(u: Floats, which: Ints) -> Floats:
        theta, found = target.to_natural(u), np.empty(u.shape[:-1])
        for i, quantity in enumerate(quantities):
            logs = quantity.logs(target.model, theta[which == i])
            found[which == i] = -np.log(-logs) if quantity.bounds[1] == 1 else logs
        return found

    return lambda points, which: differences(lambda u: values(u, which), points, steps)


class _ProfileSearch:
    """The state of every walk: a safeguarded Newton search for one end of one interval.

    Distances are from the peak, on the link scale, where `unit` is about one standard error. `near`
    and `far` bracket the end, and `tried` is the distance to try next.
    """

    def __init__(
        self,
        target: Target,
        rows: Callable[[int], Data],
        peaks: Maxima,
        sample: Ints,
        names: Sequence[Name],
        link: Link,
    ) -> None:
        self.target, self.rows, self.names, self.link = target, rows, names, link
        shape = (len(peaks.values), len(names), 2)
        peak, self.which, side = (index.ravel() for index in np.indices(shape))
        self.sign, self.height, self.sample = 2.0 * side - 1, peaks.values[peak], sample[peak]
        self.limit = bounds_of(target.model, names)[self.which, side]
        self.inside = peaks.points[peak]  # the furthest point known to be high enough
        self.origin, slope, _ = self.link(self.inside, self.which)
        solved, is_curved = solve_definite(-peaks.hessians[peak], slope)
        self.unit = np.sqrt(np.where(is_curved, (solved * slope).sum(axis=1), 0.04).clip(0, 1))
        self.stiffness = 100 / self.unit**2
        self.near, self.far = np.zeros(peak.size), np.full(peak.size, np.inf)
        self.tried, self.ends = 0.7 * self.unit, np.full(peak.size, np.nan)
        self.frozen = np.zeros(self.inside.shape, dtype=bool)
        self.ends_at_edge = np.zeros(peak.size, dtype=bool)  # `far` is at an edge of the support

    def run(self, critical: float) -> Floats:
        """The ends (peak, name, end), where the likelihood ratio statistic is `critical`²."""
        active: Ints = np.arange(self.ends.size)
        for _ in range(_ROUNDS):
            if active.size:
                active = self._advance(active, critical)
        return self.ends.reshape(-1, len(self.names), 2)

    def _advance(self, active: Ints, critical: float) -> Ints:
        """Try one more distance on each walk, and give those that must go on."""
        objective = self._penalised(active)
        found = maximise(objective, self.inside[active], iterations=40, tolerance=1e-9)
        is_repeated = self._freeze_spikes(active, found)
        repeated = active[is_repeated]
        active, found = active[~is_repeated], found.take(~is_repeated)
        tried, stiffness, unit = self.tried[active], self.stiffness[active], self.unit[active]
        with np.errstate(all="ignore"):
            reached = self.link(found.points, self.which[active]).value - self.origin[active]
            slack = tried - self.sign[active] * reached
            fall = self.height[active] - found.values - stiffness * slack**2 / 2
            root = np.sqrt(2 * np.maximum(fall, 0))  # nearly linear in the distance
            newton = tried + (critical - root) * root / (stiffness * slack)
        is_blocked = self._at_an_edge(active, found) & (root < critical)
        newton[is_blocked | (np.abs(slack) > unit)] = np.nan  # the climb fell short of `tried`
        is_inside = (root < critical) & ~is_blocked
        self.ends_at_edge[active] = np.where(is_inside, self.ends_at_edge[active], is_blocked)
        self.inside[active[is_inside]] = found.points[is_inside]
        near = np.where(is_inside, tried, self.near[active])
        far = np.where(is_inside, self.far[active], tried)
        # A profile that stays above the cut-off all the way to an edge of the support is open.
        is_endless = self.ends_at_edge[active] & (far - near < 0.02 * unit)
        # A long step may have fallen off the ridge. If so the bracket closes on no end: reopen it.
        far[(far - near < 0.02 * unit) & (root < critical - 0.1)] = np.inf
        self.near[active], self.far[active] = near, far
        self.tried[active] = _next_distance(newton, near, far, unit)
        # Where the profile is flat it is less accurate, so a narrow bracket loosens the tolerance.
        is_end = np.abs(root - critical) < np.where(far - near < 1e-4 * unit, 1e-2, 1e-6)
        is_end &= ~is_blocked
        is_open = is_endless | (is_inside & (tried > _FAR + np.abs(self.origin[active])))
        values = values_of(self.target.model, self.names, self.target.to_natural(found.points))
        self.ends[active[is_end]] = values[is_end, self.which[active[is_end]]]
        self.ends[active[is_open]] = self.limit[active[is_open]]
        return np.concatenate([active[~is_end & ~is_open], repeated])

    def _penalised(self, active: Ints) -> Objective:
        """The log-likelihood, less the penalty that holds each walk at the distance to try."""
        centres = self.origin + self.sign * self.tried

        def objective(points: Floats, index: Ints) -> Quadratic:
            own = active[index]
            jet = self.target.log_likelihood(points, 2, sample=self.sample[own])
            link = self.link(points, self.which[own])
            gap, moves = link.value - centres[own], ~self.frozen[own]
            force = self.stiffness[own] * gap
            bend = self.stiffness[own, None, None] * _outer(link.gradient)
            hessian = jet.hessian - bend - force[:, None, None] * link.hessian
            return Quadratic(
                jet.value - force * gap / 2,
                (jet.gradient - force[:, None] * link.gradient) * moves,
                np.where(_outer(moves), hessian, -np.eye(self.target.dim)),
            )

        return objective

    def _at_an_edge(self, active: Ints, found: Maxima) -> Bools:
        model, is_there = self.target.model, np.zeros(active.size, dtype=bool)
        for i in np.flatnonzero(~found.converged & model.has_moving_support):
            rows, theta = self.rows(self.sample[active[i]]), self.target.to_natural(found.points[i])
            is_there[i] = at_edges(model, rows, theta, _NEAR_AN_EDGE)[0][0]
        return is_there

    def _freeze_spikes(self, active: Ints, found: Maxima) -> Bools:
        """Fix any component that became a spike at its last values. Says which walks had one."""
        model, is_new = self.target.model, np.zeros(active.size, dtype=bool)
        if model.k == 1:
            return is_new
        theta = self.target.to_natural(found.points)
        narrow = narrow_components(model, theta)
        is_collapse = collapsed(model, theta, found.converged)
        for i in np.flatnonzero(narrow.any(axis=1)):
            walk, j = active[i], int(narrow[i].argmax())
            names = (*model.component_names[j], *model.own_coefficients(j))
            held = set(names) - {self.names[self.which[walk]], *model.shared}
            frozen = self.frozen[walk] | [name in held for name in model.free]
            if (frozen == self.frozen[walk]).all():
                continue
            if is_collapse[i] or spikes(model, self.rows(self.sample[walk]), theta[i])[0]:
                self.frozen[walk], self.far[walk], is_new[i] = frozen, np.inf, True
        return is_new


def _next_distance(newton: Floats, near: Floats, far: Floats, unit: Floats) -> Floats:
    """Newton's step if it is safe; else bisection, or a step outwards without a bracket."""
    reach = np.minimum(far, near + 0.7 * unit + 0.4 * near)
    fallback = np.where(reach < far, reach, (near + reach) / 2)
    return np.where((newton > near) & (newton < reach), newton, fallback)


def _outer(vectors: Floats | Bools) -> Floats:
    return np.asarray(vectors[:, :, None] * vectors[:, None, :])
