"""The inputs and the result that all kinds of plan share, and their check by simulation."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.caveats.often_no_estimate import OftenNoEstimate
from lifemix.caveats.simulation_differs import Difference, SimulationDiffers
from lifemix.engine.curves import Curves
from lifemix.errors import Caveat, InputError
from lifemix.inference.contract import Progress, Replications, silent
from lifemix.model.effects import is_life
from lifemix.model.spec import Model
from lifemix.planning.belief import Belief
from lifemix.rows.schemes import Scheme
from lifemix.rows.schemes.conditions import Condition, Conditions
from lifemix.study import statistics
from lifemix.study.designs import MAX_UNITS as MAX_SIMULATED_UNITS
from lifemix.study.statistics import Figure

MAX_UNITS = 1_000_000
_DEFAULT_REPS = 1000
_FEWEST_REPS = 100  # fewer could not show a difference of a quarter
_COUNTED_UNITS = 20_000_000  # simulating these, only to count failures, takes a few seconds
_UNITS_AT_ONCE = 100_000  # bounds the memory, and keeps the progress moving
_TOLERANCE = 0.25  # a simulated figure may differ from the calculated one by this share of it,
_STANDARD_ERRORS = 4.0  # or by this many of its Monte Carlo errors
_OFTEN = 0.05  # the share of tests without an estimate that deserves a warning


@dataclass(frozen=True)
class Setting:
    """The belief, the conditions of use and of the test, and how the plan is to be simulated."""

    belief: Belief
    confidence: float  # with which the requirement is to be shown, or of the interval
    use: Condition | None = None  # where the requirement or the quantity holds
    test: Condition | None = None  # where the units are tested
    labelled: bool = True  # whether each failure will show its component
    reps: int | None = None  # None leaves the number to the size of the test
    progress: Progress = field(default=silent, compare=False)

    @property
    def model(self) -> Model:
        return self.belief.model

    @property
    def curves(self) -> Curves:
        """The distribution of the lives on test."""
        return Curves(self.model.given(self.test))

    def chance_of_failing(self, theta: Floats, duration: float) -> Floats:
        """For each draw, the chance that one unit on test fails within `duration`."""
        return np.exp(self.curves.logcdf(theta, duration)[:, 0])

    def at_test_condition(self, scheme: Scheme) -> Scheme:
        return Conditions((scheme,), (self.test,)) if self.test else scheme

    def constant_coefficients(self, tested: Iterable[Condition]) -> list[str]:
        """The free coefficients of terms that are the same in use and at every condition tested.

        No analysis would estimate them, unless they were all that it had to estimate, or one has
        to stand in for a fixed intercept.
        """
        effects, free = self.model.effects, self.model.free
        designs = [effects.design_at(each) for each in (*tested, self.use or {})]
        is_constant = np.ptp(designs, axis=0) == 0
        constant, has_stand_in = set[str](), set[str]()
        for each in (c for c in effects.coefficients if is_constant[c.column] and c.name in free):
            has_intercept = each.target in has_stand_in or _has_intercept(self.model, each.target)
            if has_intercept or designs[0][each.column] == 0:
                constant.add(each.name)
            else:
                has_stand_in.add(each.target)
        return [name for name in free if name in constant] if set(free) - constant else []

    def repeats(self, units: int, budget: int = _COUNTED_UNITS, most: int = _DEFAULT_REPS) -> int:
        """How many times to simulate a test of this size. A very large one is not simulated.

        Unless the user names a number, the repeats are cut to about `budget` units in all.
        """
        if units > MAX_SIMULATED_UNITS:
            if self.reps:
                raise InputError(
                    f"The plan has {units:,} units, and at most {MAX_SIMULATED_UNITS:,} can be "
                    "simulated. Leave out --reps."
                )
            return 0
        if self.reps is not None:
            return self.reps
        return min(most, max(_FEWEST_REPS, budget // max(units, 1) // 100 * 100))

    def true_parameters(self, reps: int) -> Floats:
        """The true parameters of each simulated test, drawn from the belief, one row a repeat."""
        draws = self.belief.draws(2 ** math.ceil(math.log2(reps)))
        return draws[np.arange(reps) % len(draws)]

    def blocks(self, reps: int, units: int) -> Iterator[tuple[slice, np.random.Generator]]:
        """The repeats that are simulated together, each block with its own random numbers."""
        size = max(1, _UNITS_AT_ONCE // units)
        for start in range(0, reps, size):
            self.progress("Simulating the plan", start / reps)
            yield slice(start, start + size), np.random.default_rng([self.belief.seed, 1, start])


@dataclass(frozen=True)
class Simulated:
    """What happened in simulated repeats of a plan."""

    reps: int
    figures: Mapping[str, Figure]
    causes: Mapping[str, int] = field(default_factory=dict)  # of the tests that gave no estimate

    @property
    def no_estimate(self) -> float:
        return sum(self.causes.values()) / self.reps


@dataclass(frozen=True, kw_only=True)
class TestPlan:
    """A plan as data. Its public fields are the keys of the command's JSON."""

    __test__: ClassVar = False  # or pytest would collect it by its name
    kind: ClassVar[str]

    units: int
    scheme: Scheme | None  # None if no test is needed, or if no scheme describes it
    simulated: Simulated | None = None
    caveats: tuple[Caveat, ...] = ()

    def compared_with(self, simulated: Simulated, names: Iterable[str]) -> Self:
        """The plan with its simulation attached, and warnings if that disagrees or often fails.

        `names` are the figures that are compared.
        """
        differences = []
        for name in names:
            calculated, (found, error, _) = getattr(self, name), simulated.figures[name]
            if calculated is None or found is None:
                continue
            # If a rare event came up too seldom by chance, its own standard error is too small.
            noise = error * math.sqrt(max(calculated / max(found, error), 1.0)) if error else 0.0
            # A few wild estimates inflate the error of an sd, and must not hide the difference.
            allowance = 0.0 if name == "sd_log" else _STANDARD_ERRORS * noise
            if abs(found - calculated) > max(_TOLERANCE * calculated, allowance):
                differences.append(Difference(name, calculated, found))
        caveats = list(self.caveats)
        if differences:
            caveats.append(SimulationDiffers(tuple(differences), simulated.reps).caveat())
        if simulated.no_estimate > _OFTEN:
            commonest = max(simulated.causes, key=simulated.causes.__getitem__)
            caveats.append(OftenNoEstimate(simulated.no_estimate, commonest).caveat())
        return replace(self, simulated=simulated, caveats=tuple(caveats))


def scale_parameters(model: Model) -> list[str]:
    """The free parameters that change with the unit of time."""
    parameters = {name: model.parameter(name) for name in model.free if model.owners(name)}
    return [name for name, p in parameters.items() if p.time_power or p.log_time or p.rate_of]


def _has_intercept(model: Model, target: str) -> bool:
    """Whether a free parameter can absorb a constant shift in an effect's target."""
    if not is_life(target):
        return target in model.free
    scaled = {j for name in scale_parameters(model) for j in model.owners(name)}
    return all(j in scaled for j in model.mortal if target in ("life", f"life{j + 1}"))


def causes_of(fits: Replications, is_usable: Bools) -> dict[str, int]:
    """How many refits gave no usable estimate, for each cause."""
    causes = Counter(fits.causes[i] or "no_estimate" for i in np.flatnonzero(~is_usable))
    return dict(sorted(causes.items()))


def share(hits: Bools) -> Figure:
    """The proportion of `hits` that are True, with its Monte Carlo error."""
    return statistics.share(int(hits.sum()), hits.size)
