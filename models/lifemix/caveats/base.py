"""What a warning is made of: its kind, and the evidence from which its words are made."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum, auto
from typing import ClassVar

from lifemix.errors import Caveat


class Scope(Enum):
    """Which of a fit's predictions a warning puts in doubt."""

    EVERY_ANSWER = auto()  # it doubts the data, the model or the draws
    SOME_ANSWERS = auto()  # each answer is examined
    NO_ANSWER = auto()  # it is about one summary, or about a model that was not chosen


@dataclass(frozen=True)
class Kind:
    """One warning code, with the title under which a report shows it."""

    code: str
    title: str
    scope: Scope


class Evidence(ABC):
    """The facts behind one warning. A subclass is a frozen dataclass of plain values."""

    kind: ClassVar[Kind]

    @abstractmethod
    def finding(self) -> str:
        """One sentence that says what was found. An answer that it bears on repeats this."""

    def advice(self) -> str:
        """The sentences that follow the finding: any detail, and what to do."""
        return ""

    def about(self) -> tuple[str, ...]:
        """The parameters or columns that the warning names."""
        return ()

    def caveat(self) -> Caveat:
        """The warning as users see it."""
        message = f"{self.finding()} {self.advice()}".rstrip()
        return Caveat(self.kind.code, message, self.about(), self)

    def after_comparison(self) -> Evidence | None:
        """This warning on a fit that `--model auto` chose; None if the comparison settled it."""
        return self


def with_unit(number: str, unit: str | None) -> str:
    """Such as `120 hours`, or `1.2 (1000 h)` where the unit itself holds a number."""
    if not unit:
        return number
    return f"{number} {unit}" if unit.isalpha() else f"{number} ({unit})"
