"""The ages that the data show, and whether an answer rests on others."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.prediction.ensemble import Ensemble, Reply
from lifemix.prediction.tested import conditions_of, log_clocks
from lifemix.results.result import Result
from lifemix.words import rough_number

_MARGIN = 1.05  # times the last age seen
_LEAST_FOR_TWO = 10  # units; among as many, one long life alone does not extend the data
_UNSEEN_SHARE = 0.05  # of an answer, above which it rests on the ages unseen
_RARER = 3.0  # than the first failure


class Reach:
    """With effects on life, an age at one condition counts as its equivalent at another."""

    def __init__(self, result: Result) -> None:
        self._result, self._data = result, result.data
        self._has_clocks = any(name.startswith("life") for name in result.model.effects.targets)

    def excess(self, found: Reply) -> str | None:
        """How the answer goes beyond the data, in a sentence; None if it does not."""
        if not found.age and found.share_past is None:
            return None
        return self._truncated() or self._late(found) or self._early(found)

    @cached_property
    def _landmarks(self) -> dict[str, Floats]:
        """At the reference condition, by the clock of each component that can fail."""
        data, model, paces = self._data, self._result.model, np.ones((1, 1))
        if self._has_clocks:
            first, places = conditions_of(data, model.effects.columns)
            curves = Curves(model).for_rows(data.take(first))
            paces = np.exp(-log_clocks(curves, self._result.inference.point))[:, places]
        # A row that is listed only for failing does not show how many outlived its age.
        ages = np.where(np.isinf(data.horizon), data.last_seen, 0.0) * paces
        oldest, rows = ages.max(axis=1), ages.argmax(axis=1)
        if data.units >= _LEAST_FOR_TWO:
            ages[np.arange(rows.size), rows] *= data.count[rows] > 1
        return {
            "oldest": oldest,
            "last": ages.max(axis=1),  # the greatest age that two units reached
            "first": (data.upper * paces).min(axis=1),  # by which a unit is known to have failed
            "entry": (data.entry * paces).min(axis=1),
        }

    def _ages(self, landmark: str, ensemble: Ensemble) -> Floats:
        """At each of the ensemble's conditions, by the clock that makes it earliest."""
        assert ensemble.point is not None
        clocks = np.exp(log_clocks(ensemble.curves, ensemble.point))
        return np.asarray((self._landmarks[landmark][:, None] * clocks).min(axis=0))

    def _age(self, landmark: str, found: Reply) -> float:
        return float(self._ages(landmark, found.ensemble)[0])

    def _truncated(self) -> str | None:
        latest = float(self._data.horizon.max())
        if latest == math.inf:
            return None
        return (
            f"Only units that failed by {self._time(latest, is_moved=False)} are listed, so the "
            "share that fails later, or never, is the model's guess."
        )

    def _late(self, found: Reply) -> str | None:
        last, oldest = self._age("last", found), self._age("oldest", found)
        seen, named = f"The data end at {self._time(oldest)}", "oldest"
        if oldest > _MARGIN * last:
            seen, named = f"Only one value in the data is above {self._time(last)}", "last"
        past = found.share_past
        if past and past(lambda ensemble: _MARGIN * self._ages("last", ensemble)) > _UNSEEN_SHARE:
            share = f"about {past(lambda ensemble: self._ages(named, ensemble)):.0%} of this answer"
            if self._has_clocks and found.age is None:
                return f"Even allowing for the conditions, {share} comes from ages beyond the data."
            return f"{seen}, and {share} comes from beyond that."
        if found.age is not None and found.age > _MARGIN * last:
            return f"{seen}, and this answer lies beyond that."
        return None

    def _early(self, found: Reply) -> str | None:
        if found.age is None:
            return None
        entry, first = (
            self._age("entry", found),
            min(self._age(n, found) for n in ("first", "last")),
        )
        typical = found.ensemble.central()
        log_sf = typical.curves.logsf(typical.theta, [entry, found.age, first])
        by_entry, by_age, by_first = typical.quantiles(-log_sf)[0]
        if (found.is_from_new and by_entry > _UNSEEN_SHARE * by_age) or found.age < entry:
            return (
                f"No unit was watched before {self._time(entry)}, and this answer counts on the "
                "model for earlier failures."
            )
        if found.share_past is None and _RARER * by_age < by_first - by_entry:
            start = f"The first failure came by {self._time(first)}"
            if not self._data.failed:
                start = f"No unit failed by {self._time(first)}"
            return f"{start}, and this answer is about earlier failures, too rare to be seen."
        return None

    def _time(self, time: float, is_moved: bool = True) -> str:
        text, unit = rough_number(time), self._data.unit
        if unit:
            text += f" {unit if unit.isalpha() else f'({unit})'}"
        return f"what would be {text} at this condition" if is_moved and self._has_clocks else text
