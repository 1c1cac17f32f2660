"""Functions of the parameters, such as a reliability or a B-life, and requirements on them.

Each entry of `QUANTITIES` can be estimated by every method (`fit --quantity`), followed in a study,
planned for, required, and asked of `predict`. A `Name` is either a parameter's name or a
`Quantity`, and the methods treat the two alike.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Bools, Floats
from lifemix.call_syntax import parse_call
from lifemix.engine.curves import Curves
from lifemix.engine.means import residual_means
from lifemix.errors import InputError, unknown_name
from lifemix.number_lists import AGE, DURATION, PERCENT, PERIOD, Allowed

if TYPE_CHECKING:
    from lifemix.inference.contract import Options
    from lifemix.model.spec import Model

NEAR_INFINITY = 1e300  # stands for infinity where values are subtracted, to avoid NaN
_BLOCK = 10_000  # points at a time; a mean life evaluates the curves at many ages for each
_LEAST_LOG_SF = -1e13  # below it, rounding swamps the log density minus the log survival


class Kind(Enum):
    """What a quantity measures. This sets its unit, its range, and the ages that it rests on."""

    PROBABILITY = auto()  # of surviving to the age that is its argument
    RATE = auto()  # at the age that is its argument
    AGE = auto()
    FURTHER_LIFE = auto()  # beyond the age that is its argument, or from new


@dataclass(frozen=True)
class Argument:
    """A quantity's one argument."""

    symbol: str  # as in reliability(t)
    heading: str  # of its column in a table
    allowed: Allowed


@dataclass(frozen=True)
class Definition:
    """One named function of the parameters."""

    log: Callable[..., Floats]  # (curves, theta, *arguments) to its logarithm at each point
    kind: Kind
    title: str  # with a place for the argument
    meaning: str  # for the command's help, and over a table of answers
    argument: Argument | None = None


def _log_reliability(curves: Curves, theta: Floats, age: float) -> Floats:
    return curves.logsf(theta, age)[:, 0]


def _log_hazard(curves: Curves, theta: Floats, age: float) -> Floats:
    log_sf = curves.logsf(theta, age)[:, 0]
    logs = curves.logpdf(theta, age)[:, 0] - log_sf
    return np.where(log_sf == -np.inf, np.inf, np.where(log_sf < _LEAST_LOG_SF, np.nan, logs))


def _log_b_life(curves: Curves, theta: Floats, percent: float) -> Floats:
    log_cdf, log_sf = math.log(percent) - math.log(100), math.log1p(-percent / 100)
    return np.log(curves.invert(theta, np.array([log_cdf]), np.array([log_sf]))[:, 0])


def _log_return_level(curves: Curves, theta: Floats, period: float) -> Floats:
    log_cdf, log_sf = math.log1p(-1 / period), -math.log(period)
    return np.log(curves.invert(theta, np.array([log_cdf]), np.array([log_sf]))[:, 0])


def _log_mean_residual_life(curves: Curves, theta: Floats, age: float = 0.0) -> Floats:
    is_over = np.isneginf(curves.logsf(theta, age)[:, 0])
    return np.where(is_over, -np.inf, np.log(residual_means(curves, theta, age)))


QUANTITIES = {
    "reliability": Definition(
        _log_reliability,
        Kind.PROBABILITY,
        "Reliability at {:g}",
        "Reliability: the share of new units that outlive an age",
        Argument("t", "age", AGE),
    ),
    "hazard": Definition(
        _log_hazard,
        Kind.RATE,
        "Hazard at {:g}",
        "Hazard: the failure rate among units of an age",
        Argument("t", "age", DURATION),
    ),
    "b_life": Definition(
        _log_b_life,
        Kind.AGE,
        "B{:g} life",
        "B-life: the age by which a percentage of units have failed",
        Argument("p", "% failed", PERCENT),
    ),
    "return_level": Definition(
        _log_return_level,
        Kind.AGE,
        "{:g}-period return level",
        "Return level: the value that is exceeded once in so many periods",
        Argument("n", "periods", PERIOD),
    ),
    "mean_life": Definition(
        _log_mean_residual_life, Kind.FURTHER_LIFE, "Mean life", "Mean life of a new unit"
    ),
    "mean_residual_life": Definition(
        _log_mean_residual_life,
        Kind.FURTHER_LIFE,
        "Mean residual life at {:g}",
        "Mean residual life: the mean further life of a unit of an age",
        Argument("t", "age", AGE),
    ),
}


@dataclass(frozen=True)
class Quantity:
    """A quantity of the whole model, with its argument. It lies from 0 to infinity."""

    text: str  # as typed
    name: str
    argument: float | None
    given: Mapping[str, float | str] | None = field(default=None, hash=False)  # else the model's

    def __str__(self) -> str:
        return self.text

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, 1.0 if self.kind is Kind.PROBABILITY else math.inf

    @property
    def kind(self) -> Kind:
        return QUANTITIES[self.name].kind

    @property
    def time_power(self) -> int:
        """The power of time in the quantity's unit."""
        return {Kind.PROBABILITY: 0, Kind.RATE: -1}.get(self.kind, 1)

    @property
    def title(self) -> str:
        return QUANTITIES[self.name].title.format(self.argument)

    def values(self, model: Model, theta: ArrayLike) -> Floats:
        """The quantity (...) at each point of `theta` (..., free parameter)."""
        with np.errstate(over="ignore"):
            return np.exp(self.logs(model, theta))

    def logs(self, model: Model, theta: ArrayLike) -> Floats:
        """The logarithms of `values`, which keep their digits far into both tails."""
        return self.logs_on(Curves(model.given(self.given) if self.given else model), theta)

    def logs_on(self, curves: Curves, theta: ArrayLike) -> Floats:
        """The quantity's logarithms at the condition of `curves`, in place of `given`."""
        points = np.asarray(theta, dtype=float)
        flat = points.reshape(math.prod(points.shape[:-1]), len(curves.model.free))
        logs = np.full(len(flat), np.nan)
        arguments = () if self.argument is None else (self.argument,)
        usable = np.flatnonzero(np.isfinite(flat).all(axis=1))
        with np.errstate(all="ignore"):
            for start in range(0, usable.size, _BLOCK):
                block = usable[start : start + _BLOCK]
                logs[block] = QUANTITIES[self.name].log(curves, flat[block], *arguments)
        return logs.reshape(points.shape[:-1])


