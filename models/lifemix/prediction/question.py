"""What a question is: its options, how to evaluate it under one model, and its table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from lifemix.errors import Caveat
from lifemix.model.effects import Condition
from lifemix.prediction.evaluation import Evaluation, Scale
from lifemix.prediction.predictor import Predictor
from lifemix.prediction.request import Request
from lifemix.words import flag

if TYPE_CHECKING:
    from lifemix.prediction.answering import Answerer
    from lifemix.prediction.answers import Answer

Item = TypeVar("Item")


class Topic(Enum):
    """The sections of the command's help, in the order in which answers are shown."""

    NEW_UNITS = "New units"
    UNITS_IN_DATA = "The units in the data"
    RETURNS = "Returns by period"
    CONDITIONS = "With effects"
    DECISIONS = "Decisions"


@dataclass(frozen=True)
class Option:
    """A keyword of `predict`, and the option of the command that is spelled like it."""

    name: str
    metavar: str | None  # None for a switch
    help: str


@dataclass(frozen=True)
class Column:
    """One of an answer's details, which its table shows before the estimate."""

    key: str
    heading: str
    scale: Scale = Scale.POSITIVE
    is_share_of_draws: bool = False  # a probability that is known to about three decimals
    is_spanned: bool = False  # its range over the adequate models is given too


class Question(Generic[Item]):
    """One kind of answer. An item is one instance of it, such as an age for a reliability.

    A subclass sets `key`, `topic`, `options`, `title` and `heading`, and writes `read` and
    `evaluate`. Intervals, bounds, ratios, `any_model`, warnings and tables then follow.
    """

    key: str  # in the JSON
    topic: Topic
    options: tuple[Option, ...] = ()
    title: str  # over its table; it may name keys of the JSON in braces
    heading: str = ""  # of the column that says what was asked
    subject: str = "The answer for {at}"  # of a sentence that gives one answer
    is_time: bool = False  # whether its answers are in the data's unit of time
    estimate_heading: str = "median"
    columns: tuple[Column, ...] = ()
    is_single: bool = False  # if so, the JSON holds its one answer directly under `key`
    is_about_new_units: bool = False  # such answers are at `given`, and compared with `against`
    is_about_survivors: bool = False

    def read(self, request: Request) -> Mapping[str, Item]:
        """The items asked for, each under its key in the JSON. Empty if none is."""
        raise NotImplementedError

    def evaluate(self, predictor: Predictor, item: Item) -> Evaluation:
        """The answer under one model."""
        raise NotImplementedError

    def decide(self, predictor: Predictor, item: Item) -> Item:
        """For a decision, the item with the best choice made. Other models then judge that one."""
        return item

    def answer(self, answerer: Answerer, at: str, item: Item) -> Answer:
        """The finished answer. A question that only builds on others' answers overrides this."""
        return answerer.answer(self, at, item)

    def defaults(self, request: Request) -> Mapping[str, Any]:
        """The options that it adds when nothing is asked."""
        return {}

    def suits(self, alternative: Predictor, item: Item) -> bool:
        """Whether the item means the same under another adequate model."""
        return True

    def needs_condition(self, item: Item) -> bool:
        """Whether the answer is about new units, and so depends on `given`."""
        return self.is_about_new_units

    def conditions(self, predictor: Predictor, item: Item) -> list[Condition]:
        """The stated conditions on which the answer rests, to be checked for extrapolation."""
        return [predictor.condition] if self.needs_condition(item) and predictor.condition else []

    def context(self, request: Request, predictor: Predictor) -> Mapping[str, Any]:
        """Further keys for the top of the JSON, in plain values."""
        return {}

    def notes(self, request: Request) -> list[str]:
        """What its answers assume."""
        return []

    def warnings(self, request: Request) -> list[Caveat]:
        """Warnings of its own, which bear on all of its answers."""
        return []

    def name(self, at: str | None) -> str:
        """How a warning names one of its answers, or all of them."""
        return flag(self.key) if at is None or self.is_single else f"{flag(self.key)} {at}"

    def caption(self, record: Mapping[str, Any]) -> str:
        return self.title.format_map(record)

    def row_label(self, at: str, details: Mapping[str, Any]) -> str:
        return at
