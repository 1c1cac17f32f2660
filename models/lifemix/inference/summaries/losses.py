"""Bayes estimates and posterior risks. Each built-in loss is written once, for every method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.call_syntax import parse_call
from lifemix.errors import InputError, unknown_name
from lifemix.inference.contract import Options, Summary
from lifemix.inference.own_loss import Loss, minimise_risk
from lifemix.inference.quantities import Name, bounds_of
from lifemix.inference.summaries.tails import Tails
from lifemix.model.spec import Model


class Expectations(ABC):
    """The posterior expectations that losses need, as one method computes them.

    X is a parameter or quantity, or its logarithm if `of_log`. Each result has the shape
    (..., parameter), and is NaN where the method has none.
    """

    # An expectation that the posterior's tails make infinite is left blank, whatever is computed.
    tails: Tails | None = None

    @abstractmethod
    def mean(self, of_log: bool = False) -> Floats:
        """The posterior mean E X."""

    @abstractmethod
    def variance(self) -> Floats:
        """The variance of the parameter itself."""

    @abstractmethod
    def log_mgf(self, s: float, of_log: bool = False) -> Floats:
        """The log moment-generating function, ln E exp(s X)."""

    def jensen_gap(self, s: float, of_log: bool = False) -> Floats:
        """ln E exp(s X) - s E X: the posterior risk under the LINEX and general entropy losses.

        A method may override it with a form that loses fewer digits.
        """
        return self.log_mgf(s, of_log) - s * self.mean(of_log)

    def nodes(self) -> tuple[Floats, Floats]:
        """Values and weights (..., parameter, node) whose weighted sums give any expectation."""
        raise NotImplementedError

    def is_reliable(self, weighted_terms: Floats) -> Bools:
        """Whether the sum of these terms over the `nodes` estimates its expectation well."""
        return np.ones(weighted_terms.shape[:-1], dtype=bool)


class _Existence(Expectations):
    """Stand-in expectations, 1 if finite and NaN if not, to find which results can exist."""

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
    """A built-in loss: the function for its estimate and risk, and its arguments' names."""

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
class BuiltInLoss:
    """One of `LOSSES`, whose estimate and risk are formulas in a few expectations."""

    text: str  # as typed
    name: str
    arguments: tuple[float, ...]

    def is_defined(self, model: Model, names: Sequence[Name]) -> Bools:
        """Which of `names` the loss applies to. Some losses need a positive parameter."""
        return (bounds_of(model, names)[:, 0] >= 0) | (not LOSSES[self.name].needs_positive)

    def exists(self, tails: Tails | None) -> tuple[Bools, Bools]:
        """Whether the estimate, and the risk, may be finite."""
        if tails is None:
            return np.array(True), np.array(True)
        estimate, risk = LOSSES[self.name].solve(_Existence(tails), *self.arguments)
        return ~np.isnan(estimate), ~np.isnan(risk)

    def solve(self, known: Expectations, bounds: Floats) -> tuple[Floats, Floats]:
        """The Bayes estimate and its posterior risk."""
        estimate, risk = LOSSES[self.name].solve(known, *self.arguments)
        has_estimate, has_risk = self.exists(known.tails)
        risk = np.where(has_risk & (risk >= 0), risk, np.nan)
        return np.where(has_estimate, estimate, np.nan), risk


@dataclass(frozen=True)
class NumericalLoss:
    """A user's `Loss`, whose estimate is found by minimising its posterior mean."""

    loss: Loss

    @property
    def text(self) -> str:
        return self.loss.name

    def is_defined(self, model: Model, names: Sequence[Name]) -> Bools:
        takes_negatives = not np.isnan(self.loss([-0.3, -0.3, 0.3], [-0.6, 0.6, -0.6])).any()
        return (bounds_of(model, names)[:, 0] >= 0) | takes_negatives

    def exists(self, tails: Tails | None) -> tuple[Bools, Bools]:
        """Nothing rules out a finite estimate or risk before they are computed."""
        return np.array(True), np.array(True)

    def solve(self, known: Expectations, bounds: Floats) -> tuple[Floats, Floats]:
        """The Bayes estimate and its posterior risk. Without a finite risk there is neither."""
        values, weights = np.broadcast_arrays(*known.nodes())
        usable = np.isfinite(weights).all(axis=-1) & ~np.isnan(values).any(axis=-1)
        estimate, risk = np.full((2, *usable.shape), np.nan)
        if usable.any():
            ranges = np.broadcast_to(bounds, (*usable.shape, 2))[usable]
            found = minimise_risk(self.loss, values[usable], weights[usable], ranges)
            estimate[usable], risk[usable] = found
        losses = np.where(weights == 0, 0.0, self.loss(estimate[..., None], values))
        is_valid = np.isfinite(risk) & known.is_reliable(losses * weights)
        is_valid &= (risk >= 0) | (losses < 0).any(axis=-1)  # Lindley's weights can be negative
        if known.tails:
            is_valid &= ~self._has_infinite_risk(known.tails, estimate, bounds)
        return np.where(is_valid, estimate, np.nan), np.where(is_valid, risk, np.nan)

    def _has_infinite_risk(self, tails: Tails, estimate: Floats, bounds: Floats) -> Bools:
        """Where the loss rises faster than a tail of the posterior falls."""
        centre, factors = estimate[..., None], 2.0 ** np.arange(-4, 60)

        def growth(values: Floats) -> tuple[Floats, Floats]:
            """The loss's power of the value far out; and its exponential rate, if it overflows."""
            logs = np.log(self.loss(centre, values))
            rises = np.diff(logs)
            last = rises.shape[-1] - 1 - np.isfinite(rises)[..., ::-1].argmax(-1, keepdims=True)
            rise, run = (np.take_along_axis(x, last, -1)[..., 0] for x in (rises, np.diff(values)))
            return rise / np.log(2), np.where((logs == np.inf).any(axis=-1), rise / run, 0.0)

        power, rate = growth(centre + abs(centre) * factors)
        rising = tails.is_infinite(power, True) | tails.is_infinite(rate, False)
        rate = growth(centre - abs(centre) * factors)[1]
        falling = np.where(
            bounds[..., 0] == 0,
            tails.is_infinite(-growth(centre / factors)[0], True),
            tails.is_infinite(rate, False) & np.isinf(bounds[..., 0]),
        )
        return np.asarray((rising & np.isinf(bounds[..., 1])) | falling)


