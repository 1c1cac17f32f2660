"""One fitted model, set up to answer questions at a condition."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from lifemix.model.effects import Condition
from lifemix.prediction.ensemble import Ensemble
from lifemix.prediction.removal import ReducedCurves
from lifemix.results.result import Result
from lifemix.rows.table import Data

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Predictor:
    """A fit's draws and curves: `fitted` for the units in the data, and `new` for new units."""

    result: Result
    level: float
    condition: Condition | None = None  # of new units
    removed: frozenset[int] = frozenset()  # the components taken to be gone, counted from 1
    confidence: float | None = None  # of one-sided bounds, if they are asked for
    is_alternative: bool = False  # another adequate model, for whose range coarse cohorts will do
    is_at_mle: bool = False  # whether the MLE replaces the draws
    _cache: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def data(self) -> Data:
        return self.result.data

    @cached_property
    def fitted(self) -> Ensemble:
        return self._ensemble(self.result)

    @cached_property
    def new(self) -> Ensemble:
        """The draws for new units at the condition. Columns that this model lacks are ignored."""
        columns = self.result.model.effects.columns
        own = {name: value for name, value in (self.condition or {}).items() if name in columns}
        return self._ensemble(replace(self.result, alternatives=()).given(own))

    @cached_property
    def at_mle(self) -> Predictor | None:
        """After `mle`, the predictor that gives the estimates."""
        return replace(self, is_at_mle=True) if self.result.method == "mle" else None

    @cached_property
    def alternatives(self) -> list[Predictor]:
        """Predictors for the other adequate models in which the removed components are labelled."""
        return [
            replace(self, result=other, is_alternative=True)
            for other in self.result.alternatives
            if all(has_labelled_component(other, j) for j in self.removed)
        ]

    def at(self, condition: Condition) -> Predictor:
        return replace(self, condition=condition)

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        """The result of `make`, computed once for each `key` and then shared between answers."""
        if key not in self._cache:
            self._cache[key] = make()
        found: T = self._cache[key]
        return found

    def _ensemble(self, result: Result) -> Ensemble:
        ensemble = Ensemble.of(result, self.level)
        if self.removed:
            ensemble = replace(ensemble, curves=ReducedCurves(result.model, self.removed))
        return ensemble.for_estimates() if self.is_at_mle else ensemble


def has_labelled_component(result: Result, component: int) -> bool:
    """Whether a label in the data identifies this component, so that all models agree on it."""
    is_labelled = component <= result.data.component.max()
    return bool(is_labelled and result.model.k > 1 and component - 1 in result.model.mortal)
