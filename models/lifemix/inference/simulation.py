"""Lives and whole life tests drawn from a model, one for each of many parameter values."""

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats, Ints
from lifemix.engine.curves import Curves, normalised
from lifemix.model.spec import Model
from lifemix.rows.observed import Design
from lifemix.rows.samples import Samples
from lifemix.rows.schemes import Scheme


def draw_lives(
    model: Model, theta: Floats, n: int, rng: np.random.Generator, entry: ArrayLike = 0.0
) -> tuple[Floats, Ints]:
    """(point, unit): lives, given survival to `entry`, and their components."""
    curves, theta = Curves(model), np.atleast_2d(theta)
    shape, numbers = (len(theta), n), range(1, model.k + 1)
    ages = np.atleast_1d(np.asarray(entry, dtype=float))
    ages = ages if ages.any() else np.zeros(1)
    reached = [curves.logsf(theta, ages, j) for j in numbers]

    def life(j: int, further_hazard: Floats) -> Floats:
        log_sf = reached[j - 1] - further_hazard
        with np.errstate(divide="ignore"):
            return curves.invert(theta, np.log(-np.expm1(log_sf)), log_sf, j)

    if model.competing:
        lives = np.array([life(j, rng.standard_exponential(shape)) for j in numbers])
        return lives.min(axis=0), lives.argmin(axis=0) + 1
    chances = normalised(np.stack(reached, axis=-1) + curves.log_weights(theta)[:, None, :])
    component = 1 + (rng.random((*shape, 1)) > chances.cumsum(axis=-1)[..., :-1]).sum(axis=-1)
    hazard = rng.standard_exponential(shape)
    return np.choose(component - 1, [life(j, hazard) for j in numbers]), component


def simulate_tests(
    model: Model, theta: Floats, design: Design, rng: np.random.Generator, labelled: bool = True
) -> Samples:
    """One test for each point."""
    lives, component = draw_lives(model, theta, design.n, rng, design.entry)
    if not isinstance(design, Scheme):
        observed = design.observe(lives, rng)
    else:
        # A scheme treats units alike, so sorting is harmless, and puts survivors side by side.
        order = np.argsort(lives, axis=1)
        component = np.take_along_axis(component, order, axis=1)
        observed = design.observe(np.take_along_axis(lives, order, axis=1), rng)
    return Samples(observed, component if labelled and model.k > 1 else None, design)
