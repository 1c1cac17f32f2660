"""A column of the file was not used, and may change what the rows mean."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any

from lifemix.caveats.base import Evidence, Kind, Record, Scope
from lifemix.errors import InputError
from lifemix.words import command_line, rough_number

KIND = Kind("unused_column", "A column that was left out may matter", Scope.EVERY_ANSWER)

# What a reading assumes, for the options that do not explain themselves. The first that fits wins.
_MEANINGS = {
    "shipment": "each row gives a shipment's returns in one period",
    "time=headings failures": "each cell counts the new failures at that readout",
    "time=headings cumulative_failures": "each cell counts the failures so far",
    "time=headings remaining": "each cell counts the units still working",
    "time=headings": "each cell gives the failures over the units on test",
    "time=all": "all the columns of lives are one sample",
    "start end": "a life is the difference between the two",
    "time_lower": "a failure lies between the row's two times",
    "entry": "a unit was watched only from its entry age",
    "right_truncation": "a unit is listed only because it failed by that age",
    "inspected": "each row inspects different units, once",
    "failed_before": "those failures came at some time before the one given",
    "at_risk": "the same units are counted before each readout, or at the start",
    "remaining": "the same units are counted after each readout",
    "time survivors": "each row counts the units that failed or left at its time",
    "survivors": "one column lists the failures' times and the other the survivors'",
    "transpose": "rows and columns are exchanged",
    "skip": "those rows are not units",
}


class Offer(Record):
    """One way to read a file: the options to add, and the units that they give."""

    arguments: tuple[str, ...]
    keywords: Mapping[str, Any] = field(compare=False)  # the same, for `read`
    counts: str  # such as `16 units: 10 failed, 6 censored`
    times: tuple[float, float]  # the shortest and the longest
    unit: str | None

    @property
    def summary(self) -> str:
        first, last = map(rough_number, self.times)
        return f"{self.counts}; times from {first} to {last} {self.unit or ''}".rstrip()

    @property
    def meaning(self) -> str:
        """What this reading assumes about the file; empty if its options need no explanation."""
        said = {*self.keywords, f"time={self.keywords.get('time')}"}
        return next((text for key, text in _MEANINGS.items() if said.issuperset(key.split())), "")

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
    """A table can be read in several ways, and the user must choose one of `offers`."""

    def __init__(self, doubt: str, offers: Sequence[Offer] = ()) -> None:
        super().__init__(f"{doubt} {offers_text(offers)}".rstrip())
        self.doubt, self.offers = doubt, tuple(offers)


class UnusedColumn(Evidence):
    column: str
    doubt: str  # a sentence that says what the column may hold
    offers: tuple[Offer, ...]  # the readings that use the column
    confirmation: tuple[str, ...]  # the options which say that the present reading is right
    choices: tuple[Offer, ...]  # all the table's readings, the present one first

    def message(self) -> str:
        keep = f"If the file was read correctly, give {command_line(self.confirmation)}."
        return " ".join(filter(None, [self.doubt, offers_text(self.offers), keep]))

    def about(self) -> tuple[str, ...]:
        return (self.column,)
