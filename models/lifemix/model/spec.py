"""The specification of a model: its components, what is known of them, and the priors."""

from __future__ import annotations

import copy
import importlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.families import Family, Parameter
from lifemix.families.logspace import Tensor, pt
from lifemix.model import records, settings
from lifemix.model.default_priors import Anchor, anchor, default_prior
from lifemix.model.formula import FamilyLike, Formula, name_parameters, read_formula, read_shared
from lifemix.model.priors import ImpliedScalePrior, Prior, Size
from lifemix.rows.table import Data

if TYPE_CHECKING:
    import pymc as pm


class Model:
    """Families joined by `+` (a mixture) or `*` (competing risks). A model never changes.

    `priors` maps names to text such as `"gamma(2,3)"`, or to a PyMC `.dist()`; the rest get
    defaults when the model meets data. `fixed` gives known values. `shared` names parameters that
    the components have in common. `families` makes your own usable by name in the formula.
    """

    formula: str
    name: str | None
    components: tuple[Family, ...]
    competing: bool
    shared: tuple[str, ...]
    weights: tuple[str, ...]
    component_names: tuple[tuple[str, ...], ...]
    remainder: str | None  # the last unfixed weight, which the others determine
    reported: tuple[str, ...]
    free: tuple[str, ...]
    _parameters: dict[str, Parameter]
    _stated: dict[str, float]  # `fixed`, without a weight that merely follows from the others
    _fixed: dict[str, float]
    _priors: dict[str, Prior]
    _anchor: Anchor | None

    def __init__(
        self,
        formula: Formula,
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
        shared: Iterable[str] | None = (),
        *,
        competing: bool = False,
        name: str | None = None,
        families: Iterable[FamilyLike] = (),
    ) -> None:
        components, competing = read_formula(formula, competing, families)
        shared = read_shared(shared or (), components)
        mixed = len(components) > 1 and not competing
        weights = tuple(f"p{j + 1}" for j in range(len(components))) if mixed else ()
        component_names = name_parameters(components, shared, weights)
        parameters = {weight: Parameter(weight, 0.0, 1.0, "share of units") for weight in weights}
        for family, names in zip(components, component_names, strict=True):
            for own, parameter in zip(names, family.parameters, strict=True):
                parameters.setdefault(own, parameter)
        stated = settings.read_fixed(fixed, parameters, weights)
        known = stated | settings.implied_weight(stated, weights)
        reported = tuple(own for own in parameters if own not in known)
        remainder = next((weight for weight in reversed(weights) if weight not in known), None)
        vars(self).update(
            formula=("*" if competing else "+").join(family.name for family in components),
            name=name,
            components=components,
            competing=competing,
            shared=shared,
            weights=weights,
            component_names=component_names,
            remainder=remainder,
            reported=reported,
            free=tuple(own for own in reported if own != remainder),
            _parameters=parameters,
            _stated=stated,
            _fixed={own: known[own] for own in parameters if own in known},
            _anchor=None,
        )
        vars(self)["_priors"] = settings.read_priors(priors, self)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A model cannot be changed. Make another with model.replace(...).")

    def _with(self, **fields: Any) -> Model:
        other = copy.copy(self)
        vars(other).update(fields)
        return other

    def _identity(self) -> tuple[Any, ...]:
        kinds = tuple(type(family) for family in self.components)
        known, priors = tuple(self._fixed.items()), tuple(self._priors.items())
        return kinds, self.competing, self.component_names, known, priors, self._anchor, self.name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __str__(self) -> str:
        return self.formula

    def __repr__(self) -> str:
        priors = {name: str(prior) for name, prior in self._priors.items()}
        parts = {"priors": priors, "fixed": self._stated, "shared": list(self.shared)}
        given = "".join(f", {key}={value!r}" for key, value in parts.items() if value)
        return f"Model({self.formula!r}{given})"

    # Parameters

    @property
    def k(self) -> int:
        return len(self.components)

    @property
    def mortal(self) -> tuple[int, ...]:
        """The components, from 0, whose units can fail."""
        return tuple(j for j, family in enumerate(self.components) if not family.never_fails)

    @property
    def has_immortals(self) -> bool:
        return len(self.mortal) < self.k

    @property
    def fixed(self) -> Mapping[str, float]:
        return MappingProxyType(self._fixed)

    @property
    def free_weight(self) -> float:
        """What the fixed weights leave for the others."""
        return 1.0 - math.fsum(self._fixed.get(weight, 0.0) for weight in self.weights)

    def parameter(self, name: str) -> Parameter:
        """The family's description of a parameter, under the family's name for it."""
        if name not in self._parameters:
            raise settings.unknown_parameter(name, self._parameters)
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
        names = self.component_names[component]
        return tuple(name for name in names if name in self.free and name not in self.shared)

    def exponents(self, name: str) -> list[str | None]:
        """For each owner of `name`, the exponent that sets its unit there, if it is a rate."""
        found = []
        for j in self.owners(name):
            rate_of = self.components[j].parameters[self.component_names[j].index(name)].rate_of
            found.append(self.name_in(j, rate_of) if rate_of else None)
        return found

    def bounds(self, name: str) -> tuple[float, float]:
        """A parameter's range, cut to the support of its prior."""
        parameter, prior = self.parameter(name), self._priors.get(name)
        if prior is not None:
            return prior.low, prior.high
        if name == self.remainder and (first := self._priors.get("p1")):
            return 1.0 - first.high, 1.0 - first.low
        if name in self.weights and name not in self._fixed:
            return 0.0, self.free_weight
        return float(parameter.low), float(parameter.high)

    def values(self, theta: ArrayLike) -> dict[str, Floats]:
        """Every parameter, free or not, at the points `theta` (..., len(free))."""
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
        pairs = zip(self.components, self.component_names, strict=True)
        return [family.moment_limit(*(values[name] for name in names)) for family, names in pairs]

    # Priors

    @property
    def priors(self) -> Mapping[str, Prior]:
        return MappingProxyType(self._priors)

    @property
    def prior_names(self) -> tuple[str, ...]:
        """What takes a prior: the free parameters, with `p` for three weights or more."""
        if self.k == 2 or not self.remainder:
            return self.free
        return ("p", *(name for name in self.free if name not in self.weights))

    @property
    def has_proper_priors(self) -> bool:
        return all(prior.is_proper for prior in self._priors.values())

    @property
    def time_scale(self) -> float:
        return self._anchor.time if self._anchor else 1.0

    def placed(self, data: Data) -> Model:
        """This model with default priors, placed by `data`, wherever none was given."""
        return self._placed_at(anchor(data))

    def _placed_at(self, at: Anchor) -> Model:
        priors = {}
        for name in self.prior_names:
            prior = self._priors.get(name)
            if prior is None or prior.is_default:
                text = f"dirichlet({','.join('1' * self.k)})"
                if owners := self.owners(name):
                    text = default_prior(self.components[owners[0]], self._parameters[name], at)
                prior = settings.attach_prior(text, name if owners else "p", self)
                prior = replace(prior, is_default=True)
            priors[name] = prior
        return self._with(_priors=priors, _anchor=at)

    def without_priors(self) -> Model:
        return self._with(_priors={})

    def replace(
        self,
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
        shared: Iterable[str] | None = (),
    ) -> Model:
        """This model with more said. A prior frees a fixed parameter; a value ends its prior."""
        kept = {name: prior for name, prior in self._priors.items() if not prior.is_default}
        merged = settings.merge(self, kept, self._stated, priors, fixed, shared or ())
        other = Model(self.components, *merged, competing=self.competing, name=self.name)
        if self._anchor and len(self._priors) == len(self.prior_names):
            return other._placed_at(self._anchor)
        return other._with(_anchor=self._anchor)

    @property
    def prior_structure(self) -> str:
        """What the graph of `log_prior` depends on. `custom:` marks one valid in this process."""
        parts = [prior.structure for prior in self._priors.values()]
        custom = any(part.startswith("custom:") for part in parts)
        return ("custom:" if custom else "") + ";".join(parts)

    @property
    def prior_settings(self) -> tuple[float, ...]:
        return tuple(number for prior in self._priors.values() for number in prior.settings)

    def log_prior(self, values: Mapping[str, Tensor], settings: Sequence[Tensor]) -> Tensor:
        """The log density of the free parameters on their own scale.

        `values` holds every parameter, and `settings` stands for `prior_settings`.
        """
        total, start = pt.constant(0.0, dtype="float64"), 0
        for prior in self._priors.values():
            end = start + len(prior.settings)
            total = total + prior.log_density(values, [settings[i] for i in range(start, end)])
            start = end
        return total

    def sample_prior(self, rng: np.random.Generator, size: Size) -> Floats:
        """Draws of the free parameters, of shape (*size, len(free))."""
        for name in self.prior_names:
            if name not in self._priors or not self._priors[name].is_proper:
                raise InputError(f"{name} has no proper prior to draw from. Give it one.")
        known: dict[str, Floats | float] = dict(self._fixed)
        for prior in sorted(self._priors.values(), key=lambda p: isinstance(p, ImpliedScalePrior)):
            known |= prior.draw(rng, size, known)
        theta = np.empty((*np.atleast_1d(size), len(self.free)))
        for i, name in enumerate(self.free):
            theta[..., i] = known[name]
        return theta

    # Other forms

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON. `priors` holds them all; `default_priors` names the defaults."""
        return records.to_record(self, self._stated, self._anchor)

    @classmethod
    def from_dict(cls, record: Mapping[str, Any], families: Iterable[FamilyLike] = ()) -> Model:
        arguments, defaults, at = records.from_record(record)
        model = cls(**arguments, families=families)
        priors = {
            name: replace(prior, is_default=name in defaults)
            for name, prior in model._priors.items()
        }
        return model._with(_priors=priors, _anchor=at)

    @classmethod
    def from_toml(cls, path: str | PathLike[str], families: Iterable[FamilyLike] = ()) -> Model:
        """A model from a file with `formula`, and optionally `priors`, `fixed` and `shared`."""
        return cls.from_dict(records.read_toml(path), families)

    def to_pymc(self, data: Data) -> pm.Model:
        """A plain PyMC model of `data`, to sample or extend by hand."""
        # A convenience that reaches up a layer, so it is looked up only when called.
        return importlib.import_module("lifemix.pymc.builder").to_pymc(self, data)
