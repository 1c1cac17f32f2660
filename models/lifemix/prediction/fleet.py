"""Future failures among units that have not failed yet."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.prediction.cohorts import Cohort
from lifemix.prediction.counts import FailureCount
from lifemix.prediction.ensemble import FEW_DRAWS
from lifemix.prediction.evaluation import Evaluation, LastAges

_CELLS = 2_000_000  # draws times groups, so that one array takes 16 MB


class Fleet:
    """Cohorts under common draws, at most `draws`. No failure after the age `cover` counts."""

    def __init__(
        self, cohorts: Sequence[Cohort], cover: float = math.inf, draws: int = _CELLS
    ) -> None:
        self._units = np.concatenate([cohort.units for cohort in cohorts])
        self.draws = draws = min(draws, _CELLS // self._units.size)
        self._cohorts = [replace(each, ensemble=each.ensemble.thinned(draws)) for each in cohorts]
        self._ensemble, self._cover = self._cohorts[0].ensemble, cover
        self._reached = self._log_survival(0.0)
        self.size = int(self._units.sum())
        self.oldest = max(float(cohort.ages.max()) for cohort in cohorts)

    def _log_survival(self, further: float, last: LastAges | None = None) -> Floats:
        limits = (
            np.minimum(last(c.ensemble) if last else np.inf, self._cover) for c in self._cohorts
        )
        pairs = zip(self._cohorts, limits, strict=True)
        return np.hstack([cohort.log_survival(further, limit) for cohort, limit in pairs])

    def _chances(self, start: float, end: float, last: LastAges | None = None) -> Floats:
        """(draw, group): of failing between these further times, and by the `last` ages."""
        before = self._log_survival(start, last) if start else self._reached
        with np.errstate(invalid="ignore"):
            # Rounding can make survival seem to rise over a very short time.
            logs = np.minimum(self._log_survival(end, last) - before, 0.0)
            chances = -np.expm1(logs) * (np.exp(before - self._reached) if start else 1.0)
        # A unit that a draw holds to be past the end of all lives fails at once.
        at_once = (self._reached == -np.inf) & (start == 0)
        return np.where(before == -np.inf, at_once, np.minimum(chances, 1.0))

    def share_past(self, start: float, end: float, last: LastAges) -> float:
        """Of the failures between two further times, the share that comes after the `last` ages."""
        few = Fleet(self._cohorts, self._cover, FEW_DRAWS)
        seen, total = (
            few._ensemble.mean(few._chances(start, end, limit) @ self._units)
            for limit in (last, None)
        )
        if total > 0:
            return float(1 - seen / total)
        return float(min(self.oldest + end, self._cover) > last(self._ensemble).min())

    def remaining(self, rank: float, since: float = 0.0) -> Evaluation:
        """`since` plus the further time until failure number `rank` from now."""
        time = self._ensemble.future_time(
            lambda end: FailureCount(self._chances(0.0, end), self._units).at_least(rank),
            self.oldest * rank / self.size,
        )
        median = time.quantile(0.5)
        expected = self._chances(0.0, median) @ self._units
        found = Evaluation.of_time(self._ensemble, time, expected, since)
        return replace(
            found, share_past=lambda last: self.share_past(0.0, median, last), has_ratio=False
        )

    def failures_between(self, start: float, end: float) -> Evaluation:
        """The number that fail between two further times."""
        failures = FailureCount(self._chances(start, end), self._units)
        found = Evaluation.of_count(self._ensemble, failures)
        return replace(found, share_past=lambda last: self.share_past(start, end, last))
