"""What the plans that estimate a quantity share: its large-sample variance, and its simulation."""

import math
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.plan_unstable import FewDrawsDecide
from lifemix.errors import Caveat, InputError
from lifemix.inference.contract import Options, Replications
from lifemix.inference.quantities import Kind, Quantity
from lifemix.inference.search.curvature import critical_z
from lifemix.inference.simulation import simulate_tests
from lifemix.model.spec import Model
from lifemix.planning.base import Setting, Simulated, TestPlan, causes_of, share
from lifemix.rows.schemes import Scheme
from lifemix.rows.schemes.conditions import Conditions, condition_text
from lifemix.study import statistics
from lifemix.study.replicate import fit_samples
from lifemix.study.statistics import Figure
from lifemix.words import counted, series

_STEP = 1e-5  # in unconstrained coordinates: central differences then keep about nine digits
# Added to the diagonal of the information, once that is scaled to 1. It is just above rounding, so
# a parameter that the test cannot see does no harm unless the quantity depends on it.
_RIDGE = 1e-13
_NO_INFORMATION = 1e-200  # stands for 0, so that a variance is huge but finite
_EXTREME_DRAWS = 0.01  # the share of a belief that should not supply half of an average variance
# The units that can be refitted in a few seconds: usually, and for unlabelled components.
_REFITTED_UNITS, _UNLABELLED_UNITS = 2_000_000, 60_000


@dataclass(frozen=True, kw_only=True)
class EstimationPlan(TestPlan):
    """A plan whose aim is to estimate one quantity."""

    scheme: Scheme
    quantity: Quantity
    value: float  # of the quantity, at the centre of the belief
    confidence: float
    sd_log: float  # the large-sample sd of the estimate's log; for a reliability, of log(-log R)
    factor: float  # the interval runs from estimate / factor to estimate × factor
    expected_failures: float


AnyEstimationPlan = TypeVar("AnyEstimationPlan", bound=EstimationPlan)


