"""The numbers behind the figure of one parameter's uncertainty."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError, unknown_name
from lifemix.results.result import Result

_BINS = 400
_FINER = 9  # coarser bins would beat against a grid of quadrature nodes
_PRIOR_DRAWS = 40_000


@dataclass(frozen=True, eq=False)
class Marginal:
    """With `is_log`, the densities are those of the parameter's logarithm."""

    name: str
    values: Floats
    density: Floats
    prior: Floats | None  # None unless the method used priors, and all are proper
    is_log: bool


def has_spread(result: Result) -> bool:
    """At a boundary the draws hold the runaway parameters still, so their spread would mislead."""
    return all(caveat.code != "mle_at_boundary" for caveat in result.warnings)


def draws_of(result: Result, name: str) -> Floats:
    """(chain, draw)."""
    if name not in result.model.reported:
        raise unknown_name("parameter", name, result.model.reported)
    if not has_spread(result):
        raise InputError("This fit has no measure of uncertainty to plot. Fit with --method nuts.")
    return result.model.values(result.inference.draws)[name]


def spans_decades(result: Result, name: str, low: float, high: float) -> bool:
    return result.model.bounds(name)[1] == np.inf and low > 0 and high > 12 * low


def marginal(result: Result, name: str) -> Marginal:
    draws, given = draws_of(result, name).ravel(), result.inference.weights
    weights = np.ones(draws.size) if given is None else given.ravel()
    usable = np.isfinite(draws) & (weights > 0)
    draws, weights = draws[usable], weights[usable] / weights[usable].sum()
    ends = np.quantile(draws, [0.001, 0.25, 0.75, 0.999], weights=weights, method="inverted_cdf")
    is_log = result.model.bounds(name)[0] >= 0 and spans_decades(result, name, ends[0], ends[-1])

    def on_axis(values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(values) if is_log else values

    points, (first, lower, upper, last) = on_axis(draws), on_axis(ends)
    is_shown = (first <= points) & (points <= last)
    width = _bandwidth(points[is_shown], weights[is_shown], upper - lower)
    least, most = on_axis(np.array(result.model.bounds(name)))
    edges = np.linspace(max(first - 3 * width, least), min(last + 3 * width, most), _BINS + 1)
    prior = None
    if result.uses_priors and result.model.has_proper_priors:
        with np.errstate(all="ignore"):
            theta = result.model.sample_prior(result.options.rng("prior plot"), _PRIOR_DRAWS)
        shares = np.full(_PRIOR_DRAWS, 1 / _PRIOR_DRAWS)
        prior = _smooth(on_axis(result.model.values(theta)[name]), shares, edges, 1.5 * width)
    middles = (edges[:-1] + edges[1:]) / 2
    density = _smooth(points, weights, edges, width)
    return Marginal(name, np.exp(middles) if is_log else middles, density, prior, is_log)


def _bandwidth(points: Floats, weights: Floats, quartile_range: float) -> float:
    """Silverman's rule, narrowed to suit the curvature found, so that modes stay apart."""
    first, last = points.min(), points.max()
    gaps = np.diff(np.unique(points))
    if not gaps.size:
        return float(1e-6 * abs(first) or 1e-6)
    # A grid of nodes must not show.
    finest = max(0.7 * np.quantile(gaps, 0.9), (last - first) / 300)
    share = float(weights @ weights)  # of one effective draw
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
    """A Gaussian kernel estimate, mirrored at the ends so that a bound keeps its height."""
    edges = np.linspace(edges[0], edges[-1], _FINER * _BINS + 1)
    step = edges[1] - edges[0]
    heights = np.histogram(points, edges, weights=weights)[0] / step
    reach = int(4 * width / step) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step / width) ** 2)
    smooth = np.convolve(np.pad(heights, reach, mode="symmetric"), kernel / kernel.sum(), "valid")
    return smooth[_FINER // 2 :: _FINER]
