"""Results that move when the prior is given a little more or less weight (power-scaling)."""

from __future__ import annotations

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import Caveat
from lifemix.results.checks.fitted import Fitted
from lifemix.words import rough_number, series

SENSITIVE = 0.05  # ArviZ's threshold
_POWERS = (0.99, 1.01)
_OUTSIDE = 0.025  # of the prior, beyond the estimate, for the two to be in conflict
_LEAST_DRAWS = 100


def prior_sensitive(fitted: Fitted) -> Caveat | None:
    if not fitted.uses_priors or len(fitted.draws) < _LEAST_DRAWS:
        return None
    # The density of a scale's log is the same in every time unit; that of the scale is not.
    points = fitted.target.to_free(fitted.draws)
    log_prior = fitted.target.log_prior(points).value
    is_finite = np.isfinite(log_prior) & np.isfinite(points).all(axis=1)
    points, log_prior = points[is_finite], log_prior[is_finite]
    if len(points) < _LEAST_DRAWS:
        return None
    # Monte Carlo noise seldom passes the threshold in both halves of the draws.
    halves = zip(np.array_split(points, 2), np.array_split(log_prior, 2), strict=True)
    to_prior = np.min([sensitivity(*half) for half in halves], axis=0)
    columns = np.flatnonzero(to_prior > SENSITIVE)
    if not columns.size:
        return None
    names = [fitted.model.free[column] for column in columns]
    if conflicts := _conflicts(fitted, names):
        return Caveat(
            "prior_sensitive",
            f"The prior conflicts with the data, and pulls on {series(names)}: "
            f"{'; '.join(conflicts)}. The result is a compromise that neither supports. Check the "
            "prior's numbers and time unit, then fit again with a wider --prior and compare.",
        )
    log_likelihood = fitted.target.log_likelihood(points).value
    is_led = sensitivity(points[:, columns], log_likelihood) < to_prior[columns]
    led = [name for name, flag in zip(names, is_led, strict=True) if flag]
    alone = f" For {series(led)} the prior counts for more than the data." if led else ""
    return Caveat(
        "prior_sensitive",
        f"The estimate{'s' * (len(names) > 1)} of {series(names)} would change with the prior."
        f"{alone} Check that the priors shown say what you believe, then fit again with another "
        "reasonable --prior and rely only on what stays the same.",
    )


def sensitivity(points: Floats, log_density: Floats) -> Floats:
    """For each column, how far its distribution moves as the density is raised to a power."""
    from arviz_stats.base import array_stats

    centred, draws = log_density - log_density.mean(), points.T[:, None, :]
    # Powers this close to 1 give weights too even to need Pareto smoothing.
    lower, upper = (np.broadcast_to(np.exp((a - 1) * centred), draws.shape) for a in _POWERS)
    return np.atleast_1d(array_stats.power_scale_sense(draws, lower, upper, *_POWERS))


def _conflicts(fitted: Fitted, names: list[str]) -> list[str]:
    """The estimates that their own priors thought unlikely."""
    model, rng = fitted.model, fitted.options.rng("prior draws")
    known, found = model.values(fitted.draws), []
    for prior in model.priors.values():
        if not prior.is_proper:
            continue
        for name, drawn in prior.draw(rng, len(fitted.draws), known).items():
            if name in names and not _OUTSIDE < np.mean(drawn < known[name]) < 1 - _OUTSIDE:
                low, high = np.quantile(drawn, [_OUTSIDE, 1 - _OUTSIDE])
                found.append(
                    f"{prior} expects {name} between {rough_number(low)} and "
                    f"{rough_number(high)}, but the fit puts it near "
                    f"{rough_number(float(np.median(known[name])))}"
                )
    return found
