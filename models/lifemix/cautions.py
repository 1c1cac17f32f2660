"""How a warning bears on one answer, and how to say so once for many answers.

A `Caveat` is a warning about a whole result. A `Caution` is one reason to doubt one answer.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Self, TypeVar

Label = TypeVar("Label", bound=Hashable)


class Caution(ABC):
    """A subclass is a frozen dataclass. Cautions that compare equal are said only once."""

    @property
    @abstractmethod
    def code(self) -> str:
        """The code of the warning that it belongs to."""

    @property
    @abstractmethod
    def sentence(self) -> str:
        """One sentence that says how the warning bears on the answer."""

    def speaking_for(self, equals: Sequence[Self]) -> Self:
        """One caution for all of `equals`, which may differ in fields that are not compared."""
        return self


def merged(cautions: Mapping[Label, Iterable[Caution]]) -> list[tuple[Caution, list[Label]]]:
    """Each distinct caution of some labelled answers, with the labels of those that have it."""
    groups: dict[Caution, dict[Label, Caution]] = {}
    for label, own in cautions.items():
        for caution in own:
            groups.setdefault(caution, {})[label] = caution
    return [
        (first.speaking_for(list(group.values())), list(group)) for first, group in groups.items()
    ]