Name = str | Quantity


def parse_quantity(text: str, given: Mapping[str, float | str] | None = None) -> Quantity:
    """Read text such as `b_life(10)`. `given` is its condition, if not the model's own."""
    call = parse_call(text, "reliability(500), hazard(500), b_life(10) or mean_life")
    if call.name not in QUANTITIES:
        raise unknown_name("quantity", call.name, QUANTITIES)
    if (expected := QUANTITIES[call.name].argument) is None:
        call.numbers()
        return Quantity(text, call.name, None, given)
    (argument,) = call.numbers(expected.symbol)
    # At age 0 a reliability is 1 whatever the parameters, so there is nothing to estimate.
    allowed = DURATION if expected.allowed is AGE else expected.allowed
    if not allowed.holds(argument):
        example = f"{call.name}({allowed.example.rpartition(',')[2]})"
        raise InputError(f"{text!r} needs {allowed.words}, as in {example}.")
    return Quantity(text, call.name, argument, given)


@dataclass(frozen=True)
class Requirement:
    """A specification: a quantity that must be above or below a limit."""

    text: str  # as typed
    quantity: Quantity
    is_minimum: bool  # whether the quantity must be above the limit
    limit: float

    def __str__(self) -> str:
        return self.text

    def holds_for(self, values: Floats) -> Bools:
        """Whether each value of the quantity meets the requirement."""
        return values > self.limit if self.is_minimum else values < self.limit

    def is_met(self, model: Model, theta: ArrayLike) -> Bools:
        """Whether the requirement is met at each point of `theta` (..., free parameter)."""
        return self.holds_for(self.quantity.values(model, theta))


def parse_requirement(text: str, given: Mapping[str, float | str] | None = None) -> Requirement:
    """Read text such as `reliability(1000)>0.95`. A reliability may be a percentage, as in 95%."""
    example = 'Write it in double quotes, like "reliability(1000)>0.95" or "b_life(10)>2000".'
    match = re.fullmatch(r"([^<>≥≤]+)([<>]=?|[≥≤])([^<>≥≤]+)", str(text).strip())
    if match is None:
        raise InputError(
            f"The requirement {text!r} needs a quantity, > or <, and a limit. {example}"
        )
    quantity, word = parse_quantity(match[1].strip(), given), match[3].strip()
    low, high = quantity.bounds
    is_percent = word.endswith("%") and high == 1
    try:
        limit = float(word[:-1]) / 100 if is_percent else float(word)
    except ValueError:
        raise InputError(f"The limit {word!r} in {text!r} is not a number. {example}") from None
    if not low < limit < high:
        allowed = "between 0 and 1, such as 0.95 or 95%" if high == 1 else "finite and above 0"
        raise InputError(f"The limit in {text!r} must be {allowed}.")
    return Requirement(text, quantity, match[2][0] in ">≥", limit)


def quantities_of(options: Options) -> tuple[Quantity, ...]:
    """The quantities that `options` ask for, each at the use condition `options.given`.

    The model stays at its own condition, so that asking for them changes no other answer.
    """
    return tuple(parse_quantity(text, options.given) for text in options.quantities)


def names_of(parameters: Sequence[str], options: Options) -> tuple[Name, ...]:
    """The columns that a method estimates: these parameters, and then the quantities."""
    return (*parameters, *quantities_of(options))


def quantity_values(model: Model, quantities: Sequence[Name], theta: ArrayLike) -> Floats:
    """The quantities (..., quantity) at `theta` (..., free parameter). Each may be its text."""
    points = np.asarray(theta, dtype=float)
    values = np.empty((*points.shape[:-1], len(quantities)))
    for i, each in enumerate(quantities):
        quantity = parse_quantity(each) if isinstance(each, str) else each
        values[..., i] = quantity.values(model, points)
    return values


def values_of(model: Model, names: Sequence[Name], theta: Floats) -> Floats:
    """The parameters and quantities (..., name) at `theta` (..., free parameter)."""
    known = model.values(theta)
    columns = [known[n] if isinstance(n, str) else n.values(model, theta) for n in names]
    return np.stack(columns, axis=-1)


def with_infinities(ends: Floats) -> Floats:
    """Turn `NEAR_INFINITY` back into infinity, and also any value interpolated towards it."""
    return np.where(ends > NEAR_INFINITY * 1e-20, np.inf, ends)


def bounds_of(model: Model, names: Sequence[Name]) -> Floats:
    """The range of each parameter or quantity, as (name, end)."""
    ends = [model.bounds(n) if isinstance(n, str) else n.bounds for n in names]
    return np.array(ends, dtype=float).reshape(-1, 2)


def bounds_by_sample(model: Model | Sequence[Model], names: Sequence[Name], count: int) -> Floats:
    """`bounds_of` for each of `count` samples. A threshold's range depends on its own sample."""
    models = model if isinstance(model, Sequence) else [model]
    return np.broadcast_to([bounds_of(each, names) for each in models], (count, len(names), 2))
