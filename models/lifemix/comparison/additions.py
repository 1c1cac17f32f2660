"""Effects and shared parameters that a comparison adds to its models, and then tries without."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from lifemix.errors import InputError
from lifemix.model.effect_syntax import Term, parse_effect
from lifemix.model.effects import is_life
from lifemix.model.spec import Model


@dataclass(frozen=True)
class Addition:
    """An effect (`term` on `target`) or, without a term, the shared parameter `target`."""

    target: str
    term: Term | None = None

    def __str__(self) -> str:
        return f"{self.target} ~ {self.term}" if self.term else f"shared {self.target}"

    def added_to(self, model: Model) -> Model:
        if self.term:
            return model.replace(effects=str(self))
        has_lives = any(is_life(target) for target in model.effects.targets)
        if self.target == "life" and not (has_lives and len(model.mortal) > 1):
            raise InputError(
                "--share life gives several components the same effects on life, but no model "
                'here has both. Add --effect "life ~ ..." or a mixture, or leave out --share life.'
            )
        return model.replace(shared=[self.target])

    def is_part_of(self, other: Addition) -> bool:
        """Whether `other` is an interaction that contains this term, as a:b contains a."""
        if not (self.term and other.term and self.target == other.target):
            return False
        return set(self.term.variables) < set(other.term.variables)


def read_additions(effects: Iterable[str], shared: Iterable[str]) -> tuple[Addition, ...]:
    """One `Addition` for each distinct term of the effects, and each shared parameter."""
    terms = [Addition(side, term) for side, found in map(parse_effect, effects) for term in found]
    return tuple(dict.fromkeys([*terms, *map(Addition, shared)]))


def with_applicable(
    model: Model, additions: Iterable[Addition]
) -> tuple[Model, dict[Addition, InputError]]:
    """The model with each addition that applies to it, and the error of each that does not."""
    refused = {}
    for each in additions:
        try:
            model = each.added_to(model)
        except InputError as error:
            refused[each] = error
    return model, refused
