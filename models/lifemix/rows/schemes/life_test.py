"""What a scheme's rule acts on: tests being simulated, or the record of a real one."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError
from lifemix.rows.table import Data
from lifemix.words import number_text

PerTest = Any  # a number, or an array of them where a built-in scheme runs many tests at once


class LifeTest(ABC):
    """A test of `n` units that start together. Those never taken off run until they fail."""

    def __init__(self, n: int, scheme: object) -> None:
        self.n, self._scheme = n, scheme
        self._last_withdrawal: PerTest = 0.0
        self._stop: PerTest = math.inf

    @property
    @abstractmethod
    def rng(self) -> np.random.Generator:
        """For a rule that draws at random."""

    def failure(self, rank: int) -> PerTest:
        """The time of failure number `rank`, counted from 1. Infinite if it does not come."""
        if not (rank >= 1 and rank % 1 == 0):
            raise InputError(f"{self._scheme} asks for failure {rank}. Count them 1, 2, 3.")
        return self._failure(int(min(rank, self.n + 1)))

    @abstractmethod
    def failures_by(self, time: PerTest) -> PerTest:
        """How many units have failed by `time`."""

    def withdraw(self, at: PerTest, count: PerTest) -> None:
        """Take `count` survivors off at random, or all if fewer are left. Call in time order."""
        self._require_time(at)
        if not np.all((count >= 0) & (count % 1 == 0)):
            raise InputError(f"{self._scheme} withdraws {count} units. Make it a whole number.")
        acts = np.logical_and(count > 0, np.isfinite(at))
        if np.any(acts & (at < self._last_withdrawal)):
            raise InputError(f"{self._scheme} withdraws units out of order. Go forward in time.")
        self._last_withdrawal = np.where(acts, at, self._last_withdrawal)
        self._withdraw(at, count)

    def stop(self, at: PerTest) -> None:
        """End the test, whatever was planned for later. Its survivors count as in service."""
        self._require_time(at)
        self._stop = np.minimum(self._stop, at)

    def _require_time(self, at: PerTest) -> None:
        if not np.all(at >= 0):
            raise InputError(f"{self._scheme} acts at time {at}. Make it a time from 0 on.")

    @abstractmethod
    def _failure(self, rank: int) -> PerTest: ...

    @abstractmethod
    def _withdraw(self, at: PerTest, count: PerTest) -> None: ...


class SimulatedTest(LifeTest):
    """A test run on simulated `lives`, sorted along the last axis. Each row is one test."""

    def __init__(self, lives: Floats, rng: np.random.Generator, scheme: object) -> None:
        super().__init__(lives.shape[-1], scheme)
        self._lives, self._rng = lives, rng
        self._left_at: Floats | None = None  # when each unit was withdrawn, if any has been
        self._queue: Ints | None = None

    @property
    def rng(self) -> np.random.Generator:
        return self._rng

    def failures_by(self, time: PerTest) -> PerTest:
        seen = self._lives <= _column(np.minimum(time, self._stop))
        if self._left_at is not None:
            seen &= np.isinf(self._left_at)
        return (seen & np.isfinite(self._lives)).sum(axis=-1)

    def _failure(self, rank: int) -> PerTest:
        place = np.full(self._lives.shape[:-1], rank - 1)
        if self._left_at is not None:
            place = (np.cumsum(np.isinf(self._left_at), axis=-1) < rank).sum(axis=-1)
        time = np.take_along_axis(self._lives, _column(np.minimum(place, self.n - 1)), -1)[..., 0]
        return np.where((place < self.n) & (time <= self._stop), time, np.inf)[()]

    def _withdraw(self, at: PerTest, count: PerTest) -> None:
        if self._left_at is None or self._queue is None:
            self._left_at = np.full(self._lives.shape, np.inf)
            # Taking the first still on test, from one shuffle, is a uniform draw at every stage.
            self._queue = np.argsort(self._rng.random(self._lives.shape), axis=-1)
        on_test = np.isinf(self._left_at) & (self._lives > _column(at))
        waiting = np.take_along_axis(on_test, self._queue, -1)
        chosen = np.empty_like(waiting)
        taken = waiting & (np.cumsum(waiting, axis=-1) <= _column(count))
        np.put_along_axis(chosen, self._queue, taken, -1)
        np.copyto(self._left_at, _column(at), where=chosen)

    def outcome(self) -> tuple[Floats, Bools]:
        """When each unit was last seen, and whether it was withdrawn then."""
        stop = _column(self._stop)
        seen = np.minimum(self._lives, stop)
        if self._left_at is None:
            return seen, np.zeros(seen.shape, dtype=bool)
        return np.minimum(seen, self._left_at), np.isfinite(self._left_at) & (self._left_at <= stop)


def _column(values: PerTest) -> Any:
    return np.asarray(values)[..., None]


class RandomRuleError(Exception):
    """The rule draws at random, so the failures alone do not say when survivors left."""


class RecordedTest(LifeTest):
    """A real test, replayed from its failures so that a rule can find its survivors."""

    def __init__(self, data: Data, n: int, scheme: object) -> None:
        super().__init__(n, scheme)
        failed = np.flatnonzero(data.is_exact)
        order = failed[np.argsort(data.lower[failed], kind="stable")]
        self._times, self._rows = data.lower[order], data.row[order]
        self._so_far = np.append(0, np.cumsum(data.count[order]))
        self._total = int(self._so_far[-1])
        self._planned: list[tuple[float, int]] = []

    @property
    def rng(self) -> np.random.Generator:
        raise RandomRuleError

    def failures_by(self, time: PerTest) -> PerTest:
        return int(self._so_far[np.searchsorted(self._times, time, side="right")])

    def _failure(self, rank: int) -> PerTest:
        return float(self._times[self._place(rank)]) if rank <= self._total else math.inf

    def _place(self, rank: int) -> int:
        return int(np.searchsorted(self._so_far, rank)) - 1

    def _withdraw(self, at: PerTest, count: PerTest) -> None:
        self._planned.append((float(at), int(count)))

    def require_failures(self, least: int, most: int | None) -> None:
        """Raise unless the number of failures is from `least` to `most`, and at most n."""
        self._at_most(self.n, f"has only {self.n} units")
        if self._total < least:
            raise self._too_few(least)
        if most is not None:
            self._at_most(most, f"stops at failure number {most}")

    def survivors(self) -> Data:
        """The survivors in time order. Raises if the rule could not have given these failures."""
        stop, gone, found = float(self._stop), 0, []
        late = np.flatnonzero(self._times > stop)
        if late.size:
            raise InputError(
                f"Row {self._rows[late[0]]} has a failure at {number_text(self._times[late[0]])}, "
                f"after {self._scheme} stopped the test at {number_text(stop)}. Correct the time "
                "or the scheme."
            )
        for at, count in self._planned:
            taken = min(count, self.n - gone - self.failures_by(at))
            if at <= stop and at < math.inf and taken > 0:
                gone += taken
                found.append((at, taken, True))
        self._at_most(self.n - gone, "has no unit left on test by then")
        if left := self.n - gone - self._total:
            if stop == math.inf:
                raise self._too_few(self._total + 1)
            found.append((stop, left, False))
        times, counts, withdrawn = np.array(found).reshape(-1, 3).T
        return Data.from_arrays(times, np.inf, count=counts, withdrawn=withdrawn, row=0)

    def _too_few(self, needed: int) -> InputError:
        return InputError(
            f"{self._scheme} runs until failure number {needed}, but the data list only "
            f"{self._total}. Add the missing failures, or correct the scheme."
        )

    def _at_most(self, allowed: int, reason: str) -> None:
        if self._total > allowed:
            raise InputError(
                f"Row {self._rows[self._place(allowed + 1)]} holds failure number {allowed + 1} of "
                f"{self._total}, but {self._scheme} {reason}. Correct the scheme, or mark the "
                "survivors in a status column."
            )
