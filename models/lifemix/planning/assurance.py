"""The Bayesian assurance test: after a pass, the requirement is met with the stated confidence."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.caveats.already_met import AlreadyMet
from lifemix.caveats.plan_falls_short import PlanFallsShort
from lifemix.caveats.plan_unstable import HalvesDisagree
from lifemix.caveats.unlikely_to_pass import UnlikelyToPass
from lifemix.errors import Caveat, InputError
from lifemix.inference.quantities import Requirement
from lifemix.planning.base import MAX_UNITS, Setting, Simulated, share
from lifemix.planning.demonstration import (
    Borderline,
    PassFailPlan,
    allowed_failures,
    chance_of_passing,
    fewest_units,
    scheme_of,
    simulate_passes,
)
from lifemix.words import quoted

# Draws are added until the two halves of them give plans within `_AGREEMENT` of each other. The
# error of the whole is about half their difference.
_DRAWS = (2**14, 2**16, 2**18)
_AGREEMENT, _DISAGREEMENT = 0.02, 0.2
_RAREST_PASS = 1e-9  # below this chance, a risk given a pass rests on no draw that matters
_UNLIKELY = 0.5  # a plan warns if it is more likely to be failed than passed


@dataclass(frozen=True)
class AssuranceOption:
    """One pass-or-fail test, with its posterior risks."""

    failures: int
    units: int
    duration: float
    chance_of_passing: float
    consumer_risk: float | None  # that the requirement is missed, given a pass
    producer_risk: float | None  # that it is met, given a failed test


@dataclass(frozen=True, kw_only=True)
class AssurancePlan(PassFailPlan):
    kind = "assurance"

    probability: float  # that the requirement is met, before any test
    chance_of_passing: float
    consumer_risk: float | None
    producer_risk: float | None
    classical: AssuranceOption | None  # the demonstration test, with its risks under the belief
    trade_off: tuple[AssuranceOption, ...]  # the smallest plan for other numbers of failures
    risk_curve: tuple[AssuranceOption, ...]  # smaller and larger tests with these failures


@dataclass(frozen=True, eq=False)
class _Draws:
    """Draws from the belief, and which of them meet the requirement."""

    setting: Setting
    theta: Floats
    is_met: Bools

    def halves(self) -> list[_Draws]:
        pairs = zip(np.array_split(self.theta, 2), np.array_split(self.is_met, 2), strict=True)
        return [_Draws(self.setting, *pair) for pair in pairs]

    def risks(
        self, failures: int, units: int, duration: float, failing: Floats | None = None
    ) -> AssuranceOption:
        """The risks of one test. `failing` is each draw's chance that a unit fails, if known."""
        if failing is None:
            failing = self.setting.chance_of_failing(self.theta, duration)
        passes = chance_of_passing(failures, units, np.nan_to_num(failing, nan=1.0))
        passing = float(passes.mean())
        missed, rejected = np.mean(passes * ~self.is_met), np.mean((1 - passes) * self.is_met)
        return AssuranceOption(
            failures,
            units,
            duration,
            passing,
            float(missed / passing) if passing > _RAREST_PASS else None,
            min(float(rejected / (1 - passing)), 1.0) if passing < 1 else None,
        )

    def smallest(
        self, failures: int, units: int | None, duration: float | None
    ) -> AssuranceOption | None:
        """The smallest test whose consumer's risk is low enough, or None if there is none.

        It has the fewest units for a `duration`, or else the shortest duration for the `units`.
        """

        def is_enough(units: int, duration: float, failing: Floats | None = None) -> bool:
            risk = self.risks(failures, units, duration, failing).consumer_risk
            return risk is not None and risk <= 1 - self.setting.confidence

        if duration is not None:
            failing = self.setting.chance_of_failing(self.theta, duration)
            units = fewest_units(lambda n: is_enough(n, duration, failing), failures)
            return None if units is None else self.risks(failures, units, duration, failing)
        assert units is not None
        short = 0.0
        for long in self._durations(units):
            if is_enough(units, long):
                while long - short > 1e-6 * long:
                    middle = (short + long) / 2
                    short, long = (short, middle) if is_enough(units, middle) else (middle, long)
                return self.risks(failures, units, long)
            short = long
        return None

    def _durations(self, units: int) -> list[float]:
        """Rising durations, from a test that is nearly always passed to one that rarely is."""
        shares = np.array([1e-3 / units, 1e-3, 1e-2, 0.1, 0.5, 0.9, 0.999])
        ages = self.setting.curves.quantile(self.theta[:256], shares)
        ages = ages[np.isfinite(ages) & (ages > 0)]
        if not ages.size:
            return []
        spread = np.quantile(np.log(ages), np.linspace(0, 1, 24))
        return [*np.exp(spread).tolist(), 10 * float(ages.max())]


