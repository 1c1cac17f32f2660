"""The interface of a question, and the request from which it reads its options."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from lifemix.errors import Caveat, InputError, unknown_name
from lifemix.model.effects import Condition
from lifemix.number_lists import Allowed, read_one, read_values
from lifemix.prediction.evaluation import Evaluation, Scale
from lifemix.prediction.predictor import Predictor
from lifemix.results.result import Result
from lifemix.rows.profiles import PROFILE
from lifemix.rows.table import Data
from lifemix.words import flag

if TYPE_CHECKING:
    from lifemix.prediction.answering import Answerer
    from lifemix.prediction.answers import Answer
    from lifemix.reading.step_table import StepTable

Item = TypeVar("Item")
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
        """Whether an option was given. None, False and an empty list count as not given."""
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
        """The condition of new units: `given`, or else the fit's own. None without effects."""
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
        """The condition to compare with. Columns that it omits are taken from `condition`."""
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
    is_spanned: bool = False  # whether its range over the adequate models is given too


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
    subject: str = "The answer for {at}"  # begins the sentence that gives one answer on a page
    is_time: bool = False  # whether its answers are in the data's unit of time
    estimate_heading: str = "median"
    columns: tuple[Column, ...] = ()
    is_single: bool = False  # if so, the JSON holds its one answer directly under `key`
    is_about_new_units: bool = False  # such answers are at `given`, and compared with `against`
    is_about_survivors: bool = False  # such answers are about the units still in service

    def read(self, request: Request) -> Mapping[str, Item]:
        """The items asked for, each under its key in the JSON. Empty if none is."""
        raise NotImplementedError

    def evaluate(self, predictor: Predictor, item: Item) -> Evaluation:
        """The answer under one model."""
        raise NotImplementedError

    def decide(self, predictor: Predictor, item: Item) -> Item:
        """The item with any decision made. The other adequate models evaluate that same choice."""
        return item

    def answer(self, answerer: Answerer, at: str, item: Item) -> Answer:
        """The finished answer. A question that only builds on others' answers overrides this."""
        return answerer.answer(self, at, item)

    def defaults(self, request: Request) -> Mapping[str, Any]:
        """The options that this question adds when nothing is asked."""
        return {}

    def applies_to(self, alternative: Predictor, item: Item) -> bool:
        """Whether the item means the same under another adequate model."""
        return True

    def needs_condition(self, item: Item) -> bool:
        """Whether the answer is about new units, and so depends on `given`."""
        return self.is_about_new_units or self.topic is Topic.CONDITIONS

    def conditions(self, predictor: Predictor, item: Item) -> list[Condition]:
        """The stated conditions on which the answer rests, to be checked for extrapolation."""
        return [predictor.condition] if self.needs_condition(item) and predictor.condition else []

    def context(self, request: Request, predictor: Predictor) -> Mapping[str, Any]:
        """Further keys for the top of the JSON, in plain values."""
        return {}

    def notes(self, request: Request) -> list[str]:
        """Sentences on what this question's answers assume."""
        return []

    def warnings(self, request: Request) -> list[Caveat]:
        """The warnings that this question raises, which bear on all of its answers."""
        return []

    def name(self, at: str | None) -> str:
        """How a warning names the answer `at` or, for None, all of this question's answers."""
        option = flag(self.options[0].name if self.options else self.key)
        return option if at is None or self.is_single else f"{option} {at}"

    def caption(self, record: Mapping[str, Any]) -> str:
        """The title of this question's table, filled in from the prediction's JSON."""
        return self.title.format_map(record)

    def row_label(self, at: str, details: Mapping[str, Any]) -> str:
        """The first cell of an answer's row in this question's table."""
        return at
