"""Reasons to doubt a single prediction, and the merging of those that several predictions share.

A `Caveat` is a warning about a whole result. A `Caution` is one reason to doubt one answer.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Self, TypeVar

Label = TypeVar("Label", bound=Hashable)


class Caution(ABC):
    """A reason to doubt one answer. Subclasses are frozen dataclasses, so equal ones can merge."""

    @property
    @abstractmethod
    def code(self) -> str:
        """The code of the warning that it belongs to."""

    @property
    @abstractmethod
    def sentence(self) -> str:
        """One sentence that says how the warning bears on the answer."""

    def speaking_for(self, equals: Sequence[Self]) -> Self:
        """One caution that replaces all of `equals`, which may differ in fields not compared."""
        return self


def merged(cautions: Mapping[Label, Iterable[Caution]]) -> list[tuple[Caution, list[Label]]]:
    """Each distinct caution, with the labels of the answers that have it."""
    groups: dict[Caution, dict[Label, Caution]] = {}
    for label, own in cautions.items():
        for caution in own:
            groups.setdefault(caution, {})[label] = caution
    return [
        (first.speaking_for(list(group.values())), list(group)) for first, group in groups.items()
    ]
