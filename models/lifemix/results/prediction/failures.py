"""Failures to come: in a new sample, and among the units still in service."""

import math
from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.results.prediction.counts import FailureCount
from lifemix.results.prediction.ensemble import Answer, Ensemble, Reply
from lifemix.rows.table import Data
from lifemix.rows.tally import tally

_MOST_AGES = 400  # for each label; more are gathered into about half as many bins
_CELLS = 2_000_000  # draws times ages


def future_order(ensemble: Ensemble, rank: float, size: float) -> Reply:
    """The time of failure number `rank` among `size` new units."""
    curves, theta = ensemble.curves, ensemble.theta

    def chance_by(time: float) -> Floats:
        return FailureCount(np.exp(curves.logcdf(theta, time)), np.array([size])).at_least(rank)

    typical = curves.quantile(theta, rank / (size + 1))[:, 0]
    answer = ensemble.predictive(chance_by, typical[ensemble.weights.argmax()])
    return Reply(answer, ensemble, typical, answer["estimate"], is_from_new=True)


class Fleet:
    """The units in service, in groups of one label and age."""

    def __init__(self, ensemble: Ensemble, data: Data, option: str) -> None:
        serving = data.in_service
        if not serving.any():
            why = "every survivor was withdrawn" if data.censored else "every unit has failed"
            raise InputError(
                f"{option} is about the units still in service, and {why}. "
                "For new units, ask for --order with --of, or for --reliability."
            )
        self._ages: dict[int, Floats] = {}
        counts = []
        for label in np.flatnonzero(np.bincount(data.component[serving])):
            rows = serving & (data.component == label)
            ages = np.maximum(data.lower[rows], data.entry[rows])
            self._ages[int(label)], count = gather(ages, data.count[rows].astype(float))
            counts.append(count)
        self._units = np.concatenate(counts)
        self.size = int(data.count[serving].sum())
        self.oldest = float(data.lower[serving].max())
        self._ensemble = ensemble.thinned(_CELLS // self._units.size)
        self._reached = self._log_survival(0.0)

    def _log_survival(self, further: float, limit: float = math.inf) -> Floats:
        curves, theta = self._ensemble.curves, self._ensemble.theta
        return np.hstack(
            [
                curves.logsf(theta, np.minimum(ages + further, np.maximum(ages, limit)), j)
                for j, ages in self._ages.items()
            ]
        )

    def _chances(self, further: float, limit: float = math.inf) -> Floats:
        """(draw, group): of failing within the `further` time, and before the age `limit`."""
        with np.errstate(invalid="ignore"):
            # Rounding can make survival seem to rise over a very short time.
            logs = np.minimum(self._log_survival(further, limit) - self._reached, 0.0)
        return np.where(self._reached == -np.inf, 1.0, -np.expm1(logs))

    def _failures(self, further: float) -> FailureCount:
        return FailureCount(self._chances(further), self._units)

    def _reply(self, answer: Answer, further: float) -> Reply:
        ensemble, expected = self._ensemble, self._chances(further) @ self._units

        def share_past(limit: float) -> float:
            seen, total = (
                ensemble.mean(self._chances(further, limit) @ self._units),
                ensemble.mean(expected),
            )
            return float(1 - seen / total) if total > 0 else float(self.oldest + further > limit)

        return Reply(answer, ensemble, expected, share_past=share_past)

    def remaining(self, rank: float) -> Reply:
        """The further time until failure number `rank` from now."""
        if rank > self.size:
            raise InputError(
                f"--remaining asks for failure number {rank:.0f}, but only {self.size:,} units "
                f"are still in service. Ask for {self.size} or fewer."
            )
        guess = self.oldest * rank / self.size
        answer = self._ensemble.predictive(lambda time: self._failures(time).at_least(rank), guess)
        return self._reply(answer, answer["estimate"])

    def failures_within(self, horizon: float) -> Reply:
        """How many fail within `horizon`. The interval is for the count, not for its mean."""
        answer = count_answer(self._ensemble, self._failures(horizon))
        return as_count(self._reply(answer, horizon))


def count_answer(ensemble: Ensemble, failures: FailureCount) -> Answer:
    def quantile(level: float) -> int:
        too_few, enough = -1, failures.most
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            is_reached = 1 - ensemble.mean(failures.at_least(middle + 1)) >= level
            too_few, enough = (too_few, middle) if is_reached else (middle, enough)
        return enough

    interval = [quantile(level) for level in ensemble.levels[1:]]
    return {"estimate": float(ensemble.mean(failures.mean)), "eti": interval}


def as_count(reply: Reply) -> Reply:
    """Chance swamps any doubt about an expected count far below 1, and whole numbers are coarse."""
    return replace(
        reply, values=reply.values + 1, scale=lambda count: np.sqrt(count + 1), grain=0.25
    )


def gather(ages: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Distinct ages and their counts.

    Where there are very many, each narrow bin of log age becomes two ages with the bin's count,
    mean and variance. The counts stay whole numbers.
    """
    ages, counts = tally(ages, counts)
    if ages.size <= _MOST_AGES:
        return ages, counts
    is_new = ages == 0
    logs, weights = np.log(ages[~is_new]), counts[~is_new]
    # No bin is wide in log age, wide in age, or holds many of the units.
    progress = np.cumsum(weights) / weights.sum() + (logs - logs[0]) / (np.ptp(logs) or math.inf)
    progress += ages[~is_new] / ages[-1]
    bins = np.unique((progress * _MOST_AGES / 6).astype(int), return_inverse=True)[1]
    total = np.bincount(bins, weights)
    mean = np.bincount(bins, weights * logs) / total
    gaps = logs - mean[bins]
    sd = np.sqrt(np.bincount(bins, weights * gaps**2) / total)
    skew = np.bincount(bins, weights * gaps**3) / total / np.where(sd > 0, sd, 1.0) ** 3
    older = np.clip(np.round(total * (1 - skew / np.sqrt(skew**2 + 4)) / 2), 1, None)
    younger = total - older
    ratio = np.sqrt(np.maximum(younger, 1) / older)
    ages = np.concatenate([ages[is_new], np.exp(mean - sd / ratio), np.exp(mean + sd * ratio)])
    counts = np.concatenate([counts[is_new], younger, older])
    return ages[counts > 0], counts[counts > 0]
