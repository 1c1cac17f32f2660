"""Whether a test that is under way is worth continuing: a preposterior analysis.

Possible futures are drawn from the posterior. In each, the posterior draws are reweighted by the
likelihood of the new failures, which gives the probability that the requirement is met by then.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lifemix.arrays import Bools, Floats, Ints
from lifemix.caveats.already_met import AlreadyMet
from lifemix.caveats.plan_unstable import ReweightingFails
from lifemix.caveats.unlikely_to_pass import UnlikelyToPass
from lifemix.engine.curves import Curves, normalised
from lifemix.errors import InputError
from lifemix.inference.contract import Options, Replications
from lifemix.inference.quantities import Requirement
from lifemix.inference.simulation import draw_lives
from lifemix.planning.base import Setting, Simulated, TestPlan, causes_of, share
from lifemix.prediction.conditions import distinct_rows
from lifemix.results.result import Result
from lifemix.rows.observed import Observed
from lifemix.rows.samples import Samples
from lifemix.rows.schemes import Scheme
from lifemix.rows.schemes.built_in import Type1
from lifemix.rows.table import Data
from lifemix.study.replicate import fit_samples

_STRETCHES = 8  # equal parts of the further time, each a row of the plan's table
_BINS = 4  # in each stretch. Knowing a failure's time no better than this loses little
_DRAWS, _FUTURES = 4096, 2000  # each chance then has a Monte Carlo error of about 0.01
_FUTURES_AT_ONCE = 50  # their weights then fit the processor's cache
_MOST_COHORTS = 100  # groups of units in service of similar age at one condition
_FEWEST_EFFECTIVE_DRAWS = 50  # with fewer, a reweighted probability near 0.9 is too rough to use
_REFITS, _REFITTED_UNITS = 200, 100_000  # few, as a posterior costs more than an MLE


@dataclass(frozen=True)
class Stretch:
    """What may be known after one further time on test."""

    time: float  # from now
    expected_failures: float  # further ones
    chance_shown: float  # that the requirement is then met with the stated confidence
    chance_refuted: float  # that it is then missed with that confidence


@dataclass(frozen=True, kw_only=True)
class RunningPlan(TestPlan):
    """The outlook for a test that is under way. Its `units` are those still on test."""

    kind = "running"

    requirement: Requirement
    confidence: float
    probability: float  # that the requirement is met, on the data so far
    duration: float  # the longest further time
    chance_shown: float  # after that time
    chance_refuted: float
    further: tuple[Stretch, ...]


def plan_running(setting: Setting, requirement: Requirement, duration: float | None) -> RunningPlan:
    """What more time on test may show. Without a `duration`, look as far ahead as it has run."""
    belief, fit, confidence = setting.belief, setting.belief.fit, setting.confidence
    assert fit is not None
    running = _units_on_test(fit)
    duration = duration or float(running.lower.max())
    theta = belief.draws(_DRAWS)
    is_met = requirement.is_met(belief.model, theta)
    setting.progress("Looking ahead", None)
    further, unreliable = _look_ahead(setting, _cohorts(running), theta, is_met, duration)
    probability, last = float(is_met.mean()), further[-1]
    caveats = []
    if probability >= confidence:
        caveats.append(AlreadyMet(requirement.text, probability, confidence).caveat())
    elif last.chance_shown < 0.5:
        survivors = 1 - last.expected_failures / running.units
        caveats.append(UnlikelyToPass(last.chance_shown, probability, survivors).caveat())
    if unreliable:
        caveats.append(ReweightingFails(unreliable[0]).caveat())
    plan = RunningPlan(
        scheme=_whole_scheme(fit.data, duration),
        requirement=requirement,
        confidence=confidence,
        probability=probability,
        units=running.units,
        duration=duration,
        chance_shown=last.chance_shown,
        chance_refuted=last.chance_refuted,
        further=tuple(further),
        caveats=tuple(caveats),
    )
    # Simulated samples keep only the labels of failures, so refits would answer another question.
    return plan if has_labelled_survivors(fit.data) else _with_simulation(setting, fit, plan)


def has_labelled_survivors(data: Data) -> bool:
    return bool(data.component[data.is_censored].any())


def _units_on_test(fit: Result) -> Data:
    """The rows still on test, or an error if the fit has none, or has no posterior to update."""
    if fit.inference.draws_from not in ("posterior", "quadrature"):
        raise InputError(
            f"A running test is judged by its posterior, and a fit by {fit.method} has none to "
            "update. Fit the data again without --method."
        )
    running = fit.data.take(fit.data.in_service)
    if not len(running) or running.is_truncated:
        raise InputError(
            "No unit in this fit is still on test, so more time would show nothing. To plan a "
            "new test from it, use `lifemix plan assurance`."
        )
    return running


def _cohorts(running: Data) -> Data:
    """One row for each age, condition and label. Ages are binned if that gives too many rows."""
    conditions = [column.values for column in running.covariates.values()]
    for step in (0.0, *np.geomspace(0.01, 2, 12)):
        ages = np.round(np.log(running.lower + 1e-300) / step) if step else running.lower
        first, places = distinct_rows(ages, *conditions, running.component)
        if len(first) <= _MOST_COHORTS:
            counts = np.bincount(places, running.count)
            means = np.bincount(places, running.count * running.lower) / counts
            return replace(running.take(first), lower=means, count=counts.astype(np.int64))
    raise InputError(
        f"The units on test are at over {_MOST_COHORTS} different conditions, which is too many to "
        "follow. Round the stresses, and fit again."
    )


def _look_ahead(
    setting: Setting, cohorts: Data, theta: Floats, is_met: Bools, duration: float
) -> tuple[list[Stretch], list[float]]:
    """The outlook after each stretch, and the times at which too few effective draws are left."""
    model, rng = setting.model, np.random.default_rng([setting.belief.seed, 2])
    curves = Curves(model).for_rows(cohorts)
    truth = np.arange(_FUTURES) % len(theta)
    alive = np.tile(cohorts.count, (_FUTURES, 1))  # (future, cohort)
    log_weights = np.zeros((_FUTURES, len(theta)), dtype=np.float32)
    width, stretches, unreliable = duration / (_STRETCHES * _BINS), [], []
    for stretch in range(_STRETCHES):
        counts, logs, lasted = [], [], np.zeros((len(theta), len(cohorts), 1))
        for step in range(stretch * _BINS, (stretch + 1) * _BINS):
            ages = cohorts.lower + step * width
            outcomes = _outcomes(setting, curves, theta, ages, cohorts.component, width)
            chances = np.exp(outcomes[truth])
            drawn = rng.multinomial(alive, chances / chances.sum(axis=-1, keepdims=True))
            counts.append(drawn[..., :-1])
            logs.append(lasted + outcomes[..., :-1])
            alive, lasted = drawn[..., -1], lasted + outcomes[..., -1:]
        seen = np.dstack([*counts, alive]).reshape(_FUTURES, -1).astype(np.float32)
        cells = np.dstack([*logs, lasted]).reshape(len(theta), -1)
        met, sizes = _reweight(log_weights, seen, cells, is_met)
        time = duration * (stretch + 1) / _STRETCHES
        failures = cohorts.units - float(alive.sum(axis=1).mean())
        shown, refuted = (float(np.mean(each >= setting.confidence)) for each in (met, 1 - met))
        stretches.append(Stretch(time, failures, shown, refuted))
        if np.median(sizes) < _FEWEST_EFFECTIVE_DRAWS:
            unreliable.append(time)
    return stretches, unreliable


def _reweight(
    log_weights: NDArray[np.float32], seen: NDArray[np.float32], cells: Floats, is_met: Bools
) -> Floats:
    """Add the log-likelihood of each future's counts `seen` to its `log_weights`, in place.

    `cells` has each draw's log probability of each counted outcome. The result's two rows are each
    future's probability that the requirement is met, and its effective sample size.
    """
    # Only differences between draws matter, and for those single precision is enough.
    differences = np.ascontiguousarray((cells - np.median(cells[:64], axis=0)).T, np.float32)
    found, flags = np.empty((2, len(seen))), is_met.astype(np.float32)
    for start in range(0, len(seen), _FUTURES_AT_ONCE):
        part = slice(start, start + _FUTURES_AT_ONCE)
        log_weights[part] += seen[part] @ differences
        relative = log_weights[part] - log_weights[part].max(axis=1, keepdims=True)
        # Weights that would underflow count for nothing, and are slow to compute.
        weights = np.exp(np.maximum(relative, -40.0, out=relative), out=relative)
        totals = weights.sum(axis=1)
        found[0, part] = weights @ flags / totals
        found[1, part] = totals**2 / np.einsum("fd,fd->f", weights, weights)
    return found


def _outcomes(
    setting: Setting, curves: Curves, theta: Floats, ages: Floats, known: Ints, width: float
) -> Floats:
    """The log probabilities of each kind of failure within the next `width`, and then of survival.

    The result is (draw, cohort, outcome). `known` is each cohort's component, or 0 if unlabelled.
    """
    model, middles = curves.model, ages + width / 2
    with np.errstate(all="ignore"):
        lasting = np.empty((len(theta), ages.size))
        for j in np.unique(known).tolist():
            logs = curves.logsf(theta, ages + width, j) - curves.logsf(theta, ages, j)
            lasting[:, known == j] = logs[:, known == j]
        lasting = np.clip(np.nan_to_num(lasting, nan=-np.inf), -700, -1e-300)[..., None]
        failing = np.log(-np.expm1(lasting))
        if setting.labelled and len(model.mortal) > 1:
            labels = [j + 1 for j in model.mortal]
            own = np.stack([curves.logpdf(theta, middles, j) for j in labels], axis=-1)
            if model.competing:
                own -= np.stack([curves.logsf(theta, middles, j) for j in labels], axis=-1)
            else:
                own += curves.row_log_weights(theta)[..., list(model.mortal)]
                own[:, known > 0] = np.log(known[known > 0, None] == labels, dtype=float)
            shares = normalised(np.nan_to_num(own, nan=-1e300, neginf=-1e300, posinf=1e300))
            failing = failing + np.log(np.maximum(shares, 1e-300))
    return np.concatenate([failing, lasting], axis=-1)


def _whole_scheme(data: Data, duration: float) -> Scheme | None:
    """The Type-I scheme of the whole test, if all its units started together."""
    ages = data.lower[data.is_censored]
    is_plain = not (data.covariates or data.entry.any() or data.withdrawn.any())
    is_plain &= not (data.is_interval.any() or data.is_truncated)
    if is_plain and ages.min() == data.lower.max():
        return Type1(data.units, float(f"{ages[0] + duration:.12g}"))
    return None


def _with_simulation(setting: Setting, fit: Result, plan: RunningPlan) -> RunningPlan:
    """The plan with its simulation: the test is continued many times, and refitted in full."""
    data, quantities = fit.data, (plan.requirement.quantity.text,)
    if not (reps := setting.repeats(data.units, _REFITTED_UNITS, _REFITS)):
        return plan
    rows: Ints = np.repeat(np.arange(len(data)), data.count)
    units = replace(data.take(rows), count=np.ones(rows.size, dtype=np.int64))
    truth, pieces = setting.true_parameters(reps), []
    # An equal-tailed interval at this level ends at the two one-sided bounds.
    options = Options(2 * plan.confidence - 1, ("se",), ("eti",), given=setting.use)
    for block, rng in setting.blocks(reps, units.units):
        samples = _continued(setting, units, truth[block], plan.duration, rng)
        asked = replace(options, quantities=quantities, seed=int(rng.integers(2**62)))
        pieces.append(fit_samples(fit.model.given(None), samples, "bayes", asked))
    fits = Replications.joined(pieces)
    bounds = fits.intervals["eti"][:, -1]
    is_usable = np.asarray(~np.isnan(bounds).any(axis=1))
    holds = plan.requirement.holds_for(bounds[is_usable])
    shown, refuted = np.asarray(holds.all(axis=1)), np.asarray(~holds.any(axis=1))
    figures = {"chance_shown": share(shown), "chance_refuted": share(refuted)}
    return plan.compared_with(Simulated(reps, figures, causes_of(fits, is_usable)), figures)


def _continued(
    setting: Setting, units: Data, theta: Floats, duration: float, rng: np.random.Generator
) -> Samples:
    """The data so far, one row a unit, with each unit on test followed for `duration` more."""
    model, is_on = setting.model, units.in_service
    on_test = units.take(is_on)
    lives, causes = draw_lives(
        model, theta, len(on_test), rng, on_test.lower, covariates=on_test.covariates
    )
    each = (len(theta), 1)
    lower, upper = np.tile(units.lower, each), np.tile(units.upper, each)
    labels, withdrawn = np.tile(units.component, each), np.tile(units.withdrawn, each)
    fails = lives <= on_test.lower + duration
    lower[:, is_on] = np.where(fails, lives, on_test.lower + duration)
    upper[:, is_on] = np.where(fails, lives, np.inf)
    if setting.labelled and model.k > 1:
        labels[:, is_on] = np.where(fails, causes, 0)
    horizon = units.right_truncation
    seen = Observed(lower, upper, withdrawn, units.entry, None, horizon, units.covariates)
    return Samples(seen, labels)