class Estimand:
    """The quantity to estimate, with its gradient at each draw `theta`, for the delta method."""

    def __init__(self, setting: Setting, quantity: Quantity, draws: int) -> None:
        belief, model = setting.belief, setting.model
        self.setting, self.quantity, self.theta = setting, quantity, belief.draws(draws)
        # The coefficients that the analysis will not try to estimate.
        self.held = setting.constant_coefficients([setting.test or {}])
        if not model.free:
            raise InputError(
                "Every parameter is fixed, so the test has nothing to estimate. Use --assume, in "
                "place of --fix, for each that it will estimate."
            )
        points = belief.to_unconstrained(self.theta)
        for name, value in belief.assumed.items():
            if not np.isfinite(points[:, model.free.index(name)]).all():
                raise InputError(
                    f"{name} is assumed to be {value:g}, the very end of its range, where the "
                    "precision of an estimate is not defined. Move it inside, or use --fix."
                )
        moves = _STEP * np.eye(len(model.free))
        above, below = (
            _log_scale(quantity, quantity.logs(model, belief.to_natural(points[:, None] + move)))
            for move in (moves, -moves)
        )
        with np.errstate(invalid="ignore"):
            self.gradients = (above - below) / (2 * _STEP)  # (draw, parameter)
        if lost := float(np.mean(~np.isfinite(self.gradients).all(axis=1))):
            where = "at these values" if belief.is_certain else f"in {lost:.1%} of the belief"
            raise InputError(
                f"No test can estimate {quantity} to within a factor, because {where} it is "
                "infinite, 0 or a certainty: some units never fail, the tail is too long for a "
                "mean, or no unit fails near that age. Choose another quantity, such as an early "
                "B-life, or narrow the belief."
            )

    def variances(self, information: Floats) -> Floats:
        """Each draw's delta-method variance g' I⁻¹ g, for I (..., draw, parameter, parameter)."""
        sizes, scaled = _standardised(information)
        slopes = self.gradients / sizes
        solved = np.linalg.solve(scaled + _RIDGE * np.eye(sizes.shape[-1]), slopes[..., None])
        return np.asarray((slopes * solved[..., 0]).sum(axis=-1))

    def sd_log(self, information: Floats) -> Floats:
        """The square root of the delta-method variance, which is first averaged over the belief."""
        return np.asarray(np.sqrt(self.variances(information).mean(axis=-1)))

    def require_a_failure(self, units: int, duration: float) -> None:
        """Refuse a test that expects less than one failure."""
        if (expected := units * self.setting.chance_of_failing(self.theta, duration).mean()) < 1:
            where = f" at {condition_text(self.setting.test)}" if self.setting.test else ""
            raise InputError(
                f"With {counted(units, 'unit')}{where}, only {expected:.2g} failures are expected, "
                "so the test would estimate nothing. Lengthen --duration, or raise --units or the "
                "stress. To show a requirement without failures, use `lifemix plan demonstration`."
            )

    def require_estimable(self, information: Floats) -> None:
        """Refuse a test whose information is singular under most of the belief."""
        model = self.setting.model
        kept = [i for i, name in enumerate(model.free) if name not in self.held]
        own, slopes = information[:, kept][:, :, kept], self.gradients[:, kept]
        unseen = own.diagonal(axis1=1, axis2=2) <= _NO_INFORMATION
        scaled = _standardised(own)[1] + unseen[..., None] * np.eye(len(kept))
        values, vectors = np.linalg.eigh(scaled)
        confounded = ((values[:, None] < 100 * _RIDGE) * np.square(vectors)).sum(axis=-1) > 1e-6
        lost = confounded | (unseen & (np.abs(slopes) > _STEP))
        if lost.any(axis=1).mean() <= 0.5:
            return
        names = [model.free[i] for i in np.compress(lost[lost.any(axis=1)][0], kept)]
        remedy = "Lengthen the test, or label the failures of a mixture"
        if any(name in model.effects.by_name for name in names):
            remedy = "Test at more stresses, with `lifemix plan accelerated` and enough --levels"
        raise InputError(
            f"This test cannot estimate {self.quantity}, however many units it has, because it "
            f"does not determine {series(names)}. {remedy}. Otherwise give "
            f"{'some of them' if names[1:] else 'it'} with --fix."
        )

    def plan(
        self, scheme: Scheme, information: Floats, sd_log: float, expected_failures: float
    ) -> EstimationPlan:
        """The figures that every kind of plan gives for its chosen test."""
        setting = self.setting
        return EstimationPlan(
            units=scheme.n,
            scheme=scheme,
            quantity=self.quantity,
            value=float(self.quantity.values(setting.model, setting.belief.centre)),
            confidence=setting.confidence,
            sd_log=sd_log,
            factor=interval_factor(sd_log, setting.confidence),
            expected_failures=expected_failures,
            caveats=self._caveats(information),
        )

    def _caveats(self, information: Floats) -> tuple[Caveat, ...]:
        """A warning if a few extreme draws supply most of the average variance."""
        variances = np.sort(self.variances(information))
        extreme = int(_EXTREME_DRAWS * len(variances))
        part = variances[len(variances) - extreme :].sum() / variances.sum()
        if not part > 0.5:
            return ()
        ratio = float(np.sqrt(np.median(variances) / variances.mean()))
        return (FewDrawsDecide(_EXTREME_DRAWS, float(part), ratio).caveat(),)


def interval_factor(sd_log: float, confidence: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.exp(critical_z(confidence) * sd_log))


