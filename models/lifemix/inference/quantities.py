"""Functions of the parameters that are estimated as parameters are: reliability, B-lives and so on.

A method is given `names`, each a reported parameter's or a `Quantity`, and treats them alike.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Bools, Floats
from lifemix.call_syntax import parse_call
from lifemix.engine.curves import Curves
from lifemix.engine.means import residual_means
from lifemix.errors import InputError, unknown_name

if TYPE_CHECKING:
    from lifemix.inference.contract import Options
    from lifemix.model.spec import Model

STAND_IN = 1e300  # for infinity, where values are sorted and subtracted
_BLOCK = 10_000  # points at a time; a mean life takes a hundred times for each


def _log_reliability(curves: Curves, theta: Floats, t: float) -> Floats:
    return curves.logsf(theta, t)[:, 0]


def _log_hazard(curves: Curves, theta: Floats, t: float) -> Floats:
    log_sf = curves.logsf(theta, t)[:, 0]
    logs = curves.logpdf(theta, t)[:, 0] - log_sf
    # Past the end of the support no unit lasts. Just short of that, the difference has no digits.
    return np.where(log_sf == -np.inf, np.inf, np.where(log_sf < -1e13, np.nan, logs))


def _log_b_life(curves: Curves, theta: Floats, percent: float) -> Floats:
    return np.log(curves.quantile(theta, percent / 100)[:, 0])


def _log_mean_life(curves: Curves, theta: Floats) -> Floats:
    return np.log(residual_means(curves, theta, 0.0))


@dataclass(frozen=True)
class _Definition:
    log: Callable[..., Floats]  # (curves, theta, *arguments)
    title: str
    arguments: tuple[str, ...] = ()
    highest: float = math.inf


QUANTITIES = {
    "reliability": _Definition(_log_reliability, "Reliability at {:g}", ("t",), 1.0),
    "hazard": _Definition(_log_hazard, "Hazard at {:g}", ("t",)),
    "b_life": _Definition(_log_b_life, "B{:g} life", ("p",)),
    "mean_life": _Definition(_log_mean_life, "Mean life"),
}


@dataclass(frozen=True)
class Quantity:
    """Of the whole model. None is ever negative, and most can be infinite."""

    text: str  # as typed
    name: str
    argument: float | None
    given: Mapping[str, float | str] | None = field(default=None, hash=False)  # else the model's

    def __str__(self) -> str:
        return self.text

    @property
    def bounds(self) -> tuple[float, float]:
        return 0.0, QUANTITIES[self.name].highest

    @property
    def title(self) -> str:
        return QUANTITIES[self.name].title.format(self.argument)

    def values(self, model: Model, theta: ArrayLike) -> Floats:
        """(..., free parameter) to (...)."""
        with np.errstate(over="ignore"):
            return np.exp(self.logs(model, theta))

    def logs(self, model: Model, theta: ArrayLike) -> Floats:
        """The logarithms of `values`, which keep their digits far into both tails."""
        points = np.asarray(theta, dtype=float)
        flat = points.reshape(math.prod(points.shape[:-1]), len(model.free))
        curves = Curves(model.given(self.given) if self.given else model)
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
    call = parse_call(text, "reliability(500), hazard(500), b_life(10) or mean_life")
    if call.name not in QUANTITIES:
        raise unknown_name("quantity", call.name, QUANTITIES)
    argument = next(iter(call.numbers(*QUANTITIES[call.name].arguments)), None)
    if argument is not None and call.name == "b_life" and not 0 < argument < 100:
        raise InputError(
            f"{text!r} needs the percentage that has failed, above 0 and below 100, as in "
            "b_life(10)."
        )
    if argument is not None and argument <= 0:
        raise InputError(f"{text!r} needs an age above 0, in the data's unit of time.")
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
        """Whether it is met at each parameter value: (..., free parameter) to (...)."""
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
    """At the use condition. The model stays at its own, so that they change no other answer."""
    return tuple(parse_quantity(text, options.given) for text in options.quantities)


def names_of(parameters: Sequence[str], options: Options) -> tuple[Name, ...]:
    return (*parameters, *quantities_of(options))


def quantity_values(model: Model, quantities: Sequence[Name], theta: ArrayLike) -> Floats:
    """(..., free parameter) to (..., quantity). A quantity may be given as typed."""
    points = np.asarray(theta, dtype=float)
    values = np.empty((*points.shape[:-1], len(quantities)))
    for i, each in enumerate(quantities):
        quantity = parse_quantity(each) if isinstance(each, str) else each
        values[..., i] = quantity.values(model, points)
    return values


def values_of(model: Model, names: Sequence[Name], theta: Floats) -> Floats:
    """(..., free parameter) to (..., name)."""
    known = model.values(theta)
    columns = [known[n] if isinstance(n, str) else n.values(model, theta) for n in names]
    return np.stack(columns, axis=-1)


def restored(ends: Floats) -> Floats:
    """A value that lies any part of the way to `STAND_IN` is infinite."""
    return np.where(ends > STAND_IN * 1e-20, np.inf, ends)


def bounds_of(model: Model, names: Sequence[Name]) -> Floats:
    """(name, end)."""
    ends = [model.bounds(n) if isinstance(n, str) else n.bounds for n in names]
    return np.array(ends, dtype=float).reshape(-1, 2)
