"""The base classes of a warning: its kind, and the evidence from which its message is written."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import dataclass_transform

from lifemix.errors import Caveat


class Scope(Enum):
    """Which of a fit's predictions a warning puts in doubt."""

    EVERY_ANSWER = auto()  # it doubts the data, the model or the draws
    SOME_ANSWERS = auto()  # it is decided for each answer separately
    NO_ANSWER = auto()  # it is about one summary, or about a model that was not chosen


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
class Record:
    """A base class that makes each subclass a frozen dataclass. Saved fits hold the field names."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)


class Kind(Record):
    """One warning code, with the title under which a report shows it."""

    code: str
    title: str
    scope: Scope


class Evidence(Record, ABC):
    """The facts behind one warning, whose kind is the `KIND` of the subclass's own module."""

    @abstractmethod
    def message(self) -> str:
        """What was found, and then what to do about it."""

    def about(self) -> tuple[str, ...]:
        """The parameters or columns that the warning concerns: by default, its field `names`."""
        return getattr(self, "names", ())

    def caveat(self) -> Caveat:
        """The warning as users see it."""
        kind: Kind = sys.modules[self.__module__].KIND
        return Caveat(kind.code, self.message().rstrip(), self.about(), self)

    def after_comparison(self) -> Evidence | None:
        """The evidence to show if `--model auto` chose the fit, or None to drop the warning."""
        return self


def with_unit(number: str, unit: str | None) -> str:
    """A number with its unit: `120 hours`, or `1.2 (1000 h)` if the unit is not a plain word."""
    if not unit:
        return number
    return f"{number} {unit}" if unit.isalpha() else f"{number} ({unit})"
