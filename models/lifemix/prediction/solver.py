"""One fit's reply to any question."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifemix.prediction import lifetime
from lifemix.prediction.burn_in import best_burn_in
from lifemix.prediction.cohorts import Cohort, cohorts_of
from lifemix.prediction.ensemble import Ensemble, Reply
from lifemix.prediction.returns import Forecast
from lifemix.prediction.survivors import WithdrawnLife, in_service
from lifemix.rows.table import Data
from lifemix.words import flag

if TYPE_CHECKING:
    from lifemix.prediction.failures import Fleet

_OF_ONE_UNIT = {
    "reliability": lifetime.reliability,
    "hazard": lifetime.hazard,
    "b_life": lifetime.b_life,
    "return_level": lifetime.return_level,
    "mean_residual_life": lifetime.mean_residual_life,
    "burn_in": best_burn_in,
}
OF_NEW_UNITS = (*_OF_ONE_UNIT, "order")
OF_RETURNS = ("returns", "total_returns")


class Solver:
    """`fitted` serves the rows of the data, and `new` serves new units at the stated condition."""

    def __init__(
        self,
        fitted: Ensemble,
        new: Ensemble,
        data: Data,
        size: float,
        forecast: Forecast | None,
        is_rough: bool = False,
    ) -> None:
        self.fitted, self.new, self.data = fitted, new, data
        self._size, self._forecast = size, forecast
        self._is_rough = is_rough
        self._serving: Fleet | None = None
        self._returning: Fleet | None = None

    def for_estimates(self) -> Solver:
        ensembles = self.fitted.for_estimates(), self.new.for_estimates()
        return Solver(*ensembles, self.data, self._size, self._forecast)

    def reply(self, name: str, value: Any) -> Reply:
        if name in _OF_ONE_UNIT:
            return _OF_ONE_UNIT[name](self.new, value)
        if name == "acceleration":
            found: Reply = value.reply(self.fitted)
            return found
        from lifemix.prediction.failures import Fleet, future_order  # imports SciPy

        if name == "order":
            return future_order(self.new, value, self._size)
        if name == "withdrawn":
            return _life(Fleet(self._cohorts(self.data.take(value.rows))), value)
        if name in OF_RETURNS:
            assert self._forecast is not None
            self._returning = self._returning or Fleet(
                self._covered(self._forecast), self._forecast.cover
            )
            return self._returning.failures_between(*value)
        fleet = self._serving or Fleet(self._cohorts(in_service(self.data, flag(name))))
        self._serving = fleet
        return fleet.remaining(value) if name == "remaining" else fleet.failures_between(0.0, value)

    def _cohorts(self, survivors: Data) -> list[Cohort]:
        return cohorts_of(self.fitted, survivors, self._is_rough)

    def _covered(self, forecast: Forecast) -> list[Cohort]:
        """The units in service, and those yet to enter it."""
        cohorts, entering = [], np.array(forecast.entering)
        if self.data.in_service.any() or self.data.is_truncated or not entering.any():
            serving = in_service(self.data, "--returns")
            # A table's shipments of age 0 are among those entering, each in its own period.
            has_begun = serving.lower > (0 if self.data.warranty else -1)
            cohorts = self._cohorts(serving.take(has_begun))
        if entering.size:
            delays = forecast.period * np.arange(entering.size)
            cohorts.append(Cohort(self.new, np.zeros(entering.size), entering, delays=delays))
        return cohorts


def _life(fleet: Fleet, life: WithdrawnLife) -> Reply:
    """An age, and not a further time."""
    reply = fleet.remaining(life.rank)
    further = reply.answer
    ages = {
        "estimate": further["estimate"] + life.time,
        "eti": [end + life.time for end in further["eti"]],
    }
    return replace(reply, answer=life.details() | further | ages, since=life.time)
