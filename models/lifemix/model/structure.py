"""The structure of a model: its components and effects, and which parameters are unknown."""

import math
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.errors import InputError, unknown_name
from lifemix.families import Parameter
from lifemix.model.effects import Condition, Effects, plain_name
from lifemix.model.formula import (
    FamilyLike,
    Formula,
    name_parameters,
    read_effects,
    read_formula,
    read_shared,
)
from lifemix.model.priors import range_text
from lifemix.validation import number_or_nan
from lifemix.words import quoted

EffectsLike: TypeAlias = str | Iterable[str] | Effects | None

_EXAMPLES = {"fixed": "{'shape1': 2}", "priors": "{'p1': 'beta(2,8)'}"}


class Structure:
    """A model without its priors: its components, effects, and fixed and free parameters."""

    def __init__(
        self,
        formula: Formula,
        fixed: object,
        shared: Iterable[str],
        shares_life: bool,
        competing: bool,
        families: Iterable[FamilyLike],
        effects: EffectsLike,
    ) -> None:
        self.components, self.competing = read_formula(formula, competing, families)
        self.formula = ("*" if self.competing else "+").join(f.name for f in self.components)
        self.shared = read_shared(shared, self.components)
        is_mixture = self.k > 1 and not self.competing
        self.weights = tuple(f"p{j + 1}" for j in range(self.k)) if is_mixture else ()
        self.component_names = name_parameters(self.components, self.shared, self.weights)

        parameters = {name: Parameter(name, 0.0, 1.0, "share of units") for name in self.weights}
        for family, names in zip(self.components, self.component_names, strict=True):
            for name, parameter in zip(names, family.parameters, strict=True):
                parameters.setdefault(name, parameter)
        if not isinstance(effects, Effects):
            effects = read_effects(effects, shares_life, self.components, parameters, self.weights)
        self.effects: Effects = effects
        self.condition: Condition | None = None  # where its curves hold; None is the reference
        self._parameters = parameters = {**parameters, **effects.parameters}

        # `_stated` is `fixed`, without a weight that merely follows from the others.
        typed = with_full_names(by_name(fixed, "fixed"), effects)
        self._stated = _read_fixed(typed, parameters, self.weights)
        known = self._stated | _implied_weight(self._stated, self.weights)
        self._fixed = {name: known[name] for name in parameters if name in known}
        self.reported = tuple(name for name in parameters if name not in known)
        # The remainder is the last unfixed weight, which the others determine.
        self.remainder = next((name for name in reversed(self.weights) if name not in known), None)
        self.free = tuple(name for name in self.reported if name != self.remainder)

    @property
    def k(self) -> int:
        """The number of components."""
        return len(self.components)

    @property
    def mortal(self) -> tuple[int, ...]:
        """The components, from 0, whose units can fail."""
        return tuple(j for j, family in enumerate(self.components) if not family.never_fails)

    @property
    def has_immortals(self) -> bool:
        return len(self.mortal) < self.k

    @property
    def has_moving_support(self) -> bool:
        """Whether an end of some component's support depends on its parameters."""
        return any(family.has_moving_support for family in self.components)

    @property
    def fixed(self) -> Mapping[str, float]:
        return MappingProxyType(self._fixed)

    @property
    def all_shared(self) -> list[str]:
        """`shared`, with `life` if the components share their effects on it."""
        return [*self.shared, *["life"] * self.effects.shares_life]

    @property
    def free_weight(self) -> float:
        """The total of the weights that are not fixed."""
        return 1.0 - math.fsum(self._fixed.get(weight, 0.0) for weight in self.weights)

    @property
    def prior_names(self) -> tuple[str, ...]:
        """The names that take a prior: the free parameters, with `p` for three weights or more."""
        if self.k == 2 or not self.remainder:
            return self.free
        return ("p", *(name for name in self.free if name not in self.weights))

    def parameter(self, name: str) -> Parameter:
        """The family's description of a parameter, under the family's name for it."""
        if name not in self._parameters:
            raise unknown_parameter(name, self._parameters)
        return self._parameters[name]

    def owners(self, name: str) -> tuple[int, ...]:
        """The components, from 0, that have the parameter `name`. Weights have none."""
        return tuple(j for j, names in enumerate(self.component_names) if name in names)

    def name_in(self, component: int, name: str) -> str:
        """What the model calls a family's parameter in one component, counted from 0."""
        own = [parameter.name for parameter in self.components[component].parameters]
        return self.component_names[component][own.index(name)]

    def own_unknowns(self, component: int) -> tuple[str, ...]:
        """The free parameters that a component, counted from 0, shares with no other."""
        names = (*self.component_names[component], *self.own_coefficients(component))
        skipped = (*self.shared, *self.effects.lots)
        return tuple(name for name in names if name in self.free and name not in skipped)

    def own_coefficients(self, component: int) -> tuple[str, ...]:
        """The coefficients and sds of effects on one component's life and unshared parameters."""
        if not self.effects:
            return ()
        own = [name for name in self.component_names[component] if name not in self.shared]
        life = f"life{component + 1}" if self.k > 1 else "life"
        return tuple(name for target in (life, *own) for name in self.effects.names_on(target))

    def exponents(self, name: str) -> list[str | None]:
        """For each owner of `name`, the exponent that sets its unit there, if it is a rate."""
        found = []
        for j in self.owners(name):
            rate_of = self.components[j].parameters[self.component_names[j].index(name)].rate_of
            found.append(self.name_in(j, rate_of) if rate_of else None)
        return found

    def values(self, theta: ArrayLike) -> dict[str, Floats]:
        """Every parameter by name, fixed ones included, at the points `theta` of the free ones."""
        points = np.asarray(theta, dtype=float)
        if points.shape[-1:] != (len(self.free),):
            raise InputError(f"Give one value for each of {', '.join(self.free) or 'nothing'}.")
        found = {name: points[..., i] for i, name in enumerate(self.free)}
        if self.remainder:
            others = points[..., : self.reported.index(self.remainder)]
            found[self.remainder] = self.free_weight - others.sum(axis=-1)
        found |= {name: np.full(points.shape[:-1], value) for name, value in self._fixed.items()}
        return {name: found[name] for name in self._parameters}

    def reported_values(self, theta: ArrayLike) -> Floats:
        """Points of `free` as points of `reported`, which adds the remaining weight."""
        points = np.asarray(theta, dtype=float)
        if self.remainder is None:
            return points
        place = self.reported.index(self.remainder)
        return np.insert(points, place, self.values(points)[self.remainder], axis=-1)

    def moment_limits(self, values: Mapping[str, Any]) -> list[Any]:
        """For each component at these `values`, the order from which its moments are infinite."""
        if self.condition is not None:
            shifts = self.effects.shifts(values, list(self.effects.design_at(self.condition)))
            values = {name: value * np.exp(shifts.get(name, 0.0)) for name, value in values.items()}
        pairs = zip(self.components, self.component_names, strict=True)
        return [family.moment_limit(*(values[name] for name in names)) for family, names in pairs]


