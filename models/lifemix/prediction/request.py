"""What one call of `predict` asks, checked against the fit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from lifemix.errors import InputError, unknown_name
from lifemix.model.effects import Condition
from lifemix.number_lists import Allowed, read_one, read_values
from lifemix.results.result import Result
from lifemix.rows.profiles import PROFILE
from lifemix.rows.table import Data
from lifemix.words import flag

if TYPE_CHECKING:
    from lifemix.reading.step_table import StepTable

Refit = Callable[[Result, Data], Result]  # fits the same model in the same way to other rows


@dataclass(frozen=True, eq=False)
class Request:
    """The fit, and the keywords of `predict` as they were typed."""

    result: Result
    options: Mapping[str, Any]
    refit: Refit | None = None

    @property
    def data(self) -> Data:
        return self.result.data

    def has(self, name: str) -> bool:
        value = self.options.get(name)
        is_empty = isinstance(value, list | tuple | Mapping) and not value
        return not (value is None or value is False or is_empty)

    def numbers(self, name: str, allowed: Allowed) -> dict[str, float]:
        """An option's numbers, each under its text as typed."""
        return read_values(name, self.options.get(name), allowed)

    def number(self, name: str, allowed: Allowed) -> float | None:
        return read_one(name, self.options.get(name), allowed)

    def texts(self, name: str) -> list[str]:
        """An option's one text or several, each once."""
        value = self.options[name] if self.has(name) else ()
        is_list = isinstance(value, Iterable) and not isinstance(value, str)
        return list(dict.fromkeys(map(str, value if is_list else [value])))

    def require_with(self, main: str, example: str, *companions: str) -> None:
        """Refuse options that only modify the option `main`, if that is missing."""
        for name in companions:
            if self.has(name) and not self.has(main):
                raise InputError(
                    f"{flag(name)} goes with {flag(main)}. Add, say, {flag(main)} {example}."
                )

    @cached_property
    def condition(self) -> Condition | None:
        """That of new units: `given`, or else the fit's own. None for a model without effects."""
        model, given = self.result.model, self.options.get("given")
        if not self.has("given"):
            own = model.condition or self.result.use_condition or {}
            given = {k: v for k, v in own.items() if not (self.steps and self.steps.stress(k))}
        if self.steps and isinstance(given, Mapping):
            given = self.steps.condition(given, model.effects.columns)
        return model.effects.read_condition(given) if model.effects or given else None

    @cached_property
    def steps(self) -> StepTable | None:
        """The table of profiles of use, if `steps` gives one."""
        if not (self.has("steps") or self.has("ramp")):
            return None
        from lifemix.reading.step_table import read_steps

        return read_steps(self.options.get("steps"), self.has("ramp"))

    @cached_property
    def against(self) -> Condition | None:
        """The condition to compare with. It takes from `condition` whatever it leaves out."""
        if not self.has("against"):
            return None
        stated = self.options["against"]
        if isinstance(stated, Mapping):
            if self.steps and PROFILE in stated:
                stated = self.steps.condition(stated, self.result.model.effects.columns)
            stated = {**(self.condition or {}), **stated}
        return self.result.model.effects.read_condition(stated, "--against")

    @cached_property
    def removed(self) -> frozenset[int]:
        """The components that `without` names by label or number, counted from 1."""
        model, typed = self.result.model, self.texts("without")
        if typed and len(model.mortal) == 1:
            raise InputError(
                f"--without removes one of several failure modes or subpopulations, and {model} "
                'has only one that fails. Fit a model such as "weibull*weibull" or weibull+weibull.'
            )
        labels = {self.data.label(j + 1): j + 1 for j in model.mortal}
        spellings = {str(j): j for j in labels.values()}
        spellings |= {label.casefold(): j for label, j in labels.items()}
        removed = set()
        for text in typed:
            if not (component := labels.get(text) or spellings.get(text.strip().casefold())):
                raise unknown_name("component in --without:", text, labels)
            removed.add(component)
        if len(removed) == len(labels):
            raise InputError("--without leaves nothing that can fail. Keep one component.")
        return frozenset(removed)
