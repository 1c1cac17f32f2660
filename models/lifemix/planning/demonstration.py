"""The classical reliability demonstration test, and what it shares with the assurance test.

A demonstration is sized so that a product that only just meets the requirement, the borderline
product, passes with a probability of at most 1 - confidence.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Bools, Floats
from lifemix.caveats.plan_falls_short import PlanFallsShort
from lifemix.errors import InputError
from lifemix.inference.quantities import Requirement, parse_requirement
from lifemix.inference.simulation import simulate_tests
from lifemix.model.spec import Model
from lifemix.planning.base import MAX_UNITS, Setting, Simulated, TestPlan, scale_parameters, share
from lifemix.planning.belief import Belief
from lifemix.rows.schemes import Scheme
from lifemix.rows.schemes.built_in import Type1
from lifemix.words import quoted, series

# The steps in log scale that are searched. They are fine near 0, and reach far enough for a lone
# free parameter whose unconstrained value is a time rather than the log of one.
_SCAN = np.sinh(np.linspace(-30, 30, 1201))
_OTHER_DURATIONS = (0.5, 1.0, 1.5, 2.0, 3.0)  # as multiples of the plan's
_PASSING_CHANCES = np.array([0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99])


@dataclass(frozen=True, kw_only=True)
class PassFailPlan(TestPlan):
    """A test that is passed if few enough of its units fail."""

    requirement: Requirement
    confidence: float  # as asked for
    duration: float
    failures: int  # the most that a passing test may have


@dataclass(frozen=True)
class DemonstrationOption:
    failures: int
    duration: float
    units: int | None  # None if over the limit


@dataclass(frozen=True)
class OperatingPoint:
    """One point of the operating characteristic curve."""

    value: float  # the true value of the requirement's quantity
    chance_of_passing: float


@dataclass(frozen=True, kw_only=True)
class DemonstrationPlan(PassFailPlan):
    kind = "demonstration"

    distribution_free: bool  # whether the plan holds for any distribution of life
    just_met: dict[str, float]  # the parameters at which the requirement is just met
    chance_if_just_met: float  # of passing
    chance_of_passing: float | None  # under the belief, if there is one
    trade_off: tuple[DemonstrationOption, ...]
    operating_characteristic: tuple[OperatingPoint, ...]


class Borderline:
    """The parameters `theta` that just meet the requirement, found by changing only the scale.

    If a model has one free parameter, that plays the part of the scale. Otherwise all the free
    parameters with a unit of time are stretched together, from the centre of the belief.
    """

    def __init__(self, setting: Setting, requirement: Requirement) -> None:
        self._setting, self._requirement = setting, requirement
        belief, model = setting.belief, setting.model
        if not model.free:
            raise InputError(
                "Every parameter is fixed, and a demonstration has to put the scale where the "
                "requirement is just met. Leave the scale out, or give it with --assume."
            )
        self._centre = np.zeros(1) if len(model.free) == 1 else _completed(belief).centre
        self._step = self.step_where(
            lambda theta: requirement.quantity.logs(model, theta), np.log([requirement.limit])
        )
        self.theta = self.rescaled(self._step)[0]
        if not np.isfinite(self.theta).all():
            names = series(scale_parameters(model) or model.free)
            raise InputError(
                f"No value of {names} makes {requirement.quantity} equal to {requirement.limit:g}, "
                "so the known values already decide the requirement. Check them, or use `lifemix "
                "plan assurance` with priors."
            )

    def rescaled(self, steps: Floats) -> Floats:
        """The parameters with the log scale moved by each of `steps`, one row a step."""
        belief, model = self._setting.belief, self._setting.model
        if len(model.free) == 1:
            return belief.to_natural(steps[:, None])
        theta, values = np.tile(self._centre, (len(steps), 1)), model.values(self._centre)
        for name in scale_parameters(model):
            parameter, i = model.parameter(name), model.free.index(name)
            exponent = model.exponents(name)[0]
            power = -values[exponent] if exponent else parameter.time_power
            theta[:, i] = (
                theta[:, i] + steps if parameter.log_time else theta[:, i] * np.exp(power * steps)
            )
        return theta

    def step_where(self, function: Callable[[Floats], Floats], targets: Floats) -> Floats:
        """The step in log scale at which `function` equals each of `targets`, or else NaN."""
        with np.errstate(all="ignore"):
            gaps = function(self.rescaled(_SCAN)) - targets[:, None]
            crosses = np.sign(gaps[:, :-1]) * np.sign(gaps[:, 1:]) <= 0
            # The crossing nearest the middle, since far out a formula may have lost its digits.
            place = np.where(crosses, np.abs(_SCAN[:-1]), np.inf).argmin(axis=1)
            low, high = _SCAN[place], _SCAN[place + 1]
            side = np.sign(gaps[np.arange(len(targets)), place])
            for _ in range(50):  # bisection, to the last digit
                middle = (low + high) / 2
                is_short = np.sign(function(self.rescaled(middle)) - targets) == side
                low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return np.where(crosses.any(axis=1), (low + high) / 2, np.nan)

    def chance_of_failing(self, duration: float) -> float:
        return float(self._setting.chance_of_failing(self.theta[None], duration)[0])

    def units(self, failures: int, duration: float) -> int | None:
        """The fewest units with which the borderline product passes rarely enough."""
        chance, risk = self.chance_of_failing(duration), 1 - self._setting.confidence
        return fewest_units(
            lambda n: bool(chance_of_passing(failures, n, chance) <= risk * (1 + 1e-12)), failures
        )

    def solve(self, failures: int, units: int | None, duration: float | None) -> tuple[int, float]:
        """The units and the duration of the test, after solving for whichever is None."""
        if duration is None:
            assert units is not None
            chance = _chance_of_failing_for(1 - self._setting.confidence, failures, units)
            duration = float(self._setting.curves.quantile(self.theta[None], chance)[0, 0])
            if not math.isfinite(duration):
                raise InputError(
                    "No duration is long enough, because too few of these units would ever fail. "
                    "Raise --units, or lower --confidence or --failures."
                )
        self._require_worse_fails_more(duration)
        if (units := units or self.units(failures, duration)) is None:
            raise InputError(
                f"This needs over {MAX_UNITS:,} units. Lengthen --duration, lower --confidence or "
                "--failures, or ask for less in --require."
            )
        return units, duration

    def operating_characteristic(
        self, failures: int, units: int, duration: float
    ) -> tuple[OperatingPoint, ...]:
        """How good the product must be to have each chance of passing."""
        targets = np.log(_chance_of_failing_for(_PASSING_CHANCES, failures, units))
        curves = self._setting.curves
        steps = self.step_where(lambda theta: curves.logcdf(theta, duration)[:, 0], targets)
        theta = self.rescaled(steps)
        values = self._requirement.quantity.values(self._setting.model, theta).tolist()
        points = map(OperatingPoint, values, _PASSING_CHANCES.tolist())
        return tuple(each for each in points if math.isfinite(each.value))

    def _require_worse_fails_more(self, duration: float) -> None:
        """Refuse the plan if a product that misses the requirement could pass more easily."""
        beside = self._step + np.array([-1e-3, 1e-3]) * np.maximum(np.abs(self._step), 1.0)
        with np.errstate(all="ignore"):
            theta = self.rescaled(np.concatenate([_SCAN[np.abs(_SCAN) < 30], beside]))
            values = self._requirement.quantity.values(self._setting.model, theta)
            misses = np.isfinite(values) & (values > 0) & ~self._requirement.holds_for(values)
            chances = self._setting.chance_of_failing(theta[misses], duration)
        if (chances < (1 - 1e-6) * self.chance_of_failing(duration)).any():
            raise InputError(
                f"A test with few failures cannot show {quoted(self._requirement.text)}: some "
                "products that miss the requirement would fail less often than one that meets "
                "it. Check the direction of > or <, or require a reliability or a B-life."
            )


def plan_demonstration(
    setting: Setting, asked: Requirement, failures: int, units: int | None, duration: float | None
) -> DemonstrationPlan:
    """Solve for whichever of `units` and `duration` is missing. With both, evaluate that plan."""
    belief, confidence, is_solved = setting.belief, setting.confidence, duration is None
    requirement, is_nonparametric = asked, bool(_unknown_shapes(belief))
    if is_nonparametric:
        setting, requirement = _distribution_free(setting, asked, duration)
    borderline = Borderline(setting, requirement)
    units, duration = borderline.solve(failures, units, duration)
    risk = float(chance_of_passing(failures, units, borderline.chance_of_failing(duration)))
    believed = None
    if not belief.lacking:
        chances = setting.chance_of_failing(belief.draws(2**12), duration)
        believed = float(chance_of_passing(failures, units, chances).mean())
    scheme = scheme_of(setting, units, duration, is_solved)
    falls_short = risk > (1 - confidence) * (1 + 1e-6)
    just_met = dict(zip(setting.model.free, borderline.theta.tolist(), strict=True))
    plan = DemonstrationPlan(
        scheme=scheme,
        requirement=asked,
        confidence=confidence,
        units=units,
        duration=duration,
        failures=failures,
        distribution_free=is_nonparametric,
        just_met={} if is_nonparametric else just_met,
        chance_if_just_met=risk,
        chance_of_passing=believed,
        trade_off=tuple(
            DemonstrationOption(c, duration * k, borderline.units(c, duration * k))
            for c in allowed_failures(failures)
            for k in ((1.0,) if is_nonparametric else _OTHER_DURATIONS)
        ),
        operating_characteristic=borderline.operating_characteristic(failures, units, duration),
        caveats=(PlanFallsShort(1 - risk, confidence).caveat(),) if falls_short else (),
    )
    if not (reps := setting.repeats(units)):
        return plan
    passed = simulate_passes(setting, scheme, failures, np.tile(borderline.theta, (reps, 1)))
    figures = {"chance_if_just_met": share(passed)}
    return plan.compared_with(Simulated(reps, figures), figures)


def chance_of_passing(failures: int, units: int, chance_of_failing: ArrayLike) -> Floats:
    """The binomial chance that at most `failures` of the units fail."""
    from scipy.special import bdtr

    return np.asarray(bdtr(min(failures, units), units, chance_of_failing))


def fewest_units(is_enough: Callable[[int], bool], failures: int) -> int | None:
    """The first number of units that is enough, or None if none up to the limit is.

    Under a belief, more units are not always better, so the search rises in modest steps.
    """
    low = failures
    while low < MAX_UNITS:
        high = min(max(low + 1, math.floor(1.3 * low)), MAX_UNITS)
        if is_enough(high):
            return low + 1 + bisect_left(range(low + 1, high), True, key=is_enough)
        low = high
    return None


def allowed_failures(failures: int) -> list[int]:
    """The numbers of allowed failures in the trade-off table, around the one asked for."""
    return list(range(max(failures - 2, 0), max(failures + 3, 4)))


def scheme_of(setting: Setting, units: int, duration: float, is_solved: bool) -> Scheme:
    """The Type-I scheme. A duration that was solved for is rounded up to six digits."""
    rounded = float(Context(6, ROUND_CEILING).create_decimal(f"{duration:.10g}"))
    return setting.at_test_condition(Type1(units, rounded if is_solved else duration))


def simulate_passes(setting: Setting, scheme: Scheme, failures: int, truth: Floats) -> Bools:
    """Whether one simulated test at each row of `truth` has at most these `failures`."""
    passed = np.zeros(len(truth), dtype=bool)
    for block, rng in setting.blocks(len(truth), scheme.n):
        samples = simulate_tests(setting.model, truth[block], scheme, rng, labelled=False)
        passed[block] = np.isfinite(samples.observed.upper).sum(axis=1) <= failures
    return passed


def _chance_of_failing_for(passing: Floats | float, failures: int, units: int) -> Floats:
    """The chance of one unit failing at which the test has each chance of `passing`."""
    from scipy.special import betainccinv

    return np.asarray(betainccinv(failures + 1, units - failures, passing))


def _unknown_shapes(belief: Belief) -> list[str]:
    """The parameters without a guess or a prior, except a lone scale, which is solved for."""
    scales = belief.model.free if len(belief.model.free) == 1 else scale_parameters(belief.model)
    return [name for name in belief.lacking if name not in scales[:1] or len(scales) > 1]


def _completed(belief: Belief) -> Belief:
    """The belief with 1 for a scale that it lacks. Any value does, as it will be rescaled."""
    if not belief.lacking or belief.guessed is None:
        return belief
    return replace(belief, guessed=belief.guessed.replace(fixed=dict.fromkeys(belief.lacking, 1.0)))


def _distribution_free(
    setting: Setting, requirement: Requirement, duration: float | None
) -> tuple[Setting, Requirement]:
    """The equivalent exponential problem, for a test that runs to the requirement's own age.

    Such a test is binomial in the required reliability, so it holds for any distribution.
    """
    quantity, age, reliability = requirement.quantity, None, None
    if requirement.is_minimum and quantity.name == "reliability":
        age, reliability = quantity.argument, requirement.limit
    elif requirement.is_minimum and quantity.name == "b_life" and quantity.argument:
        age, reliability = requirement.limit, 1 - quantity.argument / 100
    is_plain = age is not None and not setting.model.effects
    if not is_plain or duration != age:
        unknown = _unknown_shapes(setting.belief)
        options = " ".join(f"--fix {quoted(f'{name}=VALUE')}" for name in unknown)
        which = "all but one of these: " if set(unknown) >= set(setting.model.free) else ""
        if is_plain:
            options += f", or test to the requirement's own age with --duration {age:g}"
        raise InputError(
            "A demonstration solves for one scale, and takes the rest of the model as known. Add "
            f"{which}{options}."
        )
    belief = Belief.stated(Model("exponential"), {}, (), None, setting.belief.seed)
    return replace(setting, belief=belief), parse_requirement(f"reliability({age})>{reliability}")
