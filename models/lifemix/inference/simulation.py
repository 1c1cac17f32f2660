"""Lives and whole life tests drawn from a model, one for each of many parameter values."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats, Ints
from lifemix.engine.curves import Curves, normalised
from lifemix.model.spec import Model
from lifemix.rows.covariates import Covariate
from lifemix.rows.observed import Design
from lifemix.rows.samples import Samples
from lifemix.rows.schemes import Scheme


def draw_lives(
    model: Model,
    theta: Floats,
    n: int,
    rng: np.random.Generator,
    entry: ArrayLike = 0.0,
    horizon: Floats | None = None,
    covariates: Mapping[str, Covariate] | None = None,
) -> tuple[Floats, Ints]:
    """Random lives and their components (from 1), each with the shape (point, unit).

    Lives are conditional on exceeding `entry` (left truncation), and on ending by `horizon` (right
    truncation). Each unit is at its own `covariates`, or without them at the model's condition.
    """
    curves, theta = Curves(model), np.atleast_2d(theta)
    if covariates:
        curves = curves.for_rows(covariates)
    shape, numbers = (len(theta), n), range(1, model.k + 1)
    ages = np.atleast_1d(np.asarray(entry, dtype=float))
    if horizon is not None:
        return _draw_right_truncated(curves, theta, np.broadcast_to(ages, n), horizon, rng)
    ages = ages if ages.any() else np.zeros(1)
    reached = [curves.logsf(theta, ages, j) for j in numbers]

    def life(j: int, further_hazard: Floats) -> Floats:
        log_sf = reached[j - 1] - further_hazard
        with np.errstate(divide="ignore"):
            return curves.invert(theta, np.log(-np.expm1(log_sf)), log_sf, j)

    if model.competing:
        lives = np.array([life(j, rng.standard_exponential(shape)) for j in numbers])
        return lives.min(axis=0), lives.argmin(axis=0) + 1
    component = _draw_labels(np.stack(reached, axis=-1) + curves.row_log_weights(theta), shape, rng)
    hazard = rng.standard_exponential(shape)
    return np.choose(component - 1, [life(j, hazard) for j in numbers]), component


def _draw_labels(log_chances: Floats, shape: tuple[int, ...], rng: np.random.Generator) -> Ints:
    """Random components (from 1), given unnormalised log probabilities on the last axis."""
    ends = normalised(log_chances).cumsum(axis=-1)[..., :-1]
    return np.asarray(1 + (rng.random((*shape, 1)) > ends).sum(axis=-1))


def _draw_right_truncated(
    curves: Curves, theta: Floats, entry: Floats, horizon: Floats, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """Lives between `entry` and `horizon`, and their components.

    They are drawn by inversion, which takes no longer when hardly any life ends by the horizon.
    """
    model, is_open = curves.model, np.isinf(horizon)
    numbers, share = range(1, model.k + 1), rng.random((len(theta), len(horizon)))

    def window(j: int) -> tuple[Floats, Floats]:
        """The log chance of a life in the window, and one such life."""
        before, reached = curves.logcdf(theta, entry, j), curves.logsf(theta, entry, j)
        by_end = np.where(is_open, 0.0, curves.logcdf(theta, horizon, j))
        beyond = np.where(is_open, -np.inf, curves.logsf(theta, horizon, j))
        # The difference is taken in the smaller tail, which keeps its digits.
        larger, smaller = np.where(by_end < reached, [by_end, before], [reached, beyond])
        with np.errstate(all="ignore"):
            inside = np.where(
                larger > smaller, larger + np.log(-np.expm1(smaller - larger)), -np.inf
            )
            log_cdf = np.logaddexp(before, inside + np.log1p(-share))
            log_sf = np.logaddexp(beyond, inside + np.log(share))
            is_early = log_cdf < log_sf
            other = np.log1p(-np.exp(np.minimum(log_cdf, log_sf)))
        tails = np.where(is_early, [log_cdf, other], [other, log_sf])
        return inside, np.clip(curves.invert(theta, tails[0], tails[1], j), entry, horizon)

    if model.competing:
        lives = window(0)[1]
        with np.errstate(invalid="ignore"):
            hazards = [
                curves.logpdf(theta, lives, j) - curves.logsf(theta, lives, j) for j in numbers
            ]
        return lives, _draw_labels(np.stack(hazards, axis=-1), share.shape, rng)
    chances, own_lives = zip(*map(window, numbers), strict=True)
    weights = curves.row_log_weights(theta)
    component = _draw_labels(np.stack(chances, axis=-1) + weights, share.shape, rng)
    return np.choose(component - 1, own_lives), component


def with_new_lots(model: Model, theta: Floats, rng: np.random.Generator) -> Floats:
    """The points with each lot's own shift drawn anew, from the spread between lots."""
    values, points = model.values(theta), theta.copy()
    for each in model.effects.coefficients:
        if each.sd_name:
            points[:, model.free.index(each.name)] = rng.normal(0.0, values[each.sd_name])
    return points


def simulate_tests(
    model: Model, theta: Floats, design: Design, rng: np.random.Generator, labelled: bool = True
) -> Samples:
    """One simulated life test under `design` for each row of `theta`."""
    units = design.entry, design.horizon, design.covariates
    lives, component = draw_lives(model, theta, design.n, rng, *units)
    if not isinstance(design, Scheme):
        observed = design.observe(lives, rng)
    else:
        # Units at one condition are exchangeable, so they may be sorted to group the survivors.
        ends = np.cumsum([0, *design.sizes])
        order = np.hstack([a + np.argsort(lives[:, a:b], axis=1) for a, b in pairwise(ends)])
        component = np.take_along_axis(component, order, axis=1)
        observed = design.observe(np.take_along_axis(lives, order, axis=1), rng)
    return Samples(observed, component if labelled and model.k > 1 else None, design)
