"""Effects and shared parameters that a comparison adds to its models, and then tries without."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from lifemix.errors import InputError
from lifemix.model.effect_syntax import Term, parse_effect
from lifemix.model.spec import Model


@dataclass(frozen=True)
class Addition:
    """One term on `target`; or, without a term, `target` shared among the components."""

    target: str
    term: Term | None = None

    def __str__(self) -> str:
        return f"{self.target} ~ {self.term}" if self.term else f"shared {self.target}"

    def added_to(self, model: Model) -> Model:
        if self.term:
            return model.replace(effects=str(self))
        has_lives = any(target.startswith("life") for target in model.effects.targets)
        if self.target == "life" and not (has_lives and len(model.mortal) > 1):
            raise InputError(
                "--share life gives several components the same effects on life, but no model "
                "here has both. Add --effect 'life ~ ...' or a mixture, or leave out --share life."
            )
        return model.replace(shared=[self.target])

    def is_part_of(self, other: Addition) -> bool:
        """As a is of a:b, which means little without it."""
        if not (self.term and other.term and self.target == other.target):
            return False
        return set(self.term.variables) < set(other.term.variables)

    def verdict(self, loss: float | None) -> str:
        """`loss` is the elpd that leaving it out costs; None if the choice does without it."""
        if self.term and loss is None:
            return f"The data show no clear need for {self}."
        if self.term:
            return f"{self} matters: without it the elpd is lower by {loss:,.1f}."
        what = "their effects on life" if self.target == "life" else self.target
        if loss is None:
            return f"The components clearly differ in {what}."
        return f"The data do not show that the components differ in {what}."


def read_additions(effects: Iterable[str], shared: Iterable[str]) -> tuple[Addition, ...]:
    terms = [Addition(side, term) for side, found in map(parse_effect, effects) for term in found]
    return tuple(dict.fromkeys([*terms, *map(Addition, shared)]))


def with_those_that_suit(
    model: Model, additions: Iterable[Addition]
) -> tuple[Model, dict[Addition, InputError]]:
    """Also gives why each of the others cannot apply, as `p1 ~ line` cannot to one component."""
    refused = {}
    for each in additions:
        try:
            model = each.added_to(model)
        except InputError as error:
            refused[each] = error
    return model, refused
