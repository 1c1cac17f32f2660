"""Repeat a plan on simulated units, and compare what happens with what the plan promised."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.caveats.often_no_estimate import OftenNoEstimate
from lifemix.caveats.simulation_differs import Difference, SimulationDiffers
from lifemix.errors import InputError
from lifemix.inference.contract import Options, Replications
from lifemix.inference.quantities import Quantity
from lifemix.inference.search.curvature import critical_z
from lifemix.inference.simulation import simulate_tests
from lifemix.model.spec import Model
from lifemix.planning.base import Setting, Simulated, TestPlan
from lifemix.planning.estimand import log_scale
from lifemix.rows.samples import Samples
from lifemix.rows.schemes import Scheme
from lifemix.rows.schemes.conditions import Conditions
from lifemix.study import statistics
from lifemix.study.designs import MAX_UNITS as MAX_SIMULATED_UNITS
from lifemix.study.replicate import fit_samples
from lifemix.study.statistics import Figure

DEFAULT_REPS = 1000
_FEWEST_REPS = 100  # fewer could not show a difference of a quarter
# Unless the user names a number, the repeats are cut to about this many units in all, which takes
# a few seconds. A refit costs more than a count, and more again when it has to search for clusters.
_COUNTED_UNITS, _REFITTED_UNITS, _CLUSTERED_UNITS = 20_000_000, 2_000_000, 60_000
_UNITS_AT_ONCE = 100_000  # bounds the memory, and keeps the progress moving
_TOLERANCE = 0.25  # a simulated figure may differ from the promised one by this share of it,
_STANDARD_ERRORS = 4.0  # or by this many of its Monte Carlo errors
_OFTEN = 0.05  # the share of tests without an estimate that deserves a warning

AnyPlan = TypeVar("AnyPlan", bound=TestPlan)


def repeats(setting: Setting, units: int, budget: int, most: int = DEFAULT_REPS) -> int:
    """How many times to simulate a test of this size. A very large one is not simulated."""
    if units > MAX_SIMULATED_UNITS:
        if setting.reps:
            raise InputError(
                f"The plan has {units:,} units, and at most {MAX_SIMULATED_UNITS:,} can be "
                "simulated. Leave out --reps."
            )
        return 0
    if setting.reps is not None:
        return setting.reps
    return min(most, max(_FEWEST_REPS, budget // max(units, 1) // 100 * 100))


def truths(setting: Setting, reps: int) -> Floats:
    """(repeat, parameter): each repeat has its own draw from the belief."""
    draws = setting.belief.draws(2 ** math.ceil(math.log2(reps)))
    return draws[np.arange(reps) % len(draws)]


def blocks(setting: Setting, reps: int, units: int) -> Iterator[tuple[slice, np.random.Generator]]:
    """The repeats that are simulated together, each block with its own random numbers."""
    size = max(1, _UNITS_AT_ONCE // units)
    for start in range(0, reps, size):
        setting.progress("Simulating the plan", start / reps)
        yield slice(start, start + size), np.random.default_rng([setting.belief.seed, 1, start])


def simulate_passes(
    setting: Setting, scheme: Scheme, failures: int, theta: Floats | None = None
) -> tuple[Floats, Bools]:
    """Each repeat's truth, and whether it passed. The truth is `theta`, or else from the belief."""
    model, reps = setting.belief.model, repeats(setting, scheme.n, _COUNTED_UNITS)
    truth: Floats = np.empty((0, len(model.free)))
    if reps:
        truth = truths(setting, reps) if theta is None else np.tile(theta, (reps, 1))
    passed = np.zeros(reps, dtype=bool)
    for block, rng in blocks(setting, reps, scheme.n):
        samples = simulate_tests(model, truth[block], scheme, rng, labelled=False)
        passed[block] = _failures(samples) <= failures
    return truth, passed


