"""Kernel density estimates of the marginal prior and posterior of a parameter or quantity."""

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.interpretation.covariate_profile import CovariateProfile
from lifemix.interpretation.figure_values import bounds_of, values_of
from lifemix.results.result import Result, require_every_lot

_BINS = 400  # about one for each pixel of a panel
_FINER = 9  # bins for each one drawn; fewer would alias with a grid of quadrature nodes
_PRIOR_DRAWS = 40_000  # few of them fall where the posterior lies
_COSTLY_PRIOR_DRAWS = 8000  # for a quantity, which may take a search or an integral at each


@dataclass(frozen=True, eq=False)
class MarginalChart:
    """The marginal density of one parameter or quantity, or of its logarithm if `is_log`."""

    name: str
    values: Floats
    density: Floats
    prior: Floats | None  # None unless the method used priors, and all are proper
    is_log: bool
    quantiles: Floats  # the median, and the ends of the equal-tailed interval
    never: float  # the chance of an infinite value, which the density leaves out


def has_uncertainty(result: Result) -> bool:
    """Whether the draws measure the fit's uncertainty.

    They do not when the MLE is at a boundary, because they hold the diverging parameters fixed.
    """
    return all(caveat.code != "mle_at_boundary" for caveat in result.warnings)


def draws_of(result: Result, name: str) -> Floats:
    """The values of a parameter or a quantity, by chain and draw."""
    bounds_of(result.model, name)
    if name in result.model.effects.lots:
        require_every_lot(result)
    if not has_uncertainty(result):
        raise InputError("This fit has no measure of uncertainty to plot. Fit with --method nuts.")
    held = fit_for(result, name)
    return values_of(held.model, name, held.inference.draws)


def fit_for(result: Result, name: str) -> Result:
    """The fit from which to read `name`. With effects, a quantity is at the use condition."""
    return result if name in result.model.reported else CovariateProfile.of(result).conditioned


def spans_decades(result: Result, name: str, low: float, high: float) -> bool:
    """Whether a positive parameter ranges widely enough, from `low` to `high`, for a log axis."""
    least, most = bounds_of(result.model, name)
    return least >= 0 and most == np.inf and low > 0 and high > 12 * low


def marginal(result: Result, name: str) -> MarginalChart:
    """The numbers behind `plot_posterior`, for a parameter or a quantity."""
    return _chart(result, name, *_posterior(result, name), prior=_prior(result, name))


def prior_and_posterior(result: Result, name: str) -> tuple[MarginalChart, MarginalChart]:
    """The numbers behind `plot_prior_posterior`: the prior's chart, then the posterior's."""
    draws, weights = _posterior(result, name)
    prior = _prior(result, name)
    if prior is None:
        raise InputError(
            "This fit has no proper priors to draw. Fit by a Bayesian method, without flat or "
            "reciprocal priors."
        )
    before = _chart(result, name, prior, np.ones(prior.size), tail=0.005)
    after = _chart(result, name, draws, weights, is_log=before.is_log or None)
    if after.is_log != before.is_log:
        before = _chart(result, name, prior, np.ones(prior.size), tail=0.005, is_log=True)
    return before, after


def _posterior(result: Result, name: str) -> tuple[Floats, Floats]:
    """The draws of `name` and their weights, as flat arrays."""
    draws, given = draws_of(result, name).ravel(), result.inference.weights
    return draws, np.ones(draws.size) if given is None else given.ravel()


def _prior(result: Result, name: str) -> Floats | None:
    """Prior draws of `name`, or None unless the fit used priors and all are proper."""
    model = fit_for(result, name).model
    if not (result.uses_priors and model.has_proper_priors):
        return None
    size = _PRIOR_DRAWS if name in model.reported else _COSTLY_PRIOR_DRAWS
    with np.errstate(all="ignore"):
        return values_of(model, name, model.sample_prior(result.options.rng("prior plot"), size))


def _chart(
    result: Result,
    name: str,
    draws: Floats,
    weights: Floats,
    prior: Floats | None = None,
    tail: float = 0.001,
    is_log: bool | None = None,
) -> MarginalChart:
    """The density of weighted draws, between their quantiles `tail` and `1 - tail`."""
    known = ~np.isnan(draws) & (weights > 0)
    draws, weights = draws[known], weights[known] / weights[known].sum()
    is_finite, level = np.isfinite(draws), result.options.level
    if not is_finite.any():
        raise InputError(f"{name} is infinite under this model, so it has no plot.")

    def quantiles(levels: list[float]) -> Floats:
        return np.asarray(np.quantile(draws, levels, weights=weights, method="inverted_cdf"))

    middle = quantiles([0.5, (1 - level) / 2, (1 + level) / 2])
    draws, weights = draws[is_finite], weights[is_finite]
    ends = quantiles([tail, 0.25, 0.75, 1 - tail])
    if is_log is None:
        is_log = spans_decades(result, name, ends[0], ends[-1])

    def on_axis(values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(values) if is_log else values

    points, (first, lower, upper, last) = on_axis(draws), on_axis(ends)
    first = max(first, points[np.isfinite(points)].min())
    is_shown = (first <= points) & (points <= last)
    width = _bandwidth(points[is_shown], weights[is_shown], upper - max(lower, first))
    least, most = on_axis(np.array(bounds_of(result.model, name)))
    edges = np.linspace(max(first - 3 * width, least), min(last + 3 * width, most), _BINS + 1)
    if prior is not None:
        prior = _smooth(on_axis(prior), np.full(prior.size, 1 / prior.size), edges, 1.5 * width)
    middles = (edges[:-1] + edges[1:]) / 2
    density = _smooth(points, weights, edges, width)
    values = np.exp(middles) if is_log else middles
    return MarginalChart(name, values, density, prior, is_log, middle, 1 - float(weights.sum()))


def _bandwidth(points: Floats, weights: Floats, quartile_range: float) -> float:
    """A kernel bandwidth: Silverman's rule, narrowed by a plug-in estimate to keep modes apart."""
    first, last = points.min(), points.max()
    gaps = np.diff(np.unique(points))
    if not gaps.size:
        return float(1e-6 * abs(first) or 1e-6)
    # A narrower kernel would show the separate nodes of a quadrature grid.
    finest = max(0.7 * np.quantile(gaps, 0.9), (last - first) / 300)
    share = float(weights @ weights)  # 1 / the effective sample size
    width = max(0.9 * quartile_range / 1.349 * share**0.2, finest)
    edges = np.linspace(first, last, _BINS + 1)
    for _ in range(5):
        # In units of one bin, so that no power of a tiny or huge scale is taken.
        step = edges[1] - edges[0]
        bends = np.diff(_smooth(points, weights, edges, 1.3 * float(width)) * step, 2)
        best = step * (share / (2 * np.sqrt(np.pi) * (bends @ bends + 1e-300))) ** 0.2
        width = max(min(width, best), finest)
    return float(width)


def _smooth(points: Floats, weights: Floats, edges: Floats, width: float) -> Floats:
    """A binned Gaussian kernel density estimate, with reflection at the ends against edge bias."""
    edges = np.linspace(edges[0], edges[-1], _FINER * _BINS + 1)
    step = edges[1] - edges[0]
    heights = np.histogram(points, edges, weights=weights)[0] / step
    reach = int(4 * width / step) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step / width) ** 2)
    smooth = np.convolve(np.pad(heights, reach, mode="symmetric"), kernel / kernel.sum(), "valid")
    return smooth[_FINER // 2 :: _FINER]