AnyLoss = BuiltInLoss | NumericalLoss


def parse_loss(text: str) -> BuiltInLoss:
    """Read text such as `linex(0.5)`."""
    call = parse_call(text, "se, linex(0.5) or ge(-1)")
    if call.name not in LOSSES:
        raise unknown_name("loss", call.name, LOSSES)
    arguments = call.numbers(*LOSSES[call.name].arguments)
    if 0 in arguments:
        nearest = "se" if call.name == "linex" else "ge(0.001), near the geometric mean"
        raise InputError(f"The loss {text!r} is zero for every estimate. Use {nearest}.")
    if not all(1e-100 <= abs(value) <= 1e100 for value in arguments):
        raise InputError(f"The number in the loss {text!r} must be from 1e-100 to 1e100 in size.")
    return BuiltInLoss(text, call.name, arguments)


def read_losses(given: object, methods: Sequence[str]) -> tuple[tuple[str, ...], tuple[Loss, ...]]:
    """Check one loss or several for `methods`. Gives all their names, and the user's own losses."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    items: list[object] = list(given) if is_several else [given]  # type: ignore[call-overload]
    if items and list(methods) == ["mle"]:
        raise InputError(
            "A loss needs a posterior, and mle has none. Leave out --loss, or use --method nuts."
        )
    own: dict[str, Loss] = {}
    for item in items:
        if isinstance(item, str):
            parse_loss(item)
        elif not isinstance(item, Loss):
            raise InputError(
                f'--loss takes text such as "linex(0.5)", or in Python a Loss(name, function), '
                f"not {item!r}."
            )
        elif _is_built_in(item.name) or _is_column(item.name):
            raise InputError(f"The name {item.name!r} is taken. Give your loss another name.")
        elif own.setdefault(item.name, item) != item:
            raise InputError(f"Two losses are called {item.name!r}. Give each its own name.")
    for method in methods:
        require_usable(own.values(), method)
    return tuple(dict.fromkeys(map(str, items))), tuple(own.values())


def require_usable(losses: Iterable[Loss], method: str) -> None:
    """Refuse a loss of the user's own that `method` cannot take."""
    for loss in losses:
        if method == "tierney_kadane":
            raise InputError(
                f"tierney_kadane cannot take your loss {loss.name!r}: it approximates the means of "
                "positive functions, and a loss is zero at the true value. Use nuts or exact, or "
                "lindley if the loss is smooth."
            )
        if method == "lindley" and not _is_smooth(loss):
            raise InputError(
                f"lindley cannot take your loss {loss.name!r}: it replaces a loss by a parabola, "
                "and this one has a corner, or no curvature, where the estimate equals the value. "
                "Use nuts or exact."
            )


def _is_smooth(loss: Loss) -> bool:
    """Whether its second differences agree on both sides of the true value, and across it."""
    bends = np.diff(loss(0.5, 0.5 + 1e-4 * np.arange(-2, 3)), 2)
    return bool(np.ptp(bends) < 0.1 * np.abs(bends).max())


def _is_built_in(text: str) -> bool:
    return text.partition("(")[0].strip().lower() in LOSSES


def _is_column(name: str) -> bool:
    """Whether a fit's summary table, which has a column for each loss, already uses this name."""
    taken = {each.name for each in fields(Summary)}
    return name in taken or name.endswith((" risk", "_low", "_high"))


def losses_of(options: Options) -> list[AnyLoss]:
    """The losses to solve. A loaded fit has the names of its own losses, but not the functions."""
    own = {loss.name: NumericalLoss(loss) for loss in options.own_losses}
    texts = (text for text in options.losses if text in own or _is_built_in(text))
    return [own.get(text) or parse_loss(text) for text in texts]


def decide(
    model: Model,
    known: Expectations,
    losses: Iterable[str | AnyLoss],
    names: Sequence[Name] | None = None,
    bounds: Floats | None = None,
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The Bayes estimates and the risks, by loss, for `names` (by default `model.free`).

    What is undefined, infinite or impossible is NaN. With many samples, give each one's `bounds`.
    """
    names = model.free if names is None else names
    bounds = bounds_of(model, names) if bounds is None else bounds
    low, high = bounds[..., 0], bounds[..., 1]
    estimates, risks = {}, {}
    for each in losses:
        loss = parse_loss(each) if isinstance(each, str) else each
        with np.errstate(all="ignore"):
            estimate, risk = loss.solve(known, bounds)
        is_valid = np.isfinite(estimate) & (estimate >= low) & (estimate <= high)
        is_valid &= loss.is_defined(model, names)
        estimates[loss.text] = np.where(is_valid, estimate, np.nan)
        risks[loss.text] = np.where(is_valid & np.isfinite(risk), risk, np.nan)
    return estimates, risks
