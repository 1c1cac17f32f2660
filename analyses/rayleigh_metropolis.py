"""The first cell of the generalized Rayleigh study again, by Metropolis as in the paper.

The sampler is written out here, so that the check owes nothing to lifemix's own. It moves one
chain for each sample, all at once.
"""

import numpy as np

from analyses.common import simulations
from analyses.common.page import Page
from analyses.common.rayleigh import NAMES
from analyses.common.simulations import choose
from lifemix.engine.target import Target
from lifemix.inference.simulation import simulate_tests

_STEPS = (0.3, 0.3, 0.6, 0.6)  # about two posterior sds, which suits one parameter at a time
_BURN_IN, _DRAWS = 500, 4000
_LARGEST_GAP = 4.0  # standard errors; chance passes it once in 500 tables of 32 values


def check(page: Page) -> None:
    study = simulations.study_of(page)
    arms = [a for a in study.arms if a.cell == study.arms[0].cell and a.method == "bayes"]
    place = {"scheme": arms[0].scheme_text, "truth": arms[0].truth_name, "method": "bayes"}
    index = ["prior", "statistic", "parameter"]
    printed = simulations.printed(page).melt(simulations.PLACE, var_name="statistic").dropna()
    printed = choose(printed, **place).set_index(index)["value"]
    bayes = choose(simulations.committed(page), **place).set_index(index)
    body, gaps = [], []
    for arm in arms:
        scores = _scores(arm, 20 if page.quick else study.reps)
        for statistic, values in scores.items():
            errors = values.std(axis=0, ddof=1) / np.sqrt(len(values))
            cells = []
            for name, mean, error in zip(NAMES, values.mean(axis=0), errors, strict=True):
                key = arm.prior_name, statistic, name
                theirs, their_error = bayes.loc[key, ["value", "mcse"]]
                gaps.append(abs(mean - theirs) / np.hypot(error, their_error))
                cells.append(f"{printed[key]} / {mean:.3f} / {theirs:.3f}")
            body.append([arm.prior_name, statistic, *cells])
    page.confirm(max(gaps) < _LARGEST_GAP, "Metropolis agrees with bayes", when_quick=False)
    page.table("metropolis", ["Printed / Metropolis / `bayes`", "Statistic", *NAMES], body, left=2)
    page.text(
        "metropolis",
        f"Over these {len(gaps)} values, Metropolis and `bayes` differ by at most {max(gaps):.1f} "
        "standard errors.",
    )


def _scores(arm, count: int) -> dict[str, np.ndarray]:
    """Each statistic of the study, for each sample and parameter."""
    rng = np.random.default_rng(1)
    samples = simulate_tests(arm.model, np.tile(arm.point, (count, 1)), arm.scheme, rng)
    # As in the study: a flat prior gives no posterior for a component that has no failure.
    usable = [
        i
        for i in range(count)
        if arm.prior_name != "noninformative" or {1, 2} <= set(samples.data(i).component)
    ]
    target = Target(arm.model.placed(samples.data(0)), samples)
    draws = np.sort(_metropolis(target, np.array(usable), rng), axis=0)
    inside = int(0.95 * _DRAWS)
    lengths = draws[inside:] - draws[:-inside]
    low = np.take_along_axis(draws, lengths.argmin(axis=0)[None], axis=0)[0]
    errors, length = draws.mean(axis=0, dtype=float) - arm.point, lengths.min(axis=0)
    covered = (low <= arm.point) & (arm.point <= low + length)
    return {"bias": errors, "mse": errors**2, "length": length, "coverage": covered * 1.0}


def _metropolis(target: Target, samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draws of shape (draw, sample, parameter), by normal proposals for each parameter in turn."""

    def log_posterior(points: np.ndarray) -> np.ndarray:
        return target.log_posterior(points, sample=samples, natural=True).value

    points = np.tile([0.5, 1.0, 1.0, 1.0], (samples.size, 1))
    density, draws = log_posterior(points), np.empty((_DRAWS, *points.shape), np.float32)
    for sweep in range(-_BURN_IN, _DRAWS):
        for i, step in enumerate(_STEPS):
            proposed = points.copy()
            proposed[:, i] += step * rng.standard_normal(samples.size)
            is_outside = (proposed[:, i] <= 0) | (proposed[:, 0] >= 1)
            proposed[is_outside] = points[is_outside]  # which is to reject them
            new = log_posterior(proposed)
            accepted = np.log(rng.random(samples.size)) < new - density
            points[accepted], density[accepted] = proposed[accepted], new[accepted]
        if sweep >= 0:
            draws[sweep] = points
    return draws
