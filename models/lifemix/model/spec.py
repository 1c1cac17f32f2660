"""The specification of a model: its components, what is known of them, and the priors."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError
from lifemix.families import Family, Parameter
from lifemix.families.logspace import Tensor, pt
from lifemix.model import records, settings
from lifemix.model.coefficient_settings import CoefficientSettings, without_coefficients
from lifemix.model.default_priors import (
    WEIGHT_CONCENTRATION,
    Anchor,
    anchor,
    default_prior,
    default_weights_prior,
)
from lifemix.model.effect_priors import LotPrior, default_effect_prior
from lifemix.model.effect_targets import read_effects
from lifemix.model.effects import Condition, Effects
from lifemix.model.formula import FamilyLike, Formula, name_parameters, read_formula, read_shared
from lifemix.model.identifiability import require_distinct
from lifemix.model.priors import Prior, Size
from lifemix.model.support_limits import support_limits
from lifemix.rows.covariates import Covariate, changing
from lifemix.rows.table import Data

if TYPE_CHECKING:
    import pymc as pm

_LISTS, _BY_NAME = ("free", "reported"), ("_parameters", "_stated", "_fixed", "_priors")


class Model:
    """A lifetime model: one family, a mixture or competing risks, with its priors and effects.

    A model never changes. `replace` makes a new one from it.

    Parameters
    ----------
    formula : str or list
        Families joined by ``+`` for a mixture or by ``*`` for competing risks, or a list of
        families.
    priors : dict, optional
        Priors by parameter name, as text such as ``"gamma(2,3)"`` or as a PyMC ``.dist()``.
        A parameter without one gets a default that is scaled to the data.
    fixed : dict, optional
        Known values by parameter name.
    shared : list of str, optional
        Parameters that all components have in common, such as ``"shape"``.
    competing : bool, default False
        Whether a list of families means competing risks.
    name : str, optional
        A name to show in results.
    families : list, optional
        Families of your own, which the formula can then name.
    effects : str or list of str, optional
        How columns of the data act on life, a weight or a shape, as in ``"life ~ log(load)"``.
        Their coefficients join the parameters when the model meets data.

    Attributes
    ----------
    free : tuple of str
        The names of the unknown parameters.

    Examples
    --------
    >>> import lifemix as lm
    >>> lm.Model("weibull+lognormal", priors={"p1": "beta(2,8)"}, fixed={"shape1": 0.8}).free
    ('p1', 'scale1', 'mu2', 'sigma2')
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
    effects: Effects
    condition: Condition | None  # where its curves hold; None for the reference condition
    _said: CoefficientSettings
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
        effects: str | Iterable[str] | Effects | None = (),
    ) -> None:
        components, competing = read_formula(formula, competing, families)
        shared, shares_life = settings.apart_from_life(shared or ())
        shared = read_shared(shared, components)
        mixed = len(components) > 1 and not competing
        weights = tuple(f"p{j + 1}" for j in range(len(components))) if mixed else ()
        component_names = name_parameters(components, shared, weights)
        parameters = {weight: Parameter(weight, 0.0, 1.0, "share of units") for weight in weights}
        for family, names in zip(components, component_names, strict=True):
            for own, parameter in zip(names, family.parameters, strict=True):
                parameters.setdefault(own, parameter)
        if not isinstance(effects, Effects):
            effects = read_effects(effects or (), shares_life, components, parameters, weights)
        parameters |= effects.parameters
        said = CoefficientSettings.among(priors, fixed)
        priors, fixed = said.applied(effects).beside(*map(without_coefficients, (priors, fixed)))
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
            effects=effects,
            condition=None,
            _said=said,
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
        kinds = tuple(family.fingerprint for family in self.components)
        known, priors = tuple(self._fixed.items()), tuple(self._priors.items())
        waiting = None if self.effects.is_bound else repr(self._said)
        effects = self.effects, waiting, tuple((self.condition or {}).items())
        structure = kinds, self.competing, self.component_names, effects
        return structure, known, priors, self._anchor, self.name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __str__(self) -> str:
        return self.formula

    def __repr__(self) -> str:
        lots = self.effects.lots  # their priors follow from their sd, and cannot be stated
        priors = {name: str(prior) for name, prior in self._priors.items() if name not in lots}
        parts: dict[str, Any] = {"priors": priors, "fixed": self._stated, "shared": self.all_shared}
        parts["effects"] = list(self.effects.texts)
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
    def all_shared(self) -> list[str]:
        """`shared`, with `life` if the components share their effects on it."""
        return [*self.shared, *["life"] * self.effects.shares_life]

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
        names = (*self.component_names[component], *self.own_coefficients(component))
        skipped = (*self.shared, *self.effects.lots)
        return tuple(name for name in names if name in self.free and name not in skipped)

    def own_coefficients(self, component: int) -> tuple[str, ...]:
        """What the effects on one component's life and unshared parameters add to the model."""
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

    def bounds(self, name: str) -> tuple[float, float]:
        """A parameter's range, cut to the support of its prior, and then to what the data allow."""
        parameter, prior = self.parameter(name), self._priors.get(name)
        if prior is not None:
            stated = prior.low, prior.high
            low, high = self._anchor.limits.get(name, stated) if self._anchor else stated
            low, high = max(low, prior.low), min(high, prior.high)
            return (low, high) if low < high else stated
        if name == self.remainder and (first := self._priors.get("p1")):
            return 1.0 - first.high, 1.0 - first.low
        if name in self.weights and name not in self._fixed:
            return 0.0, self.free_weight
        return float(parameter.low), float(parameter.high)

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

    # Effects

    def bound_to(
        self,
        covariates: Mapping[str, Covariate],
        count: ArrayLike = 1,
        rows: Ints | None = None,
        reference: Mapping[str, Any] | None = None,
        ages: Floats | None = None,
        option: str = "--reference",
    ) -> Model:
        """With the coefficients that these rows give its effects. `reference` moves theirs.

        A changing stress counts up to the rows' `ages`, or else well into its last step. Errors
        call the reference condition by the name `option`.
        """
        ages = _past_last_step(covariates) if ages is None else ages
        effects = self.effects.bound_to(covariates, count, rows, ages)
        if reference is not None:
            effects = effects.centred_at(reference, option)
        bound = self._rebuilt(effects, self._said)
        said = {*bound.fixed, *(name for name, p in bound.priors.items() if not p.is_default)}
        require_distinct(bound, covariates, rows, ages, said)
        return bound

    def with_effects(self, effects: str | Iterable[str]) -> Model:
        """A copy with these effects, unbound, in place of its own and of their priors."""
        read = Model(self.components, None, None, self.all_shared, **self._kept(effects)).effects
        return self._rebuilt(read, self._said.keeping(read.could_name))

    def without_effects(self) -> Model:
        """The model at the reference condition. Its `free` are the first of this one's."""
        if not self.effects:
            return self
        return self._with(
            effects=Effects(),
            condition=None,
            _said=CoefficientSettings(),
            **{n: tuple(without_coefficients(dict.fromkeys(vars(self)[n]))) for n in _LISTS},
            **{name: without_coefficients(vars(self)[name]) for name in _BY_NAME},
        )

    def given(self, condition: Mapping[str, Any] | None, option: str = "--given") -> Model:
        """A copy whose curves hold at this condition. If it names no lot, the average one."""
        if condition is None:
            return self._with(condition=None)
        if not self.effects.is_bound:
            raise InputError("The model's effects have not met data yet. Use model.placed(data).")
        checked = self.effects.read_condition(condition, option)
        return self._with(condition=checked or None)

    def _kept(self, effects: Any) -> dict[str, Any]:
        return {"competing": self.competing, "name": self.name, "effects": effects}

    def _rebuilt(self, effects: Effects, said: CoefficientSettings) -> Model:
        plain = self.without_effects()
        priors = {name: prior for name, prior in plain._priors.items() if not prior.is_default}
        said_of_all = said.beside(priors, plain._stated)
        other = Model(self.components, *said_of_all, self.all_shared, **self._kept(effects))
        return other._with(_anchor=self._anchor)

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

    def placed(self, data: Data, weight_concentration: float = WEIGHT_CONCENTRATION) -> Model:
        """Give each parameter that has no prior a default one, scaled to the data.

        Parameters
        ----------
        data : Data
            The data, whose times and conditions set the scale.
        weight_concentration : float, optional
            The concentration of the default prior on the weights. One that they have is kept.

        Returns
        -------
        Model
            The model as a fit would use it.

        Examples
        --------
        >>> import lifemix as lm
        >>> str(lm.Model("weibull").placed(lm.read("windshield")).priors["shape"])
        'lognormal(0.5,0.9)'
        """
        model = self
        if not self.effects.is_bound:
            data = data.with_covariates(self.effects.columns)
            model = self.bound_to(data.covariates, data.count, data.row, ages=data.last_seen)
        at = replace(anchor(data), limits=support_limits(model, data))
        return model._placed_at(at, weight_concentration)

    def limited_by(self, data: Data) -> Model:
        """With the ranges that `data` leave to thresholds, which `to_dict` does not hold."""
        at = self._anchor and replace(self._anchor, limits=support_limits(self, data))
        return self._with(_anchor=at)

    def _placed_at(self, at: Anchor, weight_concentration: float = WEIGHT_CONCENTRATION) -> Model:
        priors = {}
        for name in self.prior_names:
            prior = self._priors.get(name)
            if name in self.effects.parameters and prior is None:
                text = default_effect_prior(name, self.effects)
                prior = replace(settings.attach_prior(text, name, self), is_default=True)
            elif name not in self.effects.parameters and (prior is None or prior.is_default):
                if owners := self.owners(name):
                    text = default_prior(self.components[owners[0]], self._parameters[name], at)
                    prior = settings.attach_prior(text, name, self)
                elif prior is None:
                    text = default_weights_prior(self.k, weight_concentration)
                    prior = settings.attach_prior(text, "p", self)
                prior = replace(prior, is_default=True)
            priors[name] = prior
        return self._with(_priors=priors, _anchor=at)

    def without_priors(self) -> Model:
        said = CoefficientSettings({}, self._said.fixed)
        return self._with(_priors={}, _said=said)

    def replace(
        self,
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
        shared: Iterable[str] | None = (),
        effects: str | Iterable[str] | None = (),
    ) -> Model:
        """Make a copy with further settings.

        A prior frees a parameter that was fixed, and a fixed value removes its prior.

        Parameters
        ----------
        priors : dict, optional
            Priors by parameter name.
        fixed : dict, optional
            Known values by parameter name.
        shared : list of str, optional
            Further parameters that all components have in common.
        effects : str or list of str, optional
            Further effects.

        Returns
        -------
        Model
            The new model.

        Examples
        --------
        >>> import lifemix as lm
        >>> lm.Model("weibull").replace(fixed={"shape": 2}).free
        ('scale',)
        """
        plain, (shared, shares_life) = (
            self.without_effects(),
            settings.apart_from_life(shared or ()),
        )
        kept = {name: prior for name, prior in plain._priors.items() if not prior.is_default}
        new = map(without_coefficients, (priors, fixed))
        *merged, shared = settings.merge(plain, kept, plain._stated, next(new), next(new), shared)
        said = self._said.overridden_by(CoefficientSettings.among(priors, fixed))
        added = [effects] if isinstance(effects, str) else list(effects or ())
        texts = [*self.effects.as_typed, *added] if added or shares_life else self.effects
        shared = (*shared, *["life"] * (shares_life or self.effects.shares_life))
        other = Model(self.components, *said.beside(*merged), shared, **self._kept(texts))
        other = other._with(condition=self.condition if texts is self.effects else None)
        if self._anchor and len(self._priors) == len(self.prior_names) and other.effects.is_bound:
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
        for prior in settings.in_drawing_order(self._priors.values()):
            known |= prior.draw(rng, size, known)
        theta = np.empty((*np.atleast_1d(size), len(self.free)))
        for i, name in enumerate(self.free):
            theta[..., i] = known[name]
        return theta

    # Other forms

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON. `priors` holds them all; `default_priors` names the defaults."""
        waiting = CoefficientSettings() if self.effects.is_bound else self._said
        return records.to_record(self, self._stated, self._anchor, waiting)

    @classmethod
    def from_dict(cls, record: Mapping[str, Any], families: Iterable[FamilyLike] = ()) -> Model:
        arguments, defaults, at = records.from_record(record)
        codings = arguments.pop("codings")
        if codings:
            named = {key: arguments[key] for key in ("formula", "shared", "effects")}
            arguments["effects"] = replace(cls(**named, families=families).effects, codings=codings)
        model = cls(**arguments, families=families)
        priors = {
            name: replace(prior, is_default=name in defaults or isinstance(prior, LotPrior))
            for name, prior in model._priors.items()
        }
        said = model._said.keeping(lambda name: name not in defaults)
        model = model._with(_priors=priors, _anchor=at, _said=said)
        return model.given(record.get("condition"))

    @classmethod
    def from_toml(cls, path: str | PathLike[str], families: Iterable[FamilyLike] = ()) -> Model:
        """Read a model from a TOML file.

        Parameters
        ----------
        path : str or path
            A file with ``formula``, and any of ``priors``, ``fixed``, ``shared`` and ``effects``.
        families : list, optional
            Families of your own, which the formula can then name.

        Returns
        -------
        Model
            The model in the file.

        Examples
        --------
        >>> import pathlib
        >>> import lifemix as lm
        >>> _ = pathlib.Path("model.toml").write_text('formula = "weibull*weibull"')
        >>> lm.Model.from_toml("model.toml").competing
        True
        """
        return cls.from_dict(records.read_toml(path), families)

    def to_pymc(self, data: Data) -> pm.Model:
        """Build the plain PyMC model of some data, to sample or extend yourself.

        Parameters
        ----------
        data : Data
            What `read` returned.

        Returns
        -------
        pymc.Model
            It has a variable for each parameter, and one Potential named ``likelihood``.

        Examples
        --------
        >>> import lifemix as lm
        >>> built = lm.Model("weibull").to_pymc(lm.read("windshield"))
        >>> [variable.name for variable in built.free_RVs]
        ['shape', 'scale']
        """
        # The one import that reaches up to a later layer. pyproject.toml declares it.
        from lifemix.pymc.builder import to_pymc

        return to_pymc(self, data)


def _past_last_step(covariates: Mapping[str, Covariate]) -> Floats | None:
    for column in changing(covariates).values():
        assert column.profiles is not None
        starts = column.profiles.starts
        last = np.where(np.isfinite(starts), starts, 0.0).max(axis=1)
        return np.asarray(np.where(last > 0, 1.5 * last, 1.0)[column.values.astype(int)])
    return None
