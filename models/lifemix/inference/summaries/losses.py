"""The losses, each written once in terms of posterior expectations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.call_syntax import parse_call
from lifemix.errors import InputError, unknown_name
from lifemix.inference.quantities import Name, bounds_of
from lifemix.inference.summaries.tails import Tails
from lifemix.model.spec import Model


class Expectations(ABC):
    """What a method knows of a posterior. X is a parameter or quantity, or its log if `of_log`.

    Each answer has the shape (..., parameter), and is NaN where the method has none.
    """

    # What these show to be infinite is left out, whatever the method says.
    tails: Tails | None = None

    @abstractmethod
    def mean(self, of_log: bool = False) -> Floats:
        """E X."""

    @abstractmethod
    def variance(self) -> Floats:
        """Of the parameter itself."""

    @abstractmethod
    def log_mgf(self, s: float, of_log: bool = False) -> Floats:
        """ln E exp(s X)."""

    def jensen_gap(self, s: float, of_log: bool = False) -> Floats:
        """ln E exp(s X) - s E X. A method may know a form that loses fewer digits."""
        return self.log_mgf(s, of_log) - s * self.mean(of_log)


class _Existence(Expectations):
    """1 for each expectation that the tails allow, and NaN for the rest."""

    def __init__(self, tails: Tails) -> None:
        self._is_infinite = tails.is_infinite

    def mean(self, of_log: bool = False) -> Floats:
        return self.log_mgf(0 if of_log else 1, of_log=not of_log)

    def variance(self) -> Floats:
        return self.log_mgf(2, of_log=True)

    def log_mgf(self, s: float, of_log: bool = False) -> Floats:
        return np.where(self._is_infinite(s, of_log), np.nan, 1.0)


def _squared_error(known: Expectations) -> tuple[Floats, Floats]:
    return known.mean(), known.variance()


def _linex(known: Expectations, q: float) -> tuple[Floats, Floats]:
    return -known.log_mgf(-q) / q, known.jensen_gap(-q)


def _general_entropy(known: Expectations, h: float) -> tuple[Floats, Floats]:
    return np.exp(-known.log_mgf(-h, of_log=True) / h), known.jensen_gap(-h, of_log=True)


def _precautionary(known: Expectations) -> tuple[Floats, Floats]:
    mean, variance = _squared_error(known)
    root = np.sqrt(mean**2 + variance)
    return root, 2 * variance / (root + mean)


def _weighted_balance(known: Expectations) -> tuple[Floats, Floats]:
    mean, variance = _squared_error(known)
    return mean + variance / mean, variance / (mean**2 + variance)


@dataclass(frozen=True)
class _Rule:
    solve: Callable[..., tuple[Floats, Floats]]
    arguments: tuple[str, ...] = ()
    needs_positive: bool = True


LOSSES = {
    "se": _Rule(_squared_error, needs_positive=False),
    "linex": _Rule(_linex, ("q",), needs_positive=False),
    "ge": _Rule(_general_entropy, ("h",)),
    "precautionary": _Rule(_precautionary),
    "weighted_balance": _Rule(_weighted_balance),
    "degroot": _Rule(_weighted_balance),
}


@dataclass(frozen=True)
class Loss:
    text: str  # as typed
    name: str
    arguments: tuple[float, ...]

    def is_defined(self, model: Model, names: Sequence[Name]) -> Bools:
        return self.is_defined_from(bounds_of(model, names)[:, 0])

    def is_defined_from(self, lowest: Floats) -> Bools:
        return (lowest >= 0) | (not LOSSES[self.name].needs_positive)

    def exists(self, tails: Tails | None) -> tuple[Bools, Bools]:
        """Whether the estimate, and the risk, may be finite."""
        if tails is None:
            return np.array(True), np.array(True)
        estimate, risk = self.solve(_Existence(tails))
        return ~np.isnan(estimate), ~np.isnan(risk)

    def solve(self, known: Expectations) -> tuple[Floats, Floats]:
        """The Bayes estimate and its posterior risk."""
        with np.errstate(all="ignore"):
            return LOSSES[self.name].solve(known, *self.arguments)


def parse_loss(text: str) -> Loss:
    call = parse_call(text, "se, linex(0.5) or ge(-1)")
    if call.name not in LOSSES:
        raise unknown_name("loss", call.name, LOSSES)
    arguments = call.numbers(*LOSSES[call.name].arguments)
    if 0 in arguments:
        nearest = "se" if call.name == "linex" else "ge(0.001), near the geometric mean"
        raise InputError(f"The loss {text!r} is zero for every estimate. Use {nearest}.")
    if not all(1e-100 <= abs(value) <= 1e100 for value in arguments):
        raise InputError(f"The number in the loss {text!r} must be from 1e-100 to 1e100 in size.")
    return Loss(text, call.name, arguments)


def decide(
    model: Model, known: Expectations, losses: Iterable[str], names: Sequence[Name] | None = None
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The estimates and the risks, by loss, for `names` (by default `model.free`).

    What is undefined, infinite or impossible is NaN.
    """
    names = model.free if names is None else names
    low, high = bounds_of(model, names).T
    estimates, risks = {}, {}
    for loss in map(parse_loss, losses):
        estimate, risk = loss.solve(known)
        is_valid = np.isfinite(estimate) & (estimate >= low) & (estimate <= high)
        has_estimate, has_risk = loss.exists(known.tails)
        is_valid &= loss.is_defined_from(low) & has_estimate
        estimates[loss.text] = np.where(is_valid, estimate, np.nan)
        is_valid &= has_risk & np.isfinite(risk) & (risk >= 0)
        risks[loss.text] = np.where(is_valid, risk, np.nan)
    return estimates, risks
