"""Censoring schemes. Each checks a list of failures, adds the survivors, and simulates a test."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.call_syntax import parse_call
from lifemix.errors import InputError, unknown_name
from lifemix.rows.observed import Observed
from lifemix.rows.table import MAX_UNITS, Data
from lifemix.words import counted, number_text


class Scheme(ABC):
    """The rule by which a test of `n` units, all started new, stops watching them."""

    name: ClassVar[str]
    withdraws: ClassVar[bool] = False
    n: int

    @property
    def entry(self) -> Floats:
        return np.zeros(self.n)

    @abstractmethod
    def observe(self, lives: Floats, rng: np.random.Generator) -> Observed:
        """What the test records of `lives`: one row per sample, one column per unit."""

    @abstractmethod
    def _survivors(self, failures: _Failures) -> tuple[Floats, Ints]:
        """The times at which survivors leave, and how many, once `failures` are checked."""

    def complete(self, data: Data) -> Data:
        """Check `data` against the scheme, and add the survivors unless it lists them."""
        unsuited = data.is_interval | (data.entry > 0)
        if unsuited.any():
            raise InputError(
                f"Row {data.row[unsuited][0]} has an interval or a late entry, but {self} watches "
                "every unit from new and sees exact failure times. Leave out --scheme and list "
                "the survivors in the data."
            )
        failures = _Failures(data, self)
        failures.at_most(self.n, f"has only {self.n} units")
        times, counts = self._survivors(failures)
        times, counts = times[counts > 0], counts[counts > 0]
        if data.censored:
            self._check_listed(data.take(data.is_censored), times, counts)
            withdrawn = data.withdrawn | (data.is_censored & self.withdraws)
            note = f"The failures and survivors agree with {self}."
            return replace(data, withdrawn=withdrawn, scheme=self).noting(note)
        added = Data.from_arrays(times, np.inf, count=counts, withdrawn=self.withdraws, row=0)
        note = f"The scheme {self} adds {counted(added.units, 'survivor')}."
        return replace(data.followed_by(added), scheme=self).noting(note)

    def _check_listed(self, listed: Data, times: Floats, counts: Ints) -> None:
        remedy = "List the failures only, correct the scheme, or leave out --scheme."
        if listed.units != counts.sum():
            raise InputError(
                f"The data list {listed.units} survivors (the first in row {listed.row[0]}), but "
                f"{self} leaves {counts.sum()}. {remedy}"
            )
        # Line both lists up unit by unit, and compare them wherever either moves to a new row.
        order = np.argsort(listed.lower, kind="stable")
        listed_ends, expected_ends = np.cumsum(listed.count[order]), np.cumsum(counts)
        ends = np.union1d(listed_ends, expected_ends)
        rows = order[np.searchsorted(listed_ends, ends)]
        expected = times[np.searchsorted(expected_ends, ends)]
        wrong = np.flatnonzero(~np.isclose(listed.lower[rows], expected, rtol=1e-9, atol=0))
        if wrong.size:
            row = rows[wrong[0]]
            raise InputError(
                f"Row {listed.row[row]} has a survivor at {number_text(listed.lower[row])}, but "
                f"under {self} it leaves the test at {number_text(expected[wrong[0]])}. {remedy}"
            )


class _Failures:
    """The failures in time order, with the checks that schemes make of them."""

    def __init__(self, data: Data, scheme: Scheme) -> None:
        failed = np.flatnonzero(data.is_exact)
        order = failed[np.argsort(data.lower[failed], kind="stable")]
        self.times, self.rows = data.lower[order], data.row[order]
        self.so_far = np.cumsum(data.count[order])
        self.total = data.failed
        self.scheme = scheme

    def time_of(self, rank: int) -> float:
        return float(self.times[np.searchsorted(self.so_far, rank)])

    def at_least(self, needed: int) -> None:
        if self.total < needed:
            raise InputError(
                f"{self.scheme} runs until failure number {needed}, but the data list only "
                f"{self.total}. Add the missing failures, or correct the scheme."
            )

    def at_most(self, allowed: int, reason: str) -> None:
        if self.total > allowed:
            row = self.rows[np.searchsorted(self.so_far, allowed + 1)]
            raise InputError(
                f"Row {row} holds failure number {allowed + 1} of {self.total}, but {self.scheme} "
                f"{reason}. Correct the scheme, or mark the survivors in a status column."
            )

    def none_after(self, stop: float) -> None:
        late = np.flatnonzero(self.times > stop)
        if late.size:
            raise InputError(
                f"Row {self.rows[late[0]]} has a failure at {number_text(self.times[late[0]])}, "
                f"after {self.scheme} stopped the test at {number_text(stop)}. Correct the time "
                "or the scheme."
            )


@dataclass(frozen=True)
class _SingleStop(Scheme):
    """A scheme that censors all survivors at one moment."""

    n: int

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            checked = _duration(value) if name == "T" else _whole(value, name, smallest=1)
            object.__setattr__(self, name, checked)
        if getattr(self, "R", 0) > self.n:
            raise InputError(f"{self} waits for more failures than it has units. Make R at most n.")

    def __str__(self) -> str:
        values = (f"{f.name}={number_text(getattr(self, f.name))}" for f in fields(self))
        return f"{self.name}({','.join(values)})"

    @abstractmethod
    def _stops(self, lives: Floats) -> Floats:
        """When each simulated test stops, as a column."""

    @abstractmethod
    def _stop(self, failures: _Failures) -> float:
        """When the test that gave `failures` stopped."""

    def observe(self, lives: Floats, rng: np.random.Generator) -> Observed:
        stops = self._stops(lives)
        upper = np.where(lives <= stops, lives, np.inf)
        withdrawn = np.zeros(lives.shape, dtype=bool)
        return Observed(np.minimum(lives, stops), upper, withdrawn, self.entry, self)

    def _survivors(self, failures: _Failures) -> tuple[Floats, Ints]:
        stop = self._stop(failures)
        failures.none_after(stop)
        return np.array([stop]), np.array([self.n - failures.total])


@dataclass(frozen=True)
class Type1(_SingleStop):
    """Stops at time `T`."""

    name = "type1"
    T: float

    def _stops(self, lives: Floats) -> Floats:
        return np.full((len(lives), 1), self.T)

    def _stop(self, failures: _Failures) -> float:
        return self.T


@dataclass(frozen=True)
class Type2(_SingleStop):
    """Stops at the `R`-th failure."""

    name = "type2"
    R: int

    def _stops(self, lives: Floats) -> Floats:
        return _order_statistic(lives, self.R)

    def _stop(self, failures: _Failures) -> float:
        failures.at_least(self.R)
        return failures.time_of(self.R)


@dataclass(frozen=True)
class Type1Hybrid(_SingleStop):
    """Stops at the `R`-th failure or at time `T`, whichever comes first."""

    name = "type1_hybrid"
    R: int
    T: float

    def _stops(self, lives: Floats) -> Floats:
        return np.minimum(_order_statistic(lives, self.R), self.T)

    def _stop(self, failures: _Failures) -> float:
        return self.T if failures.total < self.R else min(failures.time_of(self.R), self.T)


@dataclass(frozen=True)
class Type2Hybrid(_SingleStop):
    """Stops at the `R`-th failure or at time `T`, whichever comes last."""

    name = "type2_hybrid"
    R: int
    T: float

    def _stops(self, lives: Floats) -> Floats:
        return np.maximum(_order_statistic(lives, self.R), self.T)

    def _stop(self, failures: _Failures) -> float:
        failures.at_least(self.R)
        return max(failures.time_of(self.R), self.T)


@dataclass(frozen=True)
class Progressive(Scheme):
    """Progressive Type-II: at the j-th failure, `removals[j]` survivors are withdrawn at random."""

    name = "progressive"
    withdraws = True
    removals: tuple[int, ...]

    def __post_init__(self) -> None:
        if isinstance(self.removals, Real) or len(self.removals) == 0:
            raise InputError(
                "A progressive scheme needs one removal count for each failure. Write it like "
                "progressive(removals=[0,0,3,0,5])."
            )
        removals = tuple(_whole(value, "each removal", smallest=0) for value in self.removals)
        object.__setattr__(self, "removals", removals)
        object.__setattr__(self, "n", _whole(len(removals) + sum(removals), "n", smallest=1))

    def __str__(self) -> str:
        return f"{self.name}(removals=[{','.join(map(str, self.removals))}])"

    def observe(self, lives: Floats, rng: np.random.Generator) -> Observed:
        samples = np.arange(len(lives))[:, None]
        by_life = np.argsort(lives, axis=1)
        ordered = lives[samples, by_life]
        seen = ordered.copy()
        removed = np.zeros(lives.shape, dtype=bool)
        # Taking the lowest tickets still on test is a uniform draw at every stage.
        tickets = rng.random(lives.shape)
        for stage in np.flatnonzero(self.removals):
            failure = (np.cumsum(~removed, axis=1) > stage).argmax(axis=1)[:, None]
            tickets[np.arange(self.n) <= failure] = np.inf
            how_many = self.removals[stage]
            chosen = np.argpartition(tickets, how_many - 1, axis=1)[:, :how_many]
            tickets[samples, chosen] = np.inf
            removed[samples, chosen] = True
            seen[samples, chosen] = ordered[samples, failure]
        lower, withdrawn = np.empty_like(seen), np.empty_like(removed)
        lower[samples, by_life], withdrawn[samples, by_life] = seen, removed
        return Observed(lower, np.where(withdrawn, np.inf, lower), withdrawn, self.entry, self)

    def _survivors(self, failures: _Failures) -> tuple[Floats, Ints]:
        stages = len(self.removals)
        failures.at_least(stages)
        failures.at_most(stages, f"stops at failure number {stages}")
        rows = np.searchsorted(failures.so_far, np.arange(1, stages + 1))
        return failures.times[rows], np.array(self.removals)


SCHEMES: dict[str, Any] = {
    scheme.name: scheme for scheme in (Type1, Type2, Type1Hybrid, Type2Hybrid, Progressive)
}


def parse_scheme(text: str | Scheme) -> Scheme:
    """The scheme written as `type1(n=30,T=4)` or `progressive(removals=[0,0,3])`."""
    if isinstance(text, Scheme):
        return text
    call = parse_call(text, "type1(n=30,T=4) or progressive(removals=[0,0,3,0,5])")
    if call.name not in SCHEMES:
        raise unknown_name("scheme", call.name, SCHEMES)
    kind = SCHEMES[call.name]
    scheme: Scheme = kind(**call.bind(*(field.name for field in fields(kind))))
    return scheme


def _order_statistic(lives: Floats, rank: int) -> Floats:
    return np.partition(lives, rank - 1, axis=1)[:, rank - 1 : rank]


def _whole(value: Any, name: str, smallest: int) -> int:
    if not (isinstance(value, Real) and smallest <= float(value) <= MAX_UNITS and value % 1 == 0):
        shown = number_text(float(value)) if isinstance(value, Real) else repr(value)
        raise InputError(
            f"In a scheme, {name} must be a whole number from {smallest} to {MAX_UNITS:.0e}, "
            f"not {shown}."
        )
    return int(float(value))


def _duration(value: Any) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"In a scheme, T must be a positive time, not {value!r}.")
    return float(value)
