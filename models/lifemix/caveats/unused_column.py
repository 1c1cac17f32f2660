"""A column that was left out may matter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.errors import InputError
from lifemix.words import command_line

KIND = Kind("unused_column", "A column that was left out may matter", Scope.EVERY_ANSWER)


@dataclass(frozen=True)
class Offer:
    """One way to read a file: the options to add, the units that they give, and what they mean."""

    arguments: tuple[str, ...]
    summary: str
    meaning: str
    keywords: Mapping[str, Any] = field(compare=False)  # the arguments, for `read`

    def __str__(self) -> str:
        meaning = f" ({self.meaning})" if self.meaning else ""
        return f"{command_line(self.arguments)} gives {self.summary}{meaning}"


def offers_text(offers: Sequence[Offer]) -> str:
    """The sentences in which a refusal or a warning lists the ways to read a file."""
    if len(offers) < 2:
        return "".join(f"Adding {offer}." for offer in offers)
    listed = " ".join(f"[{number}] {offer}." for number, offer in enumerate(offers, 1))
    return f"Add the options that fit your file. {listed}"


class AmbiguousTableError(InputError):
    """The same doubt as a refusal: the table is not read until one of `offers` is chosen."""

    def __init__(self, doubt: str, offers: Sequence[Offer] = ()) -> None:
        super().__init__(f"{doubt} {offers_text(offers)}".rstrip())
        self.doubt, self.offers = doubt, tuple(offers)


@dataclass(frozen=True)
class UnusedColumn(Evidence):
    column: str
    doubt: str  # a sentence that says what the column may hold
    offers: tuple[Offer, ...]  # the readings that use the column
    confirmation: tuple[str, ...]  # the options which say that the present reading is right
    choices: tuple[Offer, ...]  # all the table's readings, the present one first

    kind = KIND

    def finding(self) -> str:
        return self.doubt

    def advice(self) -> str:
        keep = f"If the file was read correctly, give {command_line(self.confirmation)}."
        return f"{offers_text(self.offers)} {keep}".lstrip()

    def about(self) -> tuple[str, ...]:
        return (self.column,)