def is_coefficient(name: object) -> bool:
    """Whether a name is that of an effect's coefficient or sd, such as `life:log(load)`."""
    return isinstance(name, str) and ":" in name


def by_name(given: object, option: str) -> dict[str, Any]:
    """The `priors` or the `fixed` values that a user gave, checked to be a mapping."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(
            f"`{option}` must map names to values, as in {_EXAMPLES[option]}, not be {given!r}."
        )
    return dict(given or {})


def with_full_names(settings: Mapping[str, Any], effects: Effects) -> dict[str, Any]:
    """`settings`, with each coefficient under its full name, or left out until it has one."""
    known = [name for name in effects.parameters if name not in effects.lots]
    spellings = {plain_name(name): name for name in known}
    found = {name: value for name, value in settings.items() if not is_coefficient(name)}
    for name in filter(is_coefficient, settings):
        if not effects:
            raise InputError(
                f"{name} is a coefficient, but the model has no effects. Add one, such as "
                f"--effect {quoted(name.replace(':', ' ~ ', 1))}."
            )
        if plain_name(name) in spellings:
            found[name if name in known else spellings[plain_name(name)]] = settings[name]
        elif effects.is_bound or not effects.could_name(name):
            raise unknown_name("coefficient", name, known if effects.is_bound else effects.stems)
    return found


def unknown_parameter(name: object, known: Iterable[str]) -> InputError:
    choices = list(known)
    numbered = [choice for choice in choices if choice[:-1] == name and choice[-1].isdigit()]
    if len(numbered) > 1 and name != "p":
        return InputError(
            f"Each component has its own {name}: {', '.join(numbered)}. Name one of those, or "
            f"make them one parameter with --share {name}."
        )
    return unknown_name("parameter", str(name), choices)


def _read_fixed(
    fixed: Mapping[str, Any], parameters: Mapping[str, Parameter], weights: Sequence[str]
) -> dict[str, float]:
    values = {}
    for name, given in fixed.items():
        if name not in parameters:
            raise unknown_parameter(name, parameters)
        value = math.nan if isinstance(given, bool) else number_or_nan(given)
        if not math.isfinite(value):
            raise InputError(f"{name} cannot be fixed at {given!r}. Give a finite number.")
        parameter = parameters[name]
        closed = math.isfinite(parameter.high - parameter.low) and name not in weights
        ends = [parameter.low] * (closed or parameter.includes_low) + [parameter.high] * closed
        if not (parameter.low < value < parameter.high or value in ends):
            raise InputError(
                f"{name} cannot be fixed at {value:g}: it must be "
                f"{'strictly ' * (name in weights)}{range_text(parameter)}."
            )
        values[name] = value
    return {name: values[name] for name in parameters if name in values}


def _implied_weight(fixed: Mapping[str, float], weights: Sequence[str]) -> dict[str, float]:
    """The one weight that is left when all the others are fixed."""
    left = [weight for weight in weights if weight not in fixed]
    total = math.fsum(fixed.get(weight, 0.0) for weight in weights)
    if weights and not left and abs(total - 1) > 1e-9:
        raise InputError(
            f"The fixed weights sum to {total:.10g}, not 1. Leave out {weights[-1]}: it is the "
            "remainder."
        )
    if left and total > 1 - 1e-15:
        raise InputError(
            f"The fixed weights sum to {total:g}, which leaves nothing for {', '.join(left)}. "
            "Lower them."
        )
    return {left[0]: 1 - total} if len(left) == 1 else {}
