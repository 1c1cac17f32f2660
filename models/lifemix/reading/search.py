"""Best-first search for a table's readings: the sets of options under which it raises no doubt.

Each doubt suggests options, and the table is read again with them, which may raise further doubts.
The likeliest options are tried first. Those that end in an error are never offered.
"""

import hashlib
import heapq
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, TypeAlias

import numpy as np

from lifemix.caveats.unused_column import AmbiguousTableError, Offer, UnusedColumn
from lifemix.errors import Caveat, InputError
from lifemix.reading.assemble import Outcome
from lifemix.reading.columns import Column, Doubt, DoubtError, Guess, Sheet
from lifemix.reading.contents import says_who_failed
from lifemix.reading.guesses import Guesser
from lifemix.reading.lookup import reference_to
from lifemix.reading.names import STANDARD, roles_named
from lifemix.reading.options import ReadOptions, arguments_of, column_names
from lifemix.reading.reshape import reshaped
from lifemix.reading.sources import Source
from lifemix.rows.table import Data
from lifemix.words import command_line

MOST_READINGS = 8  # that are offered to the user
_MOST_WARNINGS = 5  # about the columns of one table
_FEWEST_TRIALS, _MOST_TRIALS = 12, 100  # a trial of a small table takes a few milliseconds
_COLUMNS_TRIED, _CELLS_TRIED = 600, 10_000_000  # in all, so that a large table gets fewer trials
_LESS_LIKELY = 3.0  # the most by which an offered reading's cost may exceed the best one's

Keywords: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Reading:
    """One way to read a table. `keywords` for `read`, or `options` for a command, give `data`."""

    data: Data
    keywords: Keywords
    added: Keywords  # the keywords that the user did not give
    uses: dict[int, str]  # what each column holds, by its number
    unused: tuple[str, ...]

    @property
    def options(self) -> list[str]:
        return arguments_of(self.keywords)

    @property
    def offer(self) -> Offer:
        """This reading as a warning or an error lists it."""
        times, counts = self.data.last_seen, replace(self.data, unit=None).describe()
        ends = float(times.min()), float(times.max())
        return Offer(tuple(arguments_of(self.added)), self.added, counts, ends, self.data.unit)

    @property
    def spare_columns(self) -> list[str]:
        """The columns that have no role, were not ignored, and would not be taken for one."""
        ignored = column_names(self.keywords.get("ignore"))
        spare = (name for name in self.unused if name not in ignored)
        return [name for name in spare if STANDARD not in roles_named(name).values()]

    def to_dict(self) -> dict[str, Any]:
        counts = {name: getattr(self.data, name) for name in ("units", "failed", "censored")}
        told = {"summary": self.offer.summary, "meaning": self.offer.meaning}
        return {"options": self.options, **counts, **told, "notes": list(self.data.notes)}

    def __repr__(self) -> str:
        return f"<Reading {self.keywords}: {self.data.describe()}>"


class Readings(list[Reading]):
    """A table's readings, with its `columns`, and the `doubts` that made more than one possible."""

    columns: list[dict[str, Any]]  # `number`, `name`, some `values`, and `role` in the first one
    doubts: list[str]

    def to_dict(self) -> dict[str, Any]:
        found = [each.to_dict() for each in self]
        return {"columns": self.columns, "doubts": self.doubts, "readings": found}


@dataclass(frozen=True, order=True)
class _Trial:
    """Options that are to be tried, with the summed cost of the guesses that led to them."""

    priority: float  # the lowest is tried first
    number: int
    cost: float = field(compare=False)
    added: Keywords = field(compare=False)
    answers: tuple[Doubt, ...] = field(compare=False)  # the doubts whose guesses it holds


_AS_GIVEN = _Trial(0, 0, 0, {}, ())


