"""The priors and fixed values that a user gives for the coefficients of effects.

A coefficient's full name may include a factor's level, which only the data supply. So these
settings are held apart until the model is bound to data.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from lifemix.errors import InputError, unknown_name
from lifemix.model.effects import Effects, plain_name
from lifemix.words import quoted


def is_coefficient(name: object) -> bool:
    return isinstance(name, str) and ":" in name


def without_coefficients(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given
    return {name: said for name, said in given.items() if not is_coefficient(name)}


@dataclass(frozen=True)
class CoefficientSettings:
    """Priors and fixed values, under the names that the user typed."""

    priors: Mapping[str, Any] = field(default_factory=dict)
    fixed: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def among(cls, priors: object, fixed: object) -> CoefficientSettings:
        mappings = (given if isinstance(given, Mapping) else {} for given in (priors, fixed))
        return cls(*({k: v for k, v in each.items() if is_coefficient(k)} for each in mappings))

    def keeping(self, is_kept: Callable[[str], bool]) -> CoefficientSettings:
        pair = (self.priors, self.fixed)
        return CoefficientSettings(
            *({k: v for k, v in each.items() if is_kept(k)} for each in pair)
        )

    def overridden_by(self, new: CoefficientSettings) -> CoefficientSettings:
        named = {plain_name(name) for name in (*new.priors, *new.fixed)}
        old = self.keeping(lambda name: plain_name(name) not in named)
        return CoefficientSettings({**old.priors, **new.priors}, {**old.fixed, **new.fixed})

    def applied(self, effects: Effects) -> CoefficientSettings:
        """These settings under the coefficients' full names. Empty until the effects are bound."""
        known = [name for name in effects.parameters if name not in effects.lots]
        spellings = {plain_name(name): name for name in known}

        def own(name: str) -> str:
            if name not in known and plain_name(name) not in spellings:
                raise unknown_name("coefficient", name, known)
            return name if name in known else spellings[plain_name(name)]

        for name in (*self.priors, *self.fixed):
            if not effects:
                raise InputError(
                    f"{name} is a coefficient, but the model has no effects. Add one, such as "
                    f"--effect {quoted(name.replace(':', ' ~ ', 1))}."
                )
            if not effects.is_bound and not effects.could_name(name):
                raise unknown_name("coefficient", name, effects.stems)
        if not effects.is_bound:
            return CoefficientSettings()
        pair = (self.priors, self.fixed)
        return CoefficientSettings(*({own(k): v for k, v in each.items()} for each in pair))

    def beside(self, priors: Any, fixed: Any) -> tuple[Any, Any]:
        """These settings added to those of the other parameters."""
        return (
            {**(priors or {}), **self.priors} if self.priors else priors,
            {**(fixed or {}), **self.fixed} if self.fixed else fixed,
        )
