"""The extrapolation check for ages: whether an answer rests on ages that the data do not cover."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.extrapolated import (
    Age,
    BeforeEntry,
    DataEnd,
    Extrapolation,
    LateAge,
    LateShare,
    OnlyFailuresListed,
    RareFailures,
)
from lifemix.engine.curves import Curves
from lifemix.prediction.ensemble import Ensemble
from lifemix.prediction.evaluation import Evaluation
from lifemix.results.result import Result

# The calibration benchmark measures how well these limits tell right answers from wrong ones.
_MARGIN = 1.05  # times the last age seen
_LEAST_FOR_TWO = 10  # units; among as many, one long life alone does not extend the data
_UNSEEN_SHARE = 0.05  # of an answer, above which it rests on the ages unseen
_RARER = 3.0  # times rarer than the first failure
_BLOCK = 50_000  # rows whose design is held at once


class AgeRange:
    """The ages in the data. With effects on life, each counts as its equivalent at a condition."""

    def __init__(self, result: Result) -> None:
        self._result, self._data = result, result.data
        self._has_clocks = any(name.startswith("life") for name in result.model.effects.targets)

    def extrapolation(self, found: Evaluation) -> Extrapolation | None:
        """The main way in which the answer goes beyond these ages, if there is one."""
        if not found.age and found.share_past is None:
            return None
        if (latest := float(self._data.horizon.max())) < math.inf:
            return OnlyFailuresListed(Age(latest, self._data.unit))
        return self._late(found) or self._early(found)

    @cached_property
    def _landmarks(self) -> dict[str, Floats]:
        """At the reference condition, by the clock of each component that can fail."""
        data = self._data
        # A row that is listed only for failing does not show how many outlived its age.
        seen = np.where(np.isinf(data.horizon), data.last_seen, 0.0)
        ages, failures, entries = self._at_reference(np.array([seen, data.upper, data.entry]))
        oldest, rows = ages.max(axis=1), ages.argmax(axis=1)
        if data.units >= _LEAST_FOR_TWO:
            ages[np.arange(rows.size), rows] *= data.count[rows] > 1
        return {
            "oldest": oldest,
            "last": ages.max(axis=1),  # the greatest age that two units reached
            "first": failures.min(axis=1),  # by which a unit is known to have failed
            "entry": entries.min(axis=1),
        }

    def _ages(self, landmark: str, ensemble: Ensemble) -> Floats:
        """At each of the ensemble's conditions, by the clock that makes it earliest."""
        assert ensemble.point is not None
        ages, curves = self._landmarks[landmark], ensemble.curves
        if not self._has_clocks:
            return ages
        pairs = zip(self._result.model.mortal, ages, strict=True)
        own = [curves.age_from_reference(ensemble.point, age, j + 1)[0] for j, age in pairs]
        return np.asarray(np.min(np.broadcast_arrays(*own), axis=0))

    def _at_reference(self, ages: Floats) -> Floats:
        """(kind, row) to (kind, component that can fail, row), with one for all if none differs."""
        if not self._has_clocks:
            return ages[:, None]
        model, point = self._result.model, np.tile(self._result.inference.point, (len(ages), 1))
        found = np.empty((len(ages), len(model.mortal), ages.shape[1]))
        for start in range(0, ages.shape[1], _BLOCK):
            rows = slice(start, start + _BLOCK)
            curves = Curves(model).for_rows(self._data.take(rows))
            for place, j in enumerate(model.mortal):
                found[:, place, rows] = curves.reference_age(point, ages[:, rows], j + 1)
        return found

    def _age(self, landmark: str, found: Evaluation) -> float:
        return float(self._ages(landmark, found.ensemble)[0])

    def _late(self, found: Evaluation) -> Extrapolation | None:
        last = self._age("last", found)
        named = "last" if self._age("oldest", found) > _MARGIN * last else "oldest"
        end = DataEnd(self._shown(self._age(named, found)), has_one_later=named == "last")
        past = found.share_past
        if past and past(lambda ensemble: _MARGIN * self._ages("last", ensemble)) > _UNSEEN_SHARE:
            share = past(lambda ensemble: self._ages(named, ensemble))
            return LateShare(None if self._has_clocks and found.age is None else end, (share,))
        return LateAge(end) if found.age is not None and found.age > _MARGIN * last else None

    def _early(self, found: Evaluation) -> Extrapolation | None:
        if found.age is None:
            return None
        entry = self._age("entry", found)
        first = min(self._age("first", found), self._age("last", found))
        typical = found.ensemble.central()
        log_sf = typical.curves.logsf(typical.theta, [entry, found.age, first])
        by_entry, by_age, by_first = typical.quantiles(-log_sf)[0]
        if (found.is_from_new and by_entry > _UNSEEN_SHARE * by_age) or found.age < entry:
            return BeforeEntry(self._shown(entry))
        if found.share_past is None and _RARER * by_age < by_first - by_entry:
            return RareFailures(self._shown(first), bool(self._data.failed))
        return None

    def _shown(self, age: float) -> Age:
        return Age(age, self._data.unit, self._has_clocks)
