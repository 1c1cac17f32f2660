"""What every kind of plan starts from, and what every kind gives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.errors import Caveat
from lifemix.inference.contract import Progress, silent
from lifemix.planning.belief import Belief
from lifemix.rows.schemes import Scheme
from lifemix.rows.schemes.conditions import Condition, Conditions

MAX_UNITS = 1_000_000


@dataclass(frozen=True)
class Setting:
    """The belief, the conditions of use and of the test, and how the plan is to be simulated."""

    belief: Belief
    use: Condition | None = None  # where the requirement or the quantity holds
    test: Condition | None = None  # where the units are tested
    labelled: bool = True
    reps: int | None = None  # None leaves the number to the size of the test
    progress: Progress = field(default=silent, compare=False)

    @property
    def curves(self) -> Curves:
        """The distribution of the lives on test."""
        return Curves(self.belief.model.given(self.test))

    def chance_of_failing(self, theta: Floats, duration: float) -> Floats:
        """For each draw, the chance that one unit on test fails within `duration`."""
        return np.exp(self.curves.logcdf(theta, duration)[:, 0])

    def at_test_condition(self, scheme: Scheme) -> Scheme:
        return Conditions((scheme,), (self.test,)) if self.test else scheme

    def constant_coefficients(self, tested: Iterable[Condition]) -> list[str]:
        """The free coefficients of terms that are the same in use and at every condition tested.

        No analysis would estimate them, unless they were all that it had to estimate.
        """
        model = self.belief.model
        designs = [model.effects.design_at(each) for each in (*tested, self.use or {})]
        is_constant = np.ptp(designs, axis=0) == 0
        constant = {each.name for each in model.effects.coefficients if is_constant[each.column]}
        return (
            [name for name in model.free if name in constant] if set(model.free) - constant else []
        )

    def tested_at(self, condition: Condition) -> Setting:
        return replace(self, test=condition)


@dataclass(frozen=True)
class Simulated:
    """What happened in repeats of a plan. Each of `figures` has its Monte Carlo standard error."""

    reps: int
    figures: Mapping[str, float | None]
    mcse: Mapping[str, float | None]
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
