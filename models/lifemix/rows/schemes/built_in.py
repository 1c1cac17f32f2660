"""The schemes of the literature: a single stop, withdrawals at failures, or at set times."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from lifemix.errors import InputError
from lifemix.rows.schemes.base import SAME_TIME, Scheme
from lifemix.rows.schemes.life_test import LifeTest, PerTest
from lifemix.rows.table import MAX_UNITS, Data
from lifemix.words import number_text


@dataclass(frozen=True)
class _BuiltIn(Scheme):
    """A scheme whose fields are validated by name, since `n`, `R` and `T` always mean the same."""

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            object.__setattr__(self, name, _setting(name, getattr(self, name)))
        for rank in ("R", "m"):
            if hasattr(self, rank) and getattr(self, rank) > self.n:
                raise InputError(
                    f"{self} waits for more failures than it has units. Make {rank} at most n."
                )


@dataclass(frozen=True)
class Type1(_BuiltIn):
    """Type-I censoring: the test stops at time `T`."""

    n: int
    T: float

    def run(self, test: LifeTest) -> None:
        test.stop(self.T)


@dataclass(frozen=True)
class Type2(_BuiltIn):
    """Type-II censoring: the test stops at the `R`-th failure."""

    n: int
    R: int

    @property
    def failure_limits(self) -> tuple[int, int | None]:
        return self.R, None

    def run(self, test: LifeTest) -> None:
        test.stop(test.failure(self.R))


@dataclass(frozen=True)
class Type1Hybrid(_BuiltIn):
    """Stops at the `R`-th failure or at time `T`, whichever comes first."""

    n: int
    R: int
    T: float

    def run(self, test: LifeTest) -> None:
        test.stop(np.minimum(test.failure(self.R), self.T))


@dataclass(frozen=True)
class Type2Hybrid(Type2):
    """Stops at the `R`-th failure or at time `T`, whichever comes last."""

    T: float

    def run(self, test: LifeTest) -> None:
        test.stop(np.maximum(test.failure(self.R), self.T))


@dataclass(frozen=True)
class GeneralizedHybrid(_BuiltIn):
    """A Type-I hybrid test that goes on until the `k`-th failure at least."""

    n: int
    k: int
    R: int
    T: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.k > self.R:
            raise InputError(f"In {self}, k is the fewest failures and R the most. Make k smaller.")

    @property
    def failure_limits(self) -> tuple[int, int | None]:
        return self.k, None

    def run(self, test: LifeTest) -> None:
        test.stop(np.maximum(test.failure(self.k), np.minimum(test.failure(self.R), self.T)))


def _withdraw_at_failures(
    test: LifeTest, removals: Iterable[PerTest], m: int, until: float = math.inf
) -> None:
    """The progressive rule: withdraw at each failure up to time `until`, and all at the m-th."""
    for rank, count in zip(range(1, m), removals, strict=False):
        if np.any(count):
            at = test.failure(rank)
            test.withdraw(at, np.where(at <= until, count, 0))
    test.withdraw(test.failure(m), test.n)


@dataclass(frozen=True)
class Progressive(_BuiltIn):
    """Progressive Type-II: at the j-th failure, `removals[j]` survivors are withdrawn at random."""

    removals: tuple[int, ...]

    def __post_init__(self) -> None:
        if isinstance(self.removals, Real) or len(self.removals) == 0:
            raise InputError(
                "A progressive scheme needs one removal count for each failure, as in "
                "removals=[0,0,3,0,5]."
            )
        super().__post_init__()
        object.__setattr__(self, "n", whole(len(self.removals) + sum(self._units), "n", 1))

    @property
    def _units(self) -> tuple[int, ...]:
        """The survivors that leave at each failure."""
        return self.removals

    @property
    def failure_limits(self) -> tuple[int, int | None]:
        return len(self.removals), len(self.removals)

    def run(self, test: LifeTest) -> None:
        _withdraw_at_failures(test, self._units, len(self.removals))


@dataclass(frozen=True)
class AdaptiveProgressive(Progressive):
    """Adaptive progressive Type-II: after `T`, no unit is withdrawn until the last failure."""

    T: float

    def run(self, test: LifeTest) -> None:
        _withdraw_at_failures(test, self.removals, len(self.removals), until=self.T)


@dataclass(frozen=True)
class ProgressiveHybrid(Progressive):
    """Progressive Type-II censoring that stops at `T` if that comes before the last failure."""

    T: float

    @property
    def failure_limits(self) -> tuple[int, int | None]:
        return 0, len(self.removals)

    def run(self, test: LifeTest) -> None:
        super().run(test)
        test.stop(self.T)


@dataclass(frozen=True)
class FirstFailure(Progressive):
    """Groups of `k` units. Each leaves at its first failure, with `removals[j]` other groups."""

    k: int

    @property
    def _units(self) -> tuple[int, ...]:
        # Units are alike and independent, so it does not matter which of them share a group.
        return tuple(self.k * (groups + 1) - 1 for groups in self.removals)


@dataclass(frozen=True)
class BinomialRemovals(_BuiltIn):
    """Progressive, with `m` failures. Each unit that can be spared leaves with chance `p`."""

    n: int
    m: int
    p: float

    @property
    def failure_limits(self) -> tuple[int, int | None]:
        return self.m, self.m

    def run(self, test: LifeTest) -> None:
        def removals(rng: np.random.Generator, spare: PerTest) -> Iterator[PerTest]:
            while np.any(spare):
                yield (count := rng.binomial(spare, self.p))
                spare = spare - count

        spare = np.full(np.shape(test.failure(1)), self.n - self.m)
        _withdraw_at_failures(test, removals(test.rng, spare), self.m)

    def checked(self, data: Data) -> tuple[Data, Data]:
        data, nothing = super().checked(data)
        failures = np.append(0.0, np.sort(data.lower[data.is_exact]))
        latest = failures[np.searchsorted(failures, data.lower * (1 + SAME_TIME), "right") - 1]
        for row in np.flatnonzero(data.lower > latest * (1 + SAME_TIME))[:1]:
            raise InputError(
                f"Row {data.row[row]} has a survivor at {number_text(data.lower[row])}, but {self} "
                "withdraws units only at failures. Correct the time, or leave out --scheme."
            )
        return replace(data, withdrawn=data.is_censored), nothing


@dataclass(frozen=True)
class ProgressiveType1(_BuiltIn):
    """Withdraws `removals[j]` survivors at `times[j]`, and stops at the last time."""

    n: int
    times: tuple[float, ...]
    removals: tuple[int, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.times or any(later <= earlier for earlier, later in pairwise(self.times)):
            raise InputError(f"In {self}, the times must rise, as in times=[100,500,1000].")
        if len(self.removals) != len(self.times) - 1:
            raise InputError(
                f"{self} needs one removal for each time but the last, when all who are left "
                f"leave. List {len(self.times) - 1}, not {len(self.removals)}."
            )
        if sum(self.removals) > self.n:
            raise InputError(f"{self} withdraws more units than it has. Raise n, or remove fewer.")

    def run(self, test: LifeTest) -> None:
        for at, count in zip(self.times, self.removals, strict=False):
            test.withdraw(at, count)
        test.stop(self.times[-1])


BUILT_IN: tuple[type[Scheme], ...] = (
    *(Type1, Type2, Type1Hybrid, Type2Hybrid, GeneralizedHybrid, Progressive),
    *(AdaptiveProgressive, ProgressiveHybrid, FirstFailure, BinomialRemovals, ProgressiveType1),
)


def _setting(name: str, value: Any) -> Any:
    if name in ("removals", "times"):
        values = (value,) if isinstance(value, Real) else value
        if name == "times":
            return tuple(_duration(each, "each of the times") for each in values)
        return tuple(whole(each, "each removal", 0) for each in values)
    if name == "p":
        if not (isinstance(value, Real) and 0 <= float(value) <= 1):
            raise InputError(f"In a scheme, p must be a chance from 0 to 1, not {value!r}.")
        return float(value)
    return _duration(value, name) if name == "T" else whole(value, name, 1)


def whole(value: Any, name: str, smallest: int) -> int:
    """A scheme's setting as an integer from `smallest` up. Raises if it is not one."""
    if not (isinstance(value, Real) and smallest <= float(value) <= MAX_UNITS and value % 1 == 0):
        shown = number_text(float(value)) if isinstance(value, Real) else repr(value)
        raise InputError(
            f"In a scheme, {name} must be a whole number from {smallest} to {MAX_UNITS:.0e}, "
            f"not {shown}."
        )
    return int(float(value))


def _duration(value: Any, name: str) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"In a scheme, {name} must be a positive time, not {value!r}.")
    return float(value)
