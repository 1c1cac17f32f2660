"""A prior attached to its parameter: cut to the parameter's range, and normalised."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.call_syntax import Call, parse_call
from lifemix.errors import InputError, unknown_name
from lifemix.families import Parameter
from lifemix.families.logspace import Tensor, pt
from lifemix.model.prior_kinds import KINDS, log_multivariate_beta
from lifemix.words import number_text

Size = int | tuple[int, ...]
Known = Mapping[str, Floats | float]  # the parameters that are fixed, or already drawn


@dataclass(frozen=True)
class Prior:
    """One of `KINDS` on (`low`, `high`). Two priors are equal when their densities are."""

    kind: str
    arguments: tuple[float, ...]
    low: float
    high: float
    log_area: float  # of the kernel between the bounds
    names: tuple[str, ...] = field(compare=False)  # the parameters whose values it reads
    is_default: bool = field(default=False, compare=False)

    def __str__(self) -> str:
        inside = ",".join(map(number_text, self.arguments))
        return f"{self.kind}({inside})" if inside else self.kind

    def __repr__(self) -> str:
        return f"<{'Default prior' if self.is_default else 'Prior'} {self}>"

    @property
    def is_proper(self) -> bool:
        return math.isfinite(self.log_area)

    @property
    def structure(self) -> str:
        """A key for the graph of the log density, which leaves out the numbers in `settings`."""
        left = "[" if math.isfinite(self.low) else "("
        right = "]" if math.isfinite(self.high) else ")"
        return f"{self.kind}{left}{','.join(self.names)}{right}"

    @property
    def settings(self) -> tuple[float, ...]:
        """The numbers that the log density takes as inputs: arguments, log area and finite ends."""
        ends = (end for end in (self.low, self.high) if math.isfinite(end))
        return (*self.arguments, self.log_area if self.is_proper else 0.0, *ends)

    def log_density(self, values: Mapping[str, Tensor], settings: Sequence[Tensor]) -> Tensor:
        """The graph of the log density, with `settings` standing for `self.settings`."""
        count = len(self.arguments)
        arguments, (log_area, *ends) = settings[:count], settings[count:]
        x = values[self.names[0]]
        density = self._kernel([values[name] for name in self.names], arguments) - log_area
        if math.isfinite(self.low):
            density = pt.switch(pt.lt(x, ends[0]), -np.inf, density)
        if math.isfinite(self.high):
            density = pt.switch(pt.gt(x, ends[-1]), -np.inf, density)
        return density

    def _kernel(self, values: Sequence[Tensor], arguments: Sequence[Tensor]) -> Tensor:
        return KINDS[self.kind].kernel(values[0], *arguments)

    def draw(self, rng: np.random.Generator, size: Size, known: Known) -> dict[str, Floats]:
        """Draws by name. `known` holds the parameters that this prior is conditional on."""
        draws = KINDS[self.kind].draw(rng, size, self.low, self.high, *self.arguments)
        return {self.names[0]: draws}


class HalfFlatPrior(Prior):
    """A flat prior on the positive values of a parameter that could also be negative."""

    def __str__(self) -> str:
        return "halfflat"


@dataclass(frozen=True, repr=False)
class WeightsPrior(Prior):
    """A Dirichlet, given the fixed weights. `names` are the others, and they sum to `high`.

    A beta prior on the first of two weights is one too: reading both weights keeps the density
    precise when one is within rounding of 1.
    """

    @property
    def concentrations(self) -> tuple[float, ...]:
        return tuple(self.arguments[int(name[1:]) - 1] for name in self.names)

    def _kernel(self, values: Sequence[Tensor], arguments: Sequence[Tensor]) -> Tensor:
        pairs = zip(self.names, values, strict=True)
        return sum((arguments[int(name[1:]) - 1] - 1) * pt.log(value) for name, value in pairs)

    def draw(self, rng: np.random.Generator, size: Size, known: Known) -> dict[str, Floats]:
        shares = self.high * rng.dirichlet(self.concentrations, size)
        return {name: shares[..., j] for j, name in enumerate(self.names)}


@dataclass(frozen=True, repr=False)
class ImpliedScalePrior(Prior):
    """A prior on a rate of unit time**-power, under which rate**(-1/power) is lognormal.

    No prior that ignores the power can give the same answer in every time unit. `names` are the
    rate and then the power, or the powers to average where components share the rate.
    """

    def _kernel(self, values: Sequence[Tensor], arguments: Sequence[Tensor]) -> Tensor:
        power = sum(values[1:]) / len(values[1:])
        mu, sigma = arguments
        return KINDS["lognormal"].kernel(values[0], -mu * power, sigma * power) - pt.log(power)

    def draw(self, rng: np.random.Generator, size: Size, known: Known) -> dict[str, Floats]:
        power = sum(np.asarray(known[name]) for name in self.names[1:]) / len(self.names[1:])
        mu, sigma = self.arguments
        return {self.names[0]: np.exp(-power * rng.normal(mu, sigma, size))}


def read_prior(text: str, name: str, parameter: Parameter, powers: Sequence[str] = ()) -> Prior:
    """The prior `text` on the parameter `name`. A rate has the unit time**-`powers`."""
    call = parse_call(text, "gamma(2,3)")
    if call.name == "dirichlet":
        raise InputError(f"A dirichlet prior is for all the weights: give it to p, not to {name}.")
    if call.name == "implied_scale":
        if not powers:
            raise InputError(
                f"implied_scale is for a rate such as weibull_rate's alpha. Give {name} a "
                "lognormal prior instead."
            )
        arguments = _arguments(call, "lognormal")
        log_area = KINDS["lognormal"].log_area(0.0, math.inf, *arguments)
        return ImpliedScalePrior(call.name, arguments, 0.0, math.inf, log_area, (name, *powers))
    if text == "halfflat":
        flat = read_prior("flat", name, replace(parameter, low=max(0.0, parameter.low)))
        return flat if parameter.low >= 0 else HalfFlatPrior(**vars(flat))
    if call.name not in KINDS:
        raise unknown_name("prior", call.name, [*KINDS, "dirichlet"])
    kind, arguments = KINDS[call.name], _arguments(call, call.name)
    if call.name == "reciprocal" and parameter.low < 0:
        raise InputError(f"{name} may be negative, so it cannot have the prior 1/{name}. Use flat.")
    support = arguments if call.name == "uniform" else kind.support
    if kind.arguments == ("low", "high") and arguments[0] >= arguments[1]:
        raise InputError(f"In the prior {text!r} for {name}, low must be below high.")
    low, high = max(support[0], parameter.low), min(support[1], parameter.high)
    try:
        log_area = kind.log_area(low, high, *arguments) if low < high else -math.inf
    except OverflowError:
        log_area = math.nan
    if log_area == -math.inf:
        raise outside_range(text, name, parameter)
    if arguments and not math.isfinite(log_area):
        raise InputError(f"The numbers in the prior {text!r} for {name} are too large to use.")
    return Prior(call.name, arguments, low, high, log_area, (name,))


def read_weights_prior(text: str, k: int, unfixed: Sequence[str], total: float) -> Prior:
    """`dirichlet(...)` on `k` weights, of which the `unfixed` ones sum to `total`."""
    example = f"dirichlet({','.join('1' * k)})"
    call = parse_call(text, example)
    if call.name != "dirichlet" and (call.name, k) != ("beta", 2):
        raise InputError(f"The weights p take a prior such as {example}, not {text!r}.")
    names = KINDS["beta"].arguments if call.name == "beta" else [f"a{j + 1}" for j in range(k)]
    arguments = call.numbers(*names)
    if not all(0 < value < 1e300 for value in arguments):
        raise InputError(f"Every number in the prior {text!r} must be above 0, and not huge.")
    own = [arguments[int(name[1:]) - 1] for name in unfixed]
    log_area = log_multivariate_beta(*own) + (sum(own) - 1) * math.log(total)
    kind = "beta" if k == 2 else "dirichlet"
    return WeightsPrior(kind, arguments, 0.0, total, log_area, tuple(unfixed))


def _arguments(call: Call, kind: str) -> tuple[float, ...]:
    names = KINDS[kind].arguments
    arguments = call.numbers(*names)
    for name, value in zip(names, arguments, strict=True):
        if name not in KINDS[kind].signed and value <= 0:
            raise InputError(f"In the prior {call.text!r}, {name} must be above 0.")
    return arguments


def range_text(parameter: Parameter) -> str:
    """A parameter's range in words, to follow `must be`."""
    if math.isfinite(parameter.low) and math.isfinite(parameter.high):
        return f"between {parameter.low:g} and {parameter.high:g}"
    if math.isfinite(parameter.low):
        return f"above {parameter.low:g}"
    return f"below {parameter.high:g}" if math.isfinite(parameter.high) else "finite"


def outside_range(text: str, name: str, parameter: Parameter) -> InputError:
    return InputError(
        f"The prior {text!r} allows no value that {name} can take: it must be "
        f"{range_text(parameter)}. Choose a prior that covers that range."
    )
