"""Check for sensitivity to the prior by power-scaling, and for conflict between prior and data."""

import itertools

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.prior_sensitive import Conflict, PriorSensitive
from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.engine.target import Target
from lifemix.inference.summaries.diagnostics import arviz_arrays
from lifemix.model.effect_priors import SLOPE
from lifemix.model.priors import Prior, WeightsPrior
from lifemix.model.spec import Model

SENSITIVE = 0.05  # ArviZ's threshold
_POWERS = (0.99, 1.01)  # ArviZ's too
_OUTSIDE = 0.025  # of the prior, beyond the estimate, for the two to be in conflict
_LEAST_DRAWS = 100  # with fewer, Monte Carlo noise alone passes the threshold
_SPREAD_COMES_LAST = ("normal", "lognormal", "halfnormal", "implied_scale", SLOPE)
_MOST_OFFERED = 4  # wider priors in one message


def prior_sensitive(fitted: Fitted) -> PriorSensitive | None:
    if not fitted.inference.uses_priors or len(fitted.draws) < _LEAST_DRAWS:
        return None
    model, points = fitted.model, fitted.target.to_free(fitted.draws)
    log_prior = stated_log_prior(fitted.target, fitted.draws)
    is_finite = np.isfinite(log_prior) & np.isfinite(points).all(axis=1)
    points, log_prior = points[is_finite], log_prior[is_finite]
    if len(points) < _LEAST_DRAWS:
        return None
    # Monte Carlo noise seldom passes the threshold in both halves of the draws.
    halves = zip(np.array_split(points, 2), np.array_split(log_prior, 2), strict=True)
    to_prior = np.min([sensitivity(*half) for half in halves], axis=0)
    is_lot = np.array([name in model.effects.lots for name in model.free])
    columns = np.flatnonzero((to_prior > SENSITIVE) & ~is_lot)
    if not columns.size:
        return None
    names = [model.free[column] for column in columns]
    conflicts = _conflicts(fitted, names)
    to_likelihood = sensitivity(points[:, columns], fitted.target.log_likelihood(points).value)
    dominated = tuple(itertools.compress(names, to_likelihood < to_prior[columns]))
    second_fit = _priors_to_try(model, [each.name for each in conflicts] or names)
    return PriorSensitive(tuple(names), conflicts, dominated, *second_fit)


def stated_log_prior(target: Target, theta: Floats) -> Floats:
    """The part of the log prior that is power-scaled, at points on the original scale.

    It is the density of the parameters' logs, which is the same in every time unit. Weights and
    sds between lots have no unit and keep their own scale, so that a flat prior stays flat under
    any power. So does a threshold, whose upper bound comes from the data. The lots' normal
    distribution is part of the model, and is left out.
    """
    model, points = target.model, target.to_free(theta)
    log_prior, values = target.log_prior(points).value, model.values(theta)
    unitless = [name for name in model.weights if name in model.reported] + lot_sds(model)
    lots = [i for i, name in enumerate(model.free) if name in model.effects.lots]
    with np.errstate(all="ignore"):
        jacobian = [np.log(values[name]) for name in unitless]
        for name, prior in model.priors.items():
            if name in values and (ends := model.bounds(name)) != (prior.low, prior.high):
                jacobian += [np.log(abs(values[name] - end)) for end in ends if np.isfinite(end)]
        return np.asarray(log_prior - sum(jacobian) + np.square(points[:, lots]).sum(axis=1) / 2)


def lot_sds(model: Model) -> list[str]:
    """The names of the free standard deviations between lots."""
    names = dict.fromkeys(each.sd_name for each in model.effects.coefficients)
    return [name for name in names if name and name in model.free]


def _priors_to_try(model: Model, names: list[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The user's priors to leave out, and wider defaults to try, to see how much priors matter."""
    priors = model.priors
    own = [name for name, prior in priors.items() if not prior.is_default]
    named = [name for name in own if set(priors[name].names) & set(names)]
    wider = [
        f"{name}={text}"
        for name in names
        if name in priors and name not in own and (text := _wider(priors[name]))
    ]
    if not named and not wider:  # other parameters' priors act on these
        named = own
    typed = [getattr(priors[name], "life", name) for name in named]  # such as b10, for a scale
    return tuple(typed), tuple(wider[:_MOST_OFFERED])


def _wider(prior: Prior) -> str | None:
    """The text of `prior` with twice its spread, or None if it has no spread to double."""
    if prior.kind not in _SPREAD_COMES_LAST:
        return None
    *others, spread = prior.arguments[: 1 if prior.kind == SLOPE else None]
    return f"{prior.kind}({','.join(f'{number:.4g}' for number in (*others, 2 * spread))})"


def sensitivity(points: Floats, log_density: Floats) -> Floats:
    """ArviZ's power-scaling sensitivity of each column of `points` to `log_density`."""
    centred, draws = log_density - log_density.mean(), points.T[:, None, :]
    # Powers this close to 1 give weights too even to need Pareto smoothing.
    lower, upper = (np.broadcast_to(np.exp((a - 1) * centred), draws.shape) for a in _POWERS)
    return np.array(arviz_arrays().power_scale_sense(draws, lower, upper, *_POWERS), ndmin=1)


def _conflicts(fitted: Fitted, names: list[str]) -> tuple[Conflict, ...]:
    """The estimates that lie outside the central 95% of their priors."""
    model, rng = fitted.model, fitted.options.rng("prior draws")
    known, found = model.values(fitted.draws), {}
    for prior in model.priors.values():
        is_flat = isinstance(prior, WeightsPrior) and max(prior.arguments) <= 1
        if is_flat or not prior.is_proper:  # such a prior has nothing against a rare group
            continue
        for name, drawn in prior.draw(rng, len(fitted.draws), known).items():
            if name in names and not _OUTSIDE < np.mean(drawn < known[name]) < 1 - _OUTSIDE:
                low, high = np.quantile(drawn, [_OUTSIDE, 1 - _OUTSIDE])
                estimate = float(np.median(known[name]))
                found[name] = Conflict(name, str(prior), low, high, estimate)
    return tuple(found.values())


CHECK = Check(prior_sensitive, order=60)
