"""One data set's maximum likelihood estimate, or the reason why it has none."""

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.curves import Curves
from lifemix.engine.target import Target
from lifemix.errors import NoEstimateError
from lifemix.inference.search.curvature import is_interior
from lifemix.inference.search.edges import along_edges, at_edges
from lifemix.inference.search.multistart import single_component_starts, start_count
from lifemix.inference.search.numbering import by_median_life, nearest_to
from lifemix.inference.search.optimise import Maxima, likelihood_of, maximise
from lifemix.inference.search.spikes import collapsed, spikes
from lifemix.model.effect_starts import at_reference
from lifemix.model.effects import Coefficient, is_life
from lifemix.model.matching import is_unassigned
from lifemix.model.spec import Model
from lifemix.model.starts import crossover, starting_points, within_support
from lifemix.model.symmetry import exchangeable_groups
from lifemix.rows.table import Data
from lifemix.words import series

SAME_HEIGHT = 1e-6  # two climbs to one maximum end closer than this in log-likelihood
_FIRST_ITERATIONS = 25  # after them, only the promising starts go on
# Each stage: its iterations, the most starts that go on, and how far below the best they may be.
# The last stage only discards spikes.
_LATER_STAGES = ((25, 32, 10.0), (50, 16, 3.0), (150, 100, 0.0), (1000, 8, 0.0), (0, 0, 0.0))
_MOST_STALLED = 4  # climbs that are continued along an edge, each at the cost of seven searches
_LEAST_ROWS = 4  # a component that spans fewer compressed rows may be an artefact of them


@dataclass(frozen=True, eq=False)
class Maximum:
    """The highest point of a likelihood, spikes aside (see `search.spikes`).

    `point` and `hessian` are in the unconstrained coordinates of `target`.
    """

    target: Target  # of the model without its priors
    point: Floats
    hessian: Floats
    log_likelihood: float
    is_interior: bool
    is_unbounded: bool  # a component closes in on one time, and the likelihood rises without limit
    others: Maxima  # the other distinct ends of the search that are no spikes, highest first
    spike_was_higher: bool

    @property
    def theta(self) -> Floats:
        """The free parameters on their original scale."""
        return self.target.to_natural(self.point)


def find_maximum(
    model: Model, data: Data, rng: np.random.Generator, full_data: Data | None = None
) -> Maximum:
    """The maximum likelihood estimate. Priors and their bounds play no part.

    If `data` were compressed from `full_data`, the best few points are judged on the full data.
    """
    model = model.without_priors()
    _require_failures(model, data)
    _require_failures_at_each_level(model, data)
    target, groups = Target(model, data), exchangeable_groups(model, data)
    found, highest_spike = _search(target, data, rng)
    if model.has_moving_support and full_data is not None and full_data is not data:
        # The edge of a support depends on single rows, so compressed ones give only starts.
        theta = target.to_natural(found.points[:2])
        theta = np.vstack([theta, starting_points(model, data, 2, rng)])
        target, data = Target(model, full_data), full_data
        theta = within_support(model, at_reference(model, data)[0], theta)
        found, highest_spike = _climb(target, data, target.to_free(theta))
    if not found.values.size:
        raise _no_real_maximum(model, data, highest_spike)
    found = _settled_on_edges(target, data, found)
    points = by_median_life(target, groups, found.points[:1])
    points = np.vstack([points, nearest_to(model, groups, found.points[1:], points[0])])
    found = maximise(likelihood_of(target), points, iterations=2)
    if full_data is not None and full_data is not data:
        found, highest_spike = _on_full_data(target, data, full_data, found), -np.inf
    interior = is_interior(found)
    best = int(np.argmax(found.values + SAME_HEIGHT * interior))
    return Maximum(
        target,
        found.points[best],
        found.hessians[best],
        float(found.values[best]),
        bool(interior[best]),
        bool(
            data.is_exact.any()
            and collapsed(model, target.to_natural(found.points), interior)[best]
        ),
        found.take(np.arange(interior.size) != best),
        bool(highest_spike > found.values[best] + SAME_HEIGHT),
    )


def _require_failures(model: Model, data: Data) -> None:
    failures, needed = round(float(data.count[~data.is_censored].sum())), len(model.free)
    if failures < needed:
        raise NoEstimateError(
            "Maximum likelihood needs at least as many failures as free parameters. The data have "
            f"{failures}, and {model.formula} has {needed} ({', '.join(model.free)}). Fit a "
            "smaller model, give some parameters with --fix, or use a Bayesian method, in which "
            "the priors supply the rest.",
            cause="too_few_failures",
        )


