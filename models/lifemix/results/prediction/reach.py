"""The ages that the data show, and whether an answer rests on others."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from lifemix.results.prediction.ensemble import Reply
from lifemix.results.result import Result
from lifemix.words import rough_number

_MARGIN = 1.05  # times the last age seen
_LEAST_FOR_TWO = 10  # units; among as many, one long life alone does not extend the data
_UNSEEN_SHARE = 0.05  # of an answer, above which it rests on the ages unseen
_RARER = 3.0  # than the first failure


class Reach:
    def __init__(self, result: Result) -> None:
        self._data = result.data

    def excess(self, found: Reply) -> str | None:
        """How the answer goes beyond the data, in a sentence; None if it does not."""
        if found.age == 0 and found.share_past is None:
            return None
        return self._truncated() or self._late(found) or self._early(found)

    @cached_property
    def _last(self) -> float:
        """The greatest age that two units reached."""
        data = self._data
        ages, oldest = data.last_seen, int(data.last_seen.argmax())
        if data.units < _LEAST_FOR_TWO or data.count[oldest] > 1:
            return float(ages[oldest])
        return float(np.delete(ages, oldest).max())

    @cached_property
    def _first(self) -> float:
        """The age by which a unit is known to have failed."""
        return float(self._data.upper.min())

    def _truncated(self) -> str | None:
        latest = float(self._data.horizon.max())
        if latest == math.inf:
            return None
        return (
            f"Only units that failed by {self._time(latest)} are listed, so the share that fails "
            "later, or never, is the model's guess."
        )

    def _late(self, found: Reply) -> str | None:
        limit, oldest = _MARGIN * self._last, float(self._data.last_seen.max())
        seen = f"The data end at {self._time(oldest)}"
        if oldest > limit:
            seen = f"Only one value in the data is above {self._time(self._last)}"
        if found.share_past is not None and (share := found.share_past(limit)) > _UNSEEN_SHARE:
            return f"{seen}, and about {share:.0%} of this answer comes from beyond that."
        if found.age is not None and found.age > limit:
            return f"{seen}, and this answer lies beyond that."
        return None

    def _early(self, found: Reply) -> str | None:
        if found.age is None:
            return None
        entry = float(self._data.entry.min())
        first = min(self._first, self._last)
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
            if self._first == math.inf:
                start = f"No unit failed by {self._time(first)}"
            return f"{start}, and this answer is about earlier failures, too rare to be seen."
        return None

    def _time(self, time: float) -> str:
        unit = self._data.unit
        if not unit:
            return rough_number(time)
        return f"{rough_number(time)} {unit if unit.isalpha() else f'({unit})'}"
