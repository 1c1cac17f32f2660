"""Failures to come: in a new sample, and among units that have not failed yet."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.prediction.cohorts import Cohort
from lifemix.prediction.counts import FailureCount
from lifemix.prediction.ensemble import Answer, Ensemble, LastAges, Reply

_CELLS = 2_000_000  # draws times groups
_FEW_DRAWS = 200


def future_order(ensemble: Ensemble, rank: float, size: float) -> Reply:
    """The time of failure number `rank` among `size` new units."""
    curves, theta = ensemble.curves, ensemble.theta

    def chance_by(time: float) -> Floats:
        return FailureCount(np.exp(curves.logcdf(theta, time)), np.array([size])).at_least(rank)

    typical = curves.quantile(theta, rank / (size + 1))[:, 0]
    time = ensemble.future_time(chance_by, typical[ensemble.weights.argmax()])
    answer = ensemble.time_summary(time)
    return Reply(answer, ensemble, typical, answer["estimate"], is_from_new=True, time=time)


class Fleet:
    """Cohorts under the same draws. A failure after the age `cover` is not counted."""

    def __init__(
        self, cohorts: Sequence[Cohort], cover: float = math.inf, draws: int = _CELLS
    ) -> None:
        self._units = np.concatenate([cohort.units for cohort in cohorts])
        draws = min(draws, _CELLS // self._units.size)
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

    def _reply(self, answer: Answer, expected: Floats, start: float, end: float) -> Reply:
        def share_past(last: LastAges) -> float:
            few = Fleet(self._cohorts, self._cover, _FEW_DRAWS)
            seen, total = (
                few._ensemble.mean(few._chances(start, end, limit) @ self._units)
                for limit in (last, None)
            )
            if total > 0:
                return float(1 - seen / total)
            return float(min(self.oldest + end, self._cover) > last(self._ensemble).min())

        return Reply(answer, self._ensemble, expected, share_past=share_past)

    def remaining(self, rank: float) -> Reply:
        """The further time until failure number `rank` from now."""
        if rank > self.size:
            raise InputError(
                f"--remaining asks for failure number {rank:.0f}, but only {self.size:,} units "
                f"are still in service. Ask for {self.size} or fewer."
            )
        time = self._ensemble.future_time(
            lambda end: FailureCount(self._chances(0.0, end), self._units).at_least(rank),
            self.oldest * rank / self.size,
        )
        answer = self._ensemble.time_summary(time)
        expected = self._chances(0.0, answer["estimate"]) @ self._units
        return replace(self._reply(answer, expected, 0.0, answer["estimate"]), time=time)

    def failures_between(self, start: float, end: float) -> Reply:
        """How many fail between two further times. The interval is for the count, not its mean."""
        failures = FailureCount(self._chances(start, end), self._units)
        reply = self._reply(_count_summary(self._ensemble, failures), failures.mean, start, end)
        # Chance swamps any doubt about an expected count far below 1.
        return replace(
            reply, values=reply.values + 1, scale=lambda count: np.sqrt(count + 1), is_count=True
        )


def _count_summary(ensemble: Ensemble, failures: FailureCount) -> Answer:
    def quantile(level: float) -> int:
        too_few, enough = -1, failures.most
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            is_reached = 1 - ensemble.mean(failures.at_least(middle + 1)) >= level
            too_few, enough = (too_few, middle) if is_reached else (middle, enough)
        return enough

    interval = [quantile(level) for level in ensemble.levels[1:]]
    return {"estimate": float(ensemble.mean(failures.mean)), "eti": interval}
