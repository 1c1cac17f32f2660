"""A model: its structure with priors, and the ways to make one model from another."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import filterfalse
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError
from lifemix.families.logspace import Tensor, pt
from lifemix.model import records
from lifemix.model.default_priors import WEIGHT_CONCENTRATION, Anchor, anchor, with_defaults
from lifemix.model.effects import Effects
from lifemix.model.formula import FamilyLike, Formula
from lifemix.model.identifiability import require_distinct
from lifemix.model.priors import Prior, Size
from lifemix.model.settings import Settings, apart_from_life, in_drawing_order, merge, read_priors
from lifemix.model.structure import EffectsLike, Structure, is_coefficient
from lifemix.model.support_limits import support_limits
from lifemix.rows.covariates import Covariate, changing
from lifemix.rows.table import Data

if TYPE_CHECKING:
    import pymc as pm


class Model(Structure):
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
        shared, shares_life = apart_from_life(shared or ())
        super().__init__(formula, fixed, shared, shares_life, competing, families, effects)
        self.name = name
        self._priors = read_priors(priors, self)
        # A coefficient's full name may hold a factor's level, which only the data supply. So its
        # settings are kept as typed, and are read again whenever the effects are bound to data.
        typed = Settings(dict(priors or {}), dict(fixed or {}))
        self._coefficient_settings = typed.keeping(is_coefficient)
        self._anchor: Anchor | None = None
        self._is_frozen = True

    def __setattr__(self, name: str, value: object) -> None:
        if "_is_frozen" in vars(self):
            raise AttributeError("A model cannot be changed. Make another with model.replace(...).")
        super().__setattr__(name, value)

    def _with(self, **fields: Any) -> Model:
        """A shallow copy with these attributes replaced."""
        other = copy.copy(self)
        vars(other).update(fields)
        return other

    @property
    def _settings(self) -> Settings:
        """The priors and fixed values that the user gave."""
        plain = self.without_effects()
        priors = {name: prior for name, prior in plain._priors.items() if not prior.is_default}
        return Settings(priors, plain._stated) | self._coefficient_settings

    def _remade(self, settings: Settings, shared: Iterable[str], effects: EffectsLike) -> Model:
        """A model of the same components, with no default priors yet."""
        formula, priors, fixed = self.components, settings.priors, settings.fixed
        other = Model(formula, priors, fixed, shared, competing=self.competing, effects=effects)
        return other._with(name=self.name, _anchor=self._anchor)

    def _identity(self) -> tuple[Any, ...]:
        kinds = tuple(family.fingerprint for family in self.components)
        known, priors = tuple(self._fixed.items()), tuple(self._priors.items())
        waiting = None if self.effects.is_bound else repr(self._coefficient_settings)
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
        """A copy whose effects have coefficients, for these rows' covariates.

        The reference condition is the rows' mean, unless `reference` states another; errors call
        that by the name `option`. A changing stress counts up to the rows' `ages`, or else well
        into its last step.
        """
        ages = _past_last_step(covariates) if ages is None else ages
        effects = self.effects.bound_to(covariates, count, rows, ages)
        if reference is not None:
            effects = effects.centred_at(reference, option)
        bound = self._remade(self._settings, self.all_shared, effects)
        stated = {*bound.fixed, *(name for name, p in bound.priors.items() if not p.is_default)}
        require_distinct(bound, covariates, rows, ages, stated)
        return bound

    def with_effects(self, effects: str | Iterable[str]) -> Model:
        """A copy with these effects, unbound, in place of its own and of their priors."""
        read = self._remade(Settings(), self.all_shared, effects).effects
        kept = self._settings.keeping(
            lambda name: not is_coefficient(name) or read.could_name(name)
        )
        return self._remade(kept, self.all_shared, read)

    def without_effects(self) -> Model:
        """The model at the reference condition. Its `free` are the first of this one's."""
        if not self.effects:
            return self

        def plain(by_name: Mapping[str, Any]) -> dict[str, Any]:
            return {name: each for name, each in by_name.items() if not is_coefficient(name)}

        return self._with(
            effects=Effects(),
            condition=None,
            free=tuple(filterfalse(is_coefficient, self.free)),
            reported=tuple(filterfalse(is_coefficient, self.reported)),
            _parameters=plain(self._parameters),
            _stated=plain(self._stated),
            _fixed=plain(self._fixed),
            _priors=plain(self._priors),
            _coefficient_settings=Settings(),
        )

    def given(self, condition: Mapping[str, Any] | None, option: str = "--given") -> Model:
        """A copy whose curves hold at this condition. If it names no lot, the average one."""
        if condition is None:
            return self._with(condition=None)
        self.effects.require_bound()
        checked = self.effects.read_condition(condition, option)
        return self._with(condition=checked or None)

    # Priors

    @property
    def priors(self) -> Mapping[str, Prior]:
        return MappingProxyType(self._priors)

    @property
    def has_proper_priors(self) -> bool:
        return all(prior.is_proper for prior in self._priors.values())

    @property
    def time_scale(self) -> float:
        """The time on which the default priors are centred, or 1 before they are."""
        return self._anchor.time if self._anchor else 1.0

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
        """A copy whose thresholds have the ranges that `data` allow, which `to_dict` omits."""
        at = self._anchor and replace(self._anchor, limits=support_limits(self, data))
        return self._with(_anchor=at)

    def _placed_at(self, at: Anchor, weight_concentration: float = WEIGHT_CONCENTRATION) -> Model:
        priors = with_defaults(self, self._priors, at, weight_concentration)
        return self._with(_priors=priors, _anchor=at)

    def without_priors(self) -> Model:
        kept = replace(self._coefficient_settings, priors={})
        return self._with(_priors={}, _coefficient_settings=kept)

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
        shared, shares_life = apart_from_life(shared or ())
        settings, shared = merge(self, self._settings, priors, fixed, shared)
        if shares_life or self.effects.shares_life:
            shared = (*shared, "life")
        added = [effects] if isinstance(effects, str) else list(effects or ())
        renamed = {f"{name}{j + 1}" for name in shared if name != "life" for j in range(self.k)}
        if added or shares_life or renamed & set(self.effects.targets):
            other = self._remade(settings, shared, [*self.effects.as_typed, *added])
        else:
            other = self._remade(settings, shared, self.effects)._with(condition=self.condition)
        if self._anchor and len(self._priors) == len(self.prior_names) and other.effects.is_bound:
            return other._placed_at(self._anchor)
        return other

    @property
    def prior_structure(self) -> str:
        """A cache key for the graph of `log_prior`. `custom:` marks one for this process only."""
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
        for prior in in_drawing_order(self._priors.values()):
            known |= prior.draw(rng, size, known)
        theta = np.empty((*np.atleast_1d(size), len(self.free)))
        for i, name in enumerate(self.free):
            theta[..., i] = known[name]
        return theta

    # Other forms

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON. `priors` holds them all; `default_priors` names the defaults."""
        waiting = Settings() if self.effects.is_bound else self._coefficient_settings
        return records.to_record(self, self._stated, self._anchor, waiting)

    @classmethod
    def from_dict(cls, record: Mapping[str, Any], families: Iterable[FamilyLike] = ()) -> Model:
        model = cls(**records.arguments_in(record, families), families=families)
        defaults = record.get("default_priors", ())
        priors = {
            name: replace(prior, is_default=True) if name in defaults else prior
            for name, prior in model._priors.items()
        }
        typed = model._coefficient_settings.keeping(lambda name: name not in defaults)
        at = records.anchor_in(record)
        model = model._with(_priors=priors, _coefficient_settings=typed, _anchor=at)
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
    """For each row, an age well into the last step of its profile. None if no stress changes."""
    for column in changing(covariates).values():
        assert column.profiles is not None
        starts = column.profiles.starts
        last = np.where(np.isfinite(starts), starts, 0.0).max(axis=1)
        return np.asarray(np.where(last > 0, 1.5 * last, 1.0)[column.values.astype(int)])
    return None