class Search:
    """Reads a table under the `given` keywords, and under others if that raises a doubt."""

    def __init__(
        self, source: Source, given: Keywords, attempt: Callable[[Source, Keywords], Outcome]
    ) -> None:
        self._source, self._given, self._attempt = source, given, attempt
        self._queue: list[_Trial] = []
        self._seen: dict[str, _Trial] = {}  # every trial that was ever queued, by its options
        self._found: dict[bytes, tuple[_Trial, Reading]] = {}  # by the rows that they give
        self._first_error = ""  # why the likeliest options failed
        self._first: Outcome | None = None
        try:
            self._first = attempt(source, given)
            doubts = self._first.doubts
        except DoubtError as error:
            doubts = [error.doubt]
        if doubts:
            self._extend(_AS_GIVEN, doubts)
            self._run()
        self._ranked = sorted(self._found.values(), key=lambda each: each[0].cost)
        self._doubts = [doubt for doubt in doubts if not self._is_refuted(doubt)][:_MOST_WARNINGS]
        if self._first and not self._doubts:
            self._ranked = [(_AS_GIVEN, self._reading({}, self._first))]

    def data(self) -> Data:
        """The data under the given options. Its warnings, or the error, list other readings."""
        if self._first is None:
            raise self._refusal()
        return replace(self._first.data, caveats=tuple(map(self._warning, self._doubts)))

    def readings(self) -> Readings:
        """The readings that were found, the likeliest first."""
        found = Readings(reading for _, reading in self._ranked[:MOST_READINGS])
        if not found and self._doubts[0].wrong is not None:  # a faulty cell, and no ambiguity
            raise self._refusal()
        found.doubts = [d.message for d in self._doubts] if found else [str(self._refusal())]
        table, uses = self._table(found[0].added if found else {}), found[0].uses if found else {}
        found.columns = [
            {"number": c.number, "name": c.name, "values": values[:4], "role": uses.get(c.number)}
            for c in table.columns
            if (values := list(dict.fromkeys(c.sample))) or c.name
        ]
        return found

    @cached_property
    def _offers(self) -> tuple[Offer, ...]:
        return tuple(reading.offer for _, reading in self._ranked[:MOST_READINGS])

    def _refusal(self) -> InputError:
        (doubt,) = self._doubts
        if self._offers:
            return AmbiguousTableError(doubt.message, self._offers)
        reason = self._first_error if doubt.wrong is None else ""  # a faulty cell needs no more
        return InputError(f"{doubt.message} {reason}".rstrip())

    def _warning(self, doubt: Doubt) -> Caveat:
        offers = [reading.offer for trial, reading in self._ranked if doubt in trial.answers]
        keep = tuple(arguments_of(self._with({}, doubt.confirmation)))
        column, others = doubt.column.label if doubt.column else "", offers[: MOST_READINGS - 1]
        return UnusedColumn(column, doubt.message, tuple(others), keep, self._offers).caveat()

    def _is_refuted(self, doubt: Doubt) -> bool:
        """Whether all of a weak doubt's guesses were tried, and gave no other rows."""
        is_weak = not (doubt.is_refusal or doubt.is_likely or "status" in doubt.may_be)
        was_tried = bool(doubt.guesses or doubt.may_be) and not self._queue
        return is_weak and was_tried and not any(doubt in each.answers for each, _ in self._ranked)

    def _run(self) -> None:
        """Try the queue in order, until what is left is much less likely than the best reading."""
        table = self._table({})
        width, height = max(len(table.columns), 1), table.rows.size + 1
        affordable = min(_MOST_TRIALS, _COLUMNS_TRIED // width, _CELLS_TRIED // (width * height))
        for _ in range(max(affordable, _FEWEST_TRIALS)):
            least = min((trial.cost for trial, _ in self._found.values()), default=np.inf)
            is_full = len(self._found) > MOST_READINGS and not self._first
            limit = 0 if is_full else least + _LESS_LIKELY
            if not self._queue or self._queue[0].priority > limit:
                return
            self._try(heapq.heappop(self._queue))

    def _try(self, trial: _Trial) -> None:
        """Read with a trial's options: record the reading, or queue answers to its new doubts."""
        try:
            outcome = self._attempt(self._source, self._merged(trial.added))
        except InputError as error:
            options = command_line(arguments_of(trial.added))
            self._first_error = self._first_error or f"With {options}: {error}"
            if isinstance(error, DoubtError):
                self._extend(replace(trial, cost=trial.cost + 0.1), [error.doubt])
            return
        if trial.answers and self._contradicts(trial.added, outcome):
            return
        if outcome.doubts:
            self._extend(trial, outcome.doubts)
            return
        if trial.answers:
            trial = replace(trial, cost=trial.cost + _cost_of_pattern(outcome.data))
        key, reading = _fingerprint(outcome.data), self._reading(trial.added, outcome)
        first, reading = self._found.setdefault(key, (trial, reading))
        if first.answers:  # other options that give the same rows answer their doubts too
            self._found[key] = replace(first, answers=first.answers + trial.answers), reading

    def _extend(self, trial: _Trial, doubts: list[Doubt]) -> None:
        """Queue the options that answer these doubts, and those that set them aside."""
        added, is_first = trial.added, not trial.added
        guesser = Guesser(self._table(added), ReadOptions.of(self._merged(added)))
        kept = reduce(self._with, (doubt.confirmation for doubt in doubts), added)
        # After a mere warning the present reading is the likeliest, and after a refusal it is not.
        is_refusal = doubts[0].is_refusal
        keeping = 0.0 if is_first else 1.0 if "status" in doubts[0].may_be else 0.3
        steps = [(2.5 if is_refusal else keeping, kept, list[Doubt]())]
        for place, doubt in enumerate(doubts[: _MOST_WARNINGS if is_first else 2]):
            more = 0.0 if is_refusal else place / 10 + (1.0 if is_first else 2.0 - keeping)
            steps += [(more + c, self._with(added, g), [doubt]) for c, g in guesser.ranked(doubt)]
        steps = sorted((step for step in steps if step[1] != added), key=lambda step: step[0])
        for cost, keywords, answers in steps:
            # The best step is taken at once, so that some reading is soon complete.
            priority = 0.0 if cost == steps[0][0] else trial.cost + cost
            answered = (*trial.answers, *answers)
            self._enqueue(_Trial(priority, len(self._seen), trial.cost + cost, keywords, answered))

    def _enqueue(self, trial: _Trial) -> None:
        """Queue a trial, unless its options were seen. A waiting trial keeps the lower cost."""
        key = repr(sorted(trial.added.items()))
        if earlier := self._seen.get(key):
            if trial.cost >= earlier.cost or earlier not in self._queue:
                return
            self._queue.remove(earlier)
            heapq.heapify(self._queue)
            priority = min(trial.priority, earlier.priority)
            answers = trial.answers + earlier.answers
            trial = _Trial(priority, earlier.number, trial.cost, trial.added, answers)
        self._seen[key] = trial
        heapq.heappush(self._queue, trial)

    def _contradicts(self, added: Keywords, outcome: Outcome) -> bool:
        """Whether a guess passes over words such as `censored`, or leaves no failure."""
        if added.keys() & {"status", "failures", "survivors"} and not outcome.data.failed:
            return True
        is_lost = "status" not in outcome.uses.values() and "ignore" not in self._given
        return is_lost and any(map(says_who_failed, self._unused(added, outcome)))

    def _reading(self, added: Keywords, outcome: Outcome) -> Reading:
        unused = tuple(column.name for column in self._unused(added, outcome) if column.name)
        return Reading(outcome.data, self._merged(added), added, outcome.uses, unused)

    def _unused(self, added: Keywords, outcome: Outcome) -> list[Column]:
        return [c for c in self._table(added).columns if c.number not in outcome.uses]

    def _merged(self, added: Keywords) -> Keywords:
        """The user's keywords together with the `added` ones."""
        ignored = [*column_names(self._given.get("ignore")), *added.get("ignore", ())]
        return self._given | added | ({"ignore": ignored} if ignored else {})

    def _with(self, added: Keywords, guess: Guess) -> Keywords:
        """`added` extended by `guess`, without overriding the user or an earlier guess."""
        table, keywords = self._table(added), dict(added)
        for name, value in guess.items():
            if isinstance(value, Column):
                value = reference_to(table, value)
            if name == "ignore":
                keywords[name] = list(column_names([*added.get(name, ()), *column_names(value)]))
            elif self._given.get(name, False) is not False:
                continue
            elif keywords.setdefault(name, value) != value:
                return added
        return keywords

    def _table(self, added: Keywords) -> Sheet:
        options = ReadOptions.of(self._merged(added))
        try:
            return reshaped(self._source.table(options), options)
        except InputError:
            return Sheet([], np.arange(0))  # such as a workbook whose sheet is yet to be chosen


def _cost_of_pattern(data: Data) -> float:
    """The further cost of a reading in which every failure falls at the last time.

    A test that stops leaves its survivors there, so such a reading has probably exchanged the two.
    """
    is_last = data.last_seen == data.last_seen.max()
    if is_last.all() or data.count[is_last].sum() < 2:
        return 0.0
    return 1.5 * bool(is_last[~data.is_censored].all())


def _fingerprint(data: Data) -> bytes:
    """A digest of the rows, by which two sets of options are seen to give the same data."""
    columns = (data.lower, data.upper, data.count, data.entry, data.horizon, data.withdrawn)
    return hashlib.blake2b(b"".join(column.tobytes() for column in columns)).digest()