def with_simulation(setting: Setting, plan: AnyEstimationPlan, *names: str) -> AnyEstimationPlan:
    """The plan with its simulation: many tests, each fitted by maximum likelihood.

    The simulated `sd_log`, and any further figures in `names`, are compared with the plan's.
    """
    model, scheme, quantity = setting.model, plan.scheme, plan.quantity
    is_unlabelled = len(model.mortal) > 1 and not setting.labelled
    reps = setting.repeats(scheme.n, _UNLABELLED_UNITS if is_unlabelled else _REFITTED_UNITS)
    if not reps:
        return plan
    truth, fitted = setting.true_parameters(reps), _analysis_model(setting, scheme)
    options = Options(plan.confidence, intervals=("wald",), quantities=(quantity.text,))
    pieces, failures, durations = [], np.empty(reps), np.empty(reps)
    for block, rng in setting.blocks(reps, scheme.n):
        samples = simulate_tests(model, truth[block], scheme, rng, setting.labelled)
        asked = replace(options, given=setting.use, seed=int(rng.integers(2**62)))
        pieces.append(fit_samples(fitted, samples, "mle", asked))
        failures[block] = np.isfinite(samples.observed.upper).sum(axis=1)
        durations[block] = samples.observed.lower.max(axis=1)
    fits = Replications.joined(pieces)
    with np.errstate(all="ignore"):
        estimates = fits.estimates[""][:, -1]
        # The delta method carries the Wald interval to the scale of sd_log.
        slopes = -1 / np.log(estimates) if quantity.kind is Kind.PROBABILITY else 1.0
        widths = (fits.intervals["wald"][:, -1, 1] / estimates - 1) * slopes
        errors = _log_scale(quantity, np.log(estimates))
        errors -= _log_scale(quantity, quantity.logs(model, truth))
    is_usable = np.isfinite(errors + widths)
    errors, widths = errors[is_usable], widths[is_usable]
    sd = _standard_deviation(errors)
    figures = {
        "sd_log": sd,
        "factor": _exponential(sd, critical_z(plan.confidence)),
        "bias_log": statistics.mean(errors),
        "median_interval_factor": _exponential(statistics.median(widths), 1.0),
        "coverage": share(np.abs(errors) <= widths),
        "expected_failures": statistics.mean(failures),
        "expected_duration": statistics.mean(durations[np.isfinite(durations)]),
    }
    simulated = Simulated(reps, figures, causes_of(fits, is_usable))
    return plan.compared_with(simulated, ["sd_log", *names])


def _log_scale(quantity: Quantity, logs: Floats) -> Floats:
    """From the quantity's log to the scale of `sd_log`, which is log(-log R) for a reliability."""
    with np.errstate(all="ignore"):
        return np.log(-logs) if quantity.kind is Kind.PROBABILITY else logs


def _standardised(information: Floats) -> tuple[Floats, Floats]:
    """The roots of the diagonal, and the matrix scaled by them to a diagonal of 1."""
    sizes = np.sqrt(np.maximum(information.diagonal(axis1=-2, axis2=-1), _NO_INFORMATION))
    return sizes, information / sizes[..., None] / sizes[..., None, :]


def _analysis_model(setting: Setting, scheme: Scheme) -> Model:
    """The model that an analyst would fit: without the effects of columns that never vary."""
    model = setting.model
    if not isinstance(scheme, Conditions):
        return model
    centre = dict(zip(model.free, setting.belief.centre.tolist(), strict=True))
    held = {name: centre[name] for name in setting.constant_coefficients(scheme.conditions)}
    return model.replace(fixed=held) if held else model


def _standard_deviation(values: Floats) -> Figure:
    """The sample sd, with its Monte Carlo error by the delta method."""
    if values.size < 2:
        return Figure(None, None, values.size)
    variance = statistics.mean(np.square(values - values.mean()) * values.size / (values.size - 1))
    if not variance.value or variance.mcse is None:
        return variance
    sd = math.sqrt(variance.value)
    return Figure(sd, variance.mcse / (2 * sd), values.size)


def _exponential(figure: Figure, multiple: float) -> Figure:
    """The figure exp(multiple × figure) with its error, or an empty one if that would overflow."""
    if figure.value is None or multiple * figure.value > 700:
        return Figure(None, None, figure.reps_used)
    value = math.exp(multiple * figure.value)
    return Figure(value, figure.mcse and value * multiple * figure.mcse, figure.reps_used)