def plan_assurance(
    setting: Setting,
    requirement: Requirement,
    failures: int,
    units: int | None,
    duration: float | None,
) -> AssurancePlan:
    """Solve for whichever of `units` and `duration` is missing. With both, evaluate that plan."""
    belief, confidence = setting.belief, setting.confidence
    belief.require_complete()
    if belief.is_certain:
        raise InputError(
            "Every parameter has a single value, so there is no doubt for a test to settle. Give "
            "at least one a --prior, start --from an earlier fit, or use `lifemix plan "
            "demonstration`."
        )
    draws, found, caveats = _solve(setting, requirement, failures, units, duration)
    probability = float(draws.is_met.mean())
    if probability >= confidence:
        caveats.append(AlreadyMet(requirement.text, probability, confidence).caveat())
    if found.consumer_risk is not None and found.consumer_risk > 1 - confidence + 1e-12:
        caveats.append(PlanFallsShort(1 - found.consumer_risk, confidence).caveat())
    if found.chance_of_passing < _UNLIKELY:
        caveats.append(UnlikelyToPass(found.chance_of_passing, probability).caveat())
    stated = (None, duration) if duration is not None else (units, None)
    is_judged = units is not None and duration is not None
    others = [
        found if c == failures and not is_judged else draws.smallest(c, *stated)
        for c in allowed_failures(failures)
        if probability < confidence and c < (stated[0] or math.inf)
    ]
    classical, scheme = None, None
    with suppress(InputError):  # the model may have no scale for a demonstration to solve for
        size = Borderline(setting, requirement).solve(failures, *stated)
        classical = draws.risks(failures, *size)
    if found.units:
        scheme = scheme_of(setting, found.units, found.duration, is_solved=duration is None)
    plan = AssurancePlan(
        scheme=scheme,
        requirement=requirement,
        confidence=confidence,
        probability=probability,
        **vars(found),
        classical=classical,
        trade_off=tuple(each for each in others if each),
        risk_curve=_risk_curve(draws, found, classical, by_units=duration is not None),
        caveats=tuple(caveats),
    )
    if scheme is None or not (reps := setting.repeats(found.units)):
        return plan
    truth = setting.true_parameters(reps)
    passed = simulate_passes(setting, scheme, failures, truth)
    is_met = requirement.is_met(setting.model, truth)
    figures = {
        "chance_of_passing": share(passed),
        "consumer_risk": share(~is_met[passed]),
        "producer_risk": share(is_met[~passed]),
    }
    return plan.compared_with(Simulated(reps, figures), figures)


def _solve(
    setting: Setting,
    requirement: Requirement,
    failures: int,
    units: int | None,
    duration: float | None,
) -> tuple[_Draws, AssuranceOption, list[Caveat]]:
    """The draws, the plan, and a warning if even the most draws leave the plan unstable."""
    solved_for = "duration" if units else "units"
    for count in _DRAWS:
        theta = setting.belief.draws(count)
        draws = _Draws(setting, theta, requirement.is_met(setting.model, theta))
        probability = float(draws.is_met.mean())
        if units is not None and duration is not None:
            return draws, draws.risks(failures, units, duration), []
        if 1 - probability <= 1 - setting.confidence:
            no_test = AssuranceOption(failures, 0, duration or 0.0, 1.0, 1 - probability, None)
            return draws, no_test, []
        found = draws.smallest(failures, units, duration) if probability else None
        if found is None:
            raise _unreachable(requirement, probability, units)
        halves = [half.smallest(failures, units, duration) for half in draws.halves()]
        sizes = sorted(getattr(each, solved_for) if each else math.inf for each in halves)
        gap = (sizes[1] - sizes[0] - (0 if units else 1)) / sizes[0]
        if gap <= _AGREEMENT or len(theta) < count:
            break
    assert found is not None
    is_steady = gap <= _DISAGREEMENT
    return draws, found, [] if is_steady else [HalvesDisagree(solved_for, *sizes).caveat()]


def _unreachable(requirement: Requirement, probability: float, units: int | None) -> InputError:
    text = quoted(requirement.text)
    if not probability:
        return InputError(
            f"The belief gives {text} no chance of being met, so no test can assure it. Ask for "
            "less in --require, or widen the belief."
        )
    tests = f"No test of {units:,} units" if units else f"No test of up to {MAX_UNITS:,} units"
    change = "Raise --units" if units else "Move --duration nearer to the requirement's own age"
    return InputError(
        f"{tests} assures {text}, which the belief gives a chance of {100 * probability:.3g}% "
        f"now. {change}, lower --confidence, or ask for less in --require."
    )


def _risk_curve(
    draws: _Draws, found: AssuranceOption, classical: AssuranceOption | None, by_units: bool
) -> tuple[AssuranceOption, ...]:
    """The risks of tests up to 1.5 times the size of the larger of the two plans."""
    plans, failures = [found, classical or found], found.failures
    multiples = np.linspace(0, 1.5, 25)[1:]
    if by_units:
        most = max(failures + 10, *(plan.units for plan in plans))
        counts = np.unique(np.maximum(np.round(most * multiples), failures + 1)).astype(int)
        return tuple(draws.risks(failures, n, found.duration) for n in counts.tolist())
    units, longest = max(plan.units for plan in plans), max(plan.duration for plan in plans)
    durations = (longest * multiples).tolist() if units else []
    return tuple(draws.risks(failures, units, length) for length in durations)
