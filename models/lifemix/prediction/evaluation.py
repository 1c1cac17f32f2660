"""One model's uncertainty about the answer to one question."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property, partial
from statistics import NormalDist
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.prediction.ensemble import Ensemble
from lifemix.prediction.future_time import FutureTime

Interval = tuple[float, float]
# Gives the greatest age that the data cover, converted to each condition of an ensemble's curves.
LastAges = Callable[[Ensemble], Floats]


class Scale(Enum):
    """What kind of number an answer is."""

    POSITIVE = auto()
    PROBABILITY = auto()
    COUNT = auto()

    def symmetrised(self, answers: ArrayLike) -> Floats:
        """The answers on a scale on which an interval is roughly symmetrical."""
        values = np.asarray(answers, dtype=float)
        if self is Scale.COUNT:
            return np.asarray(np.sqrt(values + 1))
        return np.asarray(np.log(-np.log(values) if self is Scale.PROBABILITY else values))


class Count(Protocol):
    """The distribution of a count under each draw."""

    mean: Floats
    most: int  # an upper limit on the count

    def at_least(self, count: float) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Evaluation:
    """An answer's distribution under one model, and what the diagnostics need to judge it."""

    ensemble: Ensemble
    estimate: float | None
    quantile: Callable[[float], float] | None  # None where the question has no answer
    # For each draw: the answer, or for a random one its mean or median. For a probability it is
    # minus the logarithm, which keeps the digits next to 1.
    values: Floats
    scale: Scale = Scale.POSITIVE
    has_ratio: bool = True  # False if `values` merely rise or fall with the answer
    age: float | None = None  # the age that the answer is about
    is_from_new: bool = False  # whether it depends on every earlier age too
    # The share of the answer that comes from ages beyond the data.
    extrapolated_share: Callable[[LastAges], float] | None = None
    shortest_interval: Callable[[], Interval | None] | None = None
    details: Mapping[str, Any] = field(default_factory=dict)  # further keys for the JSON
    note: str | None = None

    @classmethod
    def of_values(cls, ensemble: Ensemble, values: Floats, *, by_mean: bool = False) -> Evaluation:
        """The evaluation of a function of the parameters, estimated by its median or its mean."""
        estimate = ensemble.summary(values, by_mean=by_mean)["estimate"]
        return cls(ensemble, estimate, partial(ensemble.quantile, values), values)

    @classmethod
    def of_probability(cls, ensemble: Ensemble, logs: Floats) -> Evaluation:
        """The evaluation of a probability from its log under each draw, estimated by its mean."""
        found = cls.of_values(ensemble, np.exp(logs), by_mean=True)
        return cls(ensemble, found.estimate, found.quantile, -logs, Scale.PROBABILITY)

    @classmethod
    def of_time(
        cls, ensemble: Ensemble, time: FutureTime, values: Floats, since: float = 0.0
    ) -> Evaluation:
        """The evaluation of the random time `since` + `time`, estimated by its median."""

        def shortest() -> Interval | None:
            ends = time.shortest(ensemble.level)
            return ends and (since + ends[0], since + ends[1])

        return cls(
            ensemble,
            since + time.quantile(0.5),
            lambda level: since + time.quantile(level),
            values,
            shortest_interval=shortest,
            details={"chance_never": 1 - time.ever} if ensemble.has_immortals else {},
        )

    @classmethod
    def of_count(cls, ensemble: Ensemble, count: Count) -> Evaluation:
        """The evaluation of a random count: its mean, and its predictive quantiles."""
        mean, quantile = float(ensemble.mean(count.mean)), partial(_count_quantile, ensemble, count)
        return cls(ensemble, mean, quantile, count.mean, Scale.COUNT)

    @cached_property
    def interval(self) -> Interval | None:
        """The equal-tailed interval at the ensemble's level."""
        _, low, high = self.ensemble.levels
        return (self.quantile(low), self.quantile(high)) if self.quantile else None


def _count_quantile(ensemble: Ensemble, count: Count, level: float) -> int:
    """A predictive quantile of a count, by doubling steps from a normal guess, then bisection."""
    mean = float(ensemble.mean(count.mean))
    sd = math.sqrt(mean + float(ensemble.mean((count.mean - mean) ** 2)))
    guess = mean + NormalDist().inv_cdf(level) * sd
    trial, step = int(guess) if math.isfinite(guess) else 0, 1
    too_few, enough = -1, count.most
    while enough - too_few > 1:
        if not too_few < trial < enough:
            trial = (too_few + enough) // 2
        if 1 - ensemble.mean(count.at_least(trial + 1)) >= level:
            enough, trial = trial, trial - step
        else:
            too_few, trial = trial, trial + step
        step *= 2
    return enough
