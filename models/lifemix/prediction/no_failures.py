"""The classical bounds from a test without failures: Weibayes, and the success run.

Both say that n units surviving an age show a reliability of (1 - C)^(1/n) there, at confidence C.
The success run counts the units that reached the age. With a known Weibull shape, Weibayes counts
each unit as its own cumulative hazard divided by that at the age, a ratio free of the scale.
"""

import math

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.engine.curves import Curves
from lifemix.inference.quantities import Quantity, Requirement
from lifemix.prediction.predictor import Predictor
from lifemix.rows.profiles import UseProfile

_SCALES = {"weibull": "scale", "exponential": "scale", "weibull_rate": "alpha"}
BOUNDED_QUANTITIES = ("reliability", "b_life")
_ROUNDING = 1 - 1e-9  # a unit that ran to just the age asked for has reached it


class ZeroFailureTest:
    """The survivors of a test without failures, as evidence on new units at a condition."""

    def __init__(self, predictor: Predictor) -> None:
        model, new = predictor.result.model, predictor.new
        self.curves, self.point = new.curves, new.point  # any value of the parameters serves
        is_known = not any(name in model.free for name in model.effects.parameters)
        scales = set(model.free) - set(model.effects.parameters)
        scale = _SCALES.get(model.components[0].name)
        self.is_weibayes = model.k == 1 and scale is not None and scales <= {scale}
        self.is_weibayes &= is_known or set(model.effects.targets) == {"life"}
        # Only known effects on a single life let a unit at one condition speak for another.
        converts = is_known and model.k == 1 and model.effects.targets == ("life",)
        rows = predictor.data if converts else predictor.data.take(_is_at_condition(predictor))
        entries, ages = rows.entry, rows.lower
        if converts:  # to the equivalent ages at the condition of the new units
            own = Curves(model).for_rows(rows)
            entries, ages = (
                new.curves.invert(new.point, own.logcdf(new.point, t), own.logsf(new.point, t))[0]
                for t in (entries, ages)
            )
        self.counts, self.entries, self.ages = rows.count * 1.0, entries, ages
        # A left-truncated unit was selected for surviving, so the success run cannot count it.
        self._from_new: Floats = self.counts * (entries == 0)

    def lower_bound(self, quantity: Quantity, confidence: float) -> float | None:
        """The lower confidence bound on a reliability or a B-life, if the test gives one."""
        log_risk, argument = math.log1p(-confidence), quantity.argument or 0.0
        if quantity.name == "reliability":
            units = self._units_reaching(argument)
            return math.exp(log_risk / units) if units else None
        needed = log_risk / math.log1p(-argument / 100)
        if self.is_weibayes:
            if not (log_sf := np.array([-self._exposure / needed]))[0]:
                return None
            return float(self.curves.invert(self.point, np.log(-np.expm1(log_sf)), log_sf)[0, 0])
        oldest_first = np.argsort(-self.ages)
        is_enough = np.cumsum(self._from_new[oldest_first]) >= needed * _ROUNDING
        return float(self.ages[oldest_first][is_enough.argmax()]) if is_enough.any() else None

    def confidence(self, requirement: Requirement) -> float:
        """The confidence with which the test shows a minimum reliability or B-life."""
        age, reliability = requirement.quantity.argument or 0.0, requirement.limit
        if requirement.quantity.name == "b_life":
            age, reliability = requirement.limit, 1 - age / 100
        return -math.expm1(self._units_reaching(age) * math.log(reliability))

    def _units_reaching(self, age: float) -> float:
        """The number of units, or for Weibayes their equivalent, that survived to `age`."""
        if not self.is_weibayes:
            return float(self._from_new @ (self.ages >= age * _ROUNDING))
        hazard = -float(self.curves.logsf(self.point, age)[0, 0])
        return self._exposure / hazard if hazard else math.inf

    @property
    def _exposure(self) -> float:
        """The total cumulative hazard that the units survived while they were observed."""
        if not self.counts.size:
            return 0.0
        before, after = (self.curves.logsf(self.point, t)[0] for t in (self.entries, self.ages))
        return float(self.counts @ (before - after))


def _is_at_condition(predictor: Predictor) -> Bools:
    """Which rows were tested at the predictor's condition. If it names no lot, all lots count."""
    chosen = np.ones(len(predictor.data), dtype=bool)
    for coding in predictor.result.model.effects.codings:
        if (value := (predictor.condition or {}).get(coding.variable.column)) is not None:
            column = predictor.data.covariates[coding.variable.column]
            if column.profiles or isinstance(value, UseProfile):
                chosen[:] = False
            elif coding.levels is None:
                chosen &= np.isclose(column.values, float(value), rtol=1e-9, atol=0)
            else:
                chosen &= coding.numbers(column) == coding.levels.index(str(value))
    return chosen