def _no_real_maximum(model: Model, data: Data, highest_spike: float) -> NoEstimateError:
    """The error for a search that found only spikes, or no finite likelihood at all."""
    if highest_spike > -np.inf and model.has_moving_support and not is_unassigned(model, data):
        pairs = enumerate(model.components)
        names = [model.name_in(j, own) for j, f in pairs for own in (f.begins_at, f.ends_at) if own]
        return NoEstimateError(
            f"The likelihood of {model.formula} has no maximum: it rises without limit as the "
            "first or last possible age nears a failure, where the density is infinite. Use a "
            f"Bayesian method, fix {series(names) if names else 'a parameter'} with --fix, or fit "
            "a family without such an end, as weibull is.",
            cause="mle_at_boundary",
        )
    if highest_spike > -np.inf:
        return NoEstimateError(
            f"Every maximum found for {model.formula} is a spike: a component that sits on a few "
            "close or tied failures. Fit fewer components, or use a Bayesian method. If the times "
            "were rounded, give the step with --resolution.",
            cause="spike",
        )
    return NoEstimateError(
        f"Under {model.formula} these data have no probability that can be computed, at any "
        "starting point. Check the fixed values, and the time unit if a family has no scale."
    )


def _search(target: Target, data: Data, rng: np.random.Generator) -> tuple[Maxima, float]:
    """Climb from the usual initial values, and then from more where the best is in doubt."""
    model, count = target.model, start_count(target.model, data)
    starts = target.to_free(starting_points(model, data, count, rng))
    starts = np.vstack([starts, single_component_starts(target, data)])
    found, highest_spike = _climb(target, data, starts)

    def go_on(theta: Floats) -> tuple[Maxima, float]:
        more, spike = _climb(target, data, target.to_free(theta))
        return _distinct(found.followed_by(more)), max(highest_spike, spike)

    if not is_interior(found)[:1].any():
        found, highest_spike = go_on(starting_points(model, data, 2 * count, rng))
    for _ in range(model.k - 2 if is_unassigned(model, data) else 0):
        if found.values.size > 1:  # many components are seldom all placed well by one start
            theta = target.to_natural(found.points[: 1 + 120 // model.k**2])
            found, highest_spike = go_on(crossover(model, theta[0], theta[1:]))
    return found, highest_spike


def _climb(target: Target, data: Data, starts: Floats) -> tuple[Maxima, float]:
    """Maximise from `starts`. Gives the distinct ends, and the best spike's log-likelihood.

    The ends are sorted with the highest first, and leave out spikes.
    """
    model, objective = target.model, likelihood_of(target)
    found, highest_spike = maximise(objective, starts, iterations=_FIRST_ITERATIONS), -np.inf
    for iterations, most, behind in _LATER_STAGES:
        found = found.take(np.isfinite(found.values))
        theta = target.to_natural(found.points)
        is_spike = spikes(model, data, theta)
        if data.is_exact.any():
            # A collapsed component is kept only if the labels leave no interior maximum.
            is_collapse = collapsed(model, theta, found.converged)
            found.unfinished[is_collapse] = False
            if is_unassigned(model, data) or is_interior(found).any():
                is_spike |= is_collapse
            loose = ~found.converged
            is_spike[loose] |= at_edges(model, data, theta[loose])[1]
        highest_spike = max(highest_spike, float(found.values[is_spike].max(initial=-np.inf)))
        found = _distinct(found.take(~is_spike))
        best = found.values[~found.unfinished].max(initial=-np.inf)
        going = np.flatnonzero(found.unfinished & (found.values > best - behind))[:most]
        if not going.size:
            break
        found.put(going, maximise(objective, found.points[going], iterations=iterations))
    return found, highest_spike


def _settled_on_edges(target: Target, data: Data, found: Maxima) -> Maxima:
    """Continue, along the edge of a support, the climbs that stalled on it.

    A climb stalls where it first meets an edge, which is seldom the edge's highest point.
    """
    model = target.model
    if not model.has_moving_support:
        return found
    stalled = ~found.converged & at_edges(model, data, target.to_natural(found.points))[0]
    if not stalled.any():
        return found
    settled = along_edges(target, data, found.points[stalled][:_MOST_STALLED])
    is_unbounded = at_edges(model, data, target.to_natural(settled.points))[1]
    found = _distinct(found.take(~stalled).followed_by(settled.take(~is_unbounded)))
    if not found.values.size:
        raise _no_real_maximum(model, data, np.inf)
    return found


def _distinct(found: Maxima) -> Maxima:
    """One end for each distinct log-likelihood, highest first. Interior maxima win ties."""
    heights = found.values + SAME_HEIGHT * is_interior(found)
    order = np.argsort(-heights, kind="stable")
    order = order[np.isfinite(heights[order])]
    return found.take(order[-np.diff(heights[order], prepend=np.inf) > SAME_HEIGHT / 10])


def _on_full_data(target: Target, data: Data, full_data: Data, found: Maxima) -> Maxima:
    """The best few maxima on the full data. A narrow component may fit only the compressed rows."""
    is_resolved = _rows_spanned(target.model, data, target.to_natural(found.points)) >= _LEAST_ROWS
    is_close = found.values > found.values[is_resolved].max(initial=-np.inf) - 20
    chosen = [np.flatnonzero(is_close & kind)[:3] for kind in (is_resolved, ~is_resolved)]
    objective = likelihood_of(Target(target.model, full_data))
    found = maximise(objective, found.points[np.concatenate(chosen)], iterations=0)
    found = found.take(np.argsort(-found.values))
    if not found.converged[0]:
        found.put(np.arange(1), maximise(objective, found.points[:1], iterations=8, tolerance=1e-6))
    return found


def _rows_spanned(model: Model, data: Data, theta: Floats) -> Floats:
    """For each point, the effective number of rows under the component that has fewest."""
    curves, failed = Curves(model), data.take(~data.is_censored)
    spanned = np.empty(len(theta))
    for i, point in enumerate(theta):
        claims = np.nan_to_num(curves.membership(point, failed)[0]) * failed.count[:, None]
        claims = claims[:, claims.sum(axis=0) > 1e-3]
        spanned[i] = (claims.sum(axis=0) ** 2 / np.square(claims).sum(axis=0)).min(initial=np.inf)
    return spanned


def _require_failures_at_each_level(model: Model, data: Data) -> None:
    """Refuse a level of a factor without failures, whose coefficient has no estimate."""
    effects = model.effects
    for target, term in effects.terms:
        codings = [effects.coding(variable) for variable in term.variables]
        own = [c for c in effects.coefficients if (c.target, c.term) == (target, term)]
        if term.is_lot or not all(coding.levels for coding in codings):
            continue
        columns = [data.covariates[c.variable.column].final(data.last_seen) for c in codings]
        places = [c.numbers(column, data.row) for c, column in zip(codings, columns, strict=True)]
        cells, which = np.unique(np.stack(places, axis=1).astype(int), axis=0, return_inverse=True)
        relevant, label = _relevant_failures(model, data, target)
        has_failures = np.bincount(which.ravel(), relevant, len(cells)) > 0
        empty = []
        for cell in cells[~has_failures]:
            pairs = tuple((c, (c.levels or ())[i]) for c, i in zip(codings, cell, strict=True))
            if _can_diverge(model, own, [each for each in own if each.product == pairs]):
                empty.append(" with ".join(f"{c.variable.column} {at!r}" for c, at in pairs))
        if empty:
            named = series([*empty[:5], *[f"{len(empty) - 5} more"] * (len(empty) > 5)])
            raise NoEstimateError(
                f"There is no failure{label} at {named}, so maximum likelihood has no estimate "
                f"for the effect of {term} on {target}. Use a Bayesian method (leave out "
                "--method), merge that level with another, or leave out its rows.",
                cause="too_few_failures",
            )


def _can_diverge(model: Model, of_term: list[Coefficient], of_cell: list[Coefficient]) -> bool:
    """Whether the effect of one level, or combination of levels, can go to infinity.

    A baseline has no coefficient. It runs off only if all the others can go the other way.
    """
    return all(each.name in model.free for each in of_cell or of_term)


def _relevant_failures(model: Model, data: Data, target: str) -> tuple[Bools, str]:
    """The failures that inform the effects on `target`, and a phrase naming their label."""
    owners = model.owners(target)
    if is_life(target) and target != "life":
        owners = (int(target.removeprefix("life")) - 1,)
    elif target in model.weights and model.weights.index(target) in model.mortal:
        owners = () if data.component[data.is_censored].any() else (model.weights.index(target),)
    if len(owners) != 1 or not data.is_labelled:
        return ~data.is_censored, ""
    label = owners[0] + 1
    return ~data.is_censored & np.isin(data.component, (0, label)), f" of {data.label(label)!r}"