def simulate_estimates(
    setting: Setting, scheme: Scheme, quantity: Quantity, confidence: float
) -> Simulated | None:
    """Run the test many times, and estimate the quantity from each by maximum likelihood."""
    model = setting.belief.model
    needs_clusters = len(model.mortal) > 1 and not setting.labelled
    reps = repeats(setting, scheme.n, _CLUSTERED_UNITS if needs_clusters else _REFITTED_UNITS)
    if not reps:
        return None
    truth, fitted = truths(setting, reps), _analysis_model(setting, scheme)
    options = Options(confidence, intervals=("wald",), quantities=(quantity.text,))
    pieces, failures, durations = [], np.empty(reps), np.empty(reps)
    for block, rng in blocks(setting, reps, scheme.n):
        samples = simulate_tests(model, truth[block], scheme, rng, setting.labelled)
        asked = replace(options, given=setting.use, seed=int(rng.integers(2**62)))
        pieces.append(fit_samples(fitted, samples, "mle", asked))
        failures[block], durations[block] = _failures(samples), samples.observed.lower.max(axis=1)
    fits = Replications.joined(pieces)
    with np.errstate(all="ignore"):
        estimates = fits.estimates[""][:, -1]
        at = log_scale(quantity, np.log(estimates))
        # The delta method carries the Wald interval to the scale of sd_log.
        widths = (fits.intervals["wald"][:, -1, 1] / estimates - 1) * _slope(quantity, estimates)
        errors = at - log_scale(quantity, quantity.logs(model, truth))
    is_usable = np.isfinite(errors + widths)
    causes = Counter(fits.causes[i] or "no_estimate" for i in np.flatnonzero(~is_usable))
    errors, widths = errors[is_usable], widths[is_usable]
    sd, z = _standard_deviation(errors), critical_z(confidence)
    figures = {
        "sd_log": sd,
        "factor": _exponential(sd, z),
        "bias_log": statistics.mean(errors),
        "median_interval_factor": _exponential(statistics.median(widths), 1.0),
        "coverage": statistics.share(int((np.abs(errors) <= widths).sum()), errors.size),
        "expected_failures": statistics.mean(failures),
        "expected_duration": statistics.mean(durations[np.isfinite(durations)]),
    }
    return summary(reps, figures, causes)


def summary(
    reps: int, figures: Mapping[str, Figure], causes: Mapping[str, int] | None = None
) -> Simulated:
    values = {name: figure.value for name, figure in figures.items()}
    errors = {name: figure.mcse for name, figure in figures.items()}
    return Simulated(reps, values, errors, dict(sorted((causes or {}).items())))


def share(hits: Bools) -> Figure:
    return statistics.share(int(hits.sum()), hits.size)


def checked(plan: AnyPlan, simulated: Simulated | None, **promised: float | None) -> AnyPlan:
    """The plan with its simulation, and with a warning where that breaks a promise."""
    if simulated is None:
        return plan
    differences = []
    for name, promise in promised.items():
        found, error = simulated.figures[name], simulated.mcse[name]
        if promise is None or found is None:
            continue
        # A rare event that happened to be rarer still has too small an error of its own.
        noise = error * math.sqrt(max(promise / max(found, error), 1.0)) if error else 0.0
        # The error of an sd is large just when a few estimates are wild, which is no excuse.
        excuse = 0.0 if name == "sd_log" else _STANDARD_ERRORS * noise
        if abs(found - promise) > max(_TOLERANCE * promise, excuse):
            differences.append(Difference(name, promise, found))
    caveats = list(plan.caveats)
    if differences:
        caveats.append(SimulationDiffers(tuple(differences), simulated.reps).caveat())
    if simulated.no_estimate > _OFTEN:
        commonest = max(simulated.causes, key=simulated.causes.__getitem__)
        caveats.append(OftenNoEstimate(simulated.no_estimate, commonest).caveat())
    return replace(plan, simulated=simulated, caveats=tuple(caveats))


def _failures(samples: Samples) -> Floats:
    return np.asarray(np.isfinite(samples.observed.upper).sum(axis=1))


def _slope(quantity: Quantity, values: Floats) -> Floats:
    """The size of the derivative of `log_scale` in the quantity's log."""
    return -1 / np.log(values) if quantity.bounds[1] == 1 else np.ones_like(values)


def _analysis_model(setting: Setting, scheme: Scheme) -> Model:
    """The model that an analyst would fit: without the effects of columns that never vary."""
    model = setting.belief.model
    if not isinstance(scheme, Conditions):
        return model
    centre = dict(zip(model.free, setting.belief.centre.tolist(), strict=True))
    held = {name: centre[name] for name in setting.constant_coefficients(scheme.conditions)}
    return model.replace(fixed=held) if held else model


def _standard_deviation(values: Floats) -> Figure:
    if values.size < 2:
        return Figure(None, None, values.size)
    variance = statistics.mean(np.square(values - values.mean()) * values.size / (values.size - 1))
    if not variance.value or variance.mcse is None:
        return variance
    sd = math.sqrt(variance.value)
    return Figure(sd, variance.mcse / (2 * sd), values.size)


def _exponential(figure: Figure, multiple: float) -> Figure:
    """exp(multiple × figure), unless a float cannot hold it."""
    if figure.value is None or multiple * figure.value > 700:
        return Figure(None, None, figure.reps_used)
    value = math.exp(multiple * figure.value)
    return Figure(value, figure.mcse and value * multiple * figure.mcse, figure.reps_used)
