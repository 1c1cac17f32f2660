"""Find the whole readings of a table: the sets of options under which it raises no doubt.

Each doubt suggests options, and the table is read again with them, which may raise further doubts.
The likeliest options are tried first. Those that end in an error are never offered.
"""

import hashlib
import heapq
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from lifemix.caveats.unused_column import AmbiguousTableError, Offer, UnusedColumn
from lifemix.errors import InputError
from lifemix.reading.columns import Column, Doubt, DoubtError, Guess, Sheet
from lifemix.reading.contents import says_who_failed
from lifemix.reading.guesses import Guesser
from lifemix.reading.names import STANDARD, roles_named
from lifemix.reading.options import ReadOptions, arguments_of, column_names, meaning_of
from lifemix.reading.reshape import reshaped
from lifemix.reading.roles import reference_to
from lifemix.reading.sources import Source
from lifemix.rows.table import Data
from lifemix.words import command_line, rough_number

MOST_READINGS = 8
_MOST_WARNINGS = 5
_MOST_TRIALS = 100  # about a third of a second for a small table
_COLUMNS_TRIED, _CELLS_TRIED = 600, 10_000_000  # in all, so that a large table gets fewer trials
_LESS_LIKELY = 3.0  # than the best, in the costs of `guesses`, for a reading that is still offered

Keywords: TypeAlias = dict[str, Any]
Outcome: TypeAlias = tuple[Data, dict[int, str], list[Doubt]]  # with each column's use, by number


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
        arguments = tuple(arguments_of(self.added))
        ends = (rough_number(end(self.data.last_seen)) for end in (np.min, np.max))
        counts = replace(self.data, unit=None).describe()
        summary = f"{counts}; times from {' to '.join(ends)} {self.data.unit or ''}".rstrip()
        return Offer(arguments, summary, meaning_of(self.added), self.added)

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


class Search:
    def __init__(
        self, source: Source, given: Keywords, attempt: Callable[[Source, Keywords], Outcome]
    ) -> None:
        self._source, self._given, self._attempt = source, given, attempt
        self._is_exhaustive = True
        self._dead_end = ""  # why the likeliest options failed
        self._first: Outcome | None = None
        try:
            self._first = attempt(source, given)
            self._doubts = self._first[2]
        except DoubtError as error:
            self._doubts = [error.doubt]

    def data(self) -> Data:
        """The table under the given options. A refusal or a warning lists the other readings."""
        if self._first is None:
            raise self._refusal()
        caveats = []
        for doubt in self._doubts:
            others = [reading.offer for reading, causes in self._found if doubt in causes]
            is_refuted = not others and self._is_exhaustive and (doubt.guesses or doubt.may_be)
            if doubt.column and (doubt.is_likely or not is_refuted):
                keep = tuple(arguments_of(self._with({}, doubt.confirmation)))
                offers = tuple(others[: MOST_READINGS - 1])
                warning = UnusedColumn(
                    doubt.column.label, doubt.message, offers, keep, self._offers
                )
                caveats.append(warning.caveat())
        return replace(self._first[0], caveats=tuple(caveats[:_MOST_WARNINGS]))

    def readings(self) -> Readings:
        found = Readings(reading for reading, _ in self._found[:MOST_READINGS])
        if not found and self._doubts[0].wrong is not None:  # a faulty cell, and no ambiguity
            raise self._refusal()
        table, uses = self._table(found[0].added if found else {}), found[0].uses if found else {}
        found.doubts = [doubt.message for doubt in self._doubts] + [self._dead_end] * bool(
            self._dead_end and not found
        )
        found.columns = [
            {
                "number": column.number,
                "name": column.name,
                "values": list(dict.fromkeys(column.sample))[:4],
                "role": uses.get(column.number),
            }
            for column in (table.columns if table else ())
            if column.name or column.sample
        ]
        return found

    @cached_property
    def _offers(self) -> tuple[Offer, ...]:
        return tuple(reading.offer for reading, _ in self._found[:MOST_READINGS])

    def _refusal(self) -> InputError:
        (doubt,) = self._doubts
        if self._offers:
            return AmbiguousTableError(doubt.message, self._offers)
        return InputError(f"{doubt.message} {self._dead_end * (doubt.wrong is None)}".rstrip())

    @cached_property
    def _found(self) -> list[tuple[Reading, tuple[Doubt, ...]]]:
        """The different readings, the likeliest first, each with the doubts that led to it."""
        if self._first and not self._doubts:
            return [(self._reading({}, *self._first[:2]), ())]
        queue: list[tuple[float, int, float, Keywords, tuple[Doubt, ...]]] = []
        seen: set[str] = set()

        def extend(cost: float, added: Keywords, causes: Any, doubts: list[Doubt]) -> None:
            steps = sorted(self._next_steps(added, doubts), key=lambda step: step[0])
            for more, guess, doubt in steps:
                keywords = self._with(added, guess)
                if keywords != added and (key := repr(sorted(keywords.items()))) not in seen:
                    seen.add(key)
                    # The best step is taken at once, so that a reading is soon completed.
                    turn = cost + more if more > steps[0][0] else 0.0
                    heapq.heappush(
                        queue, (turn, len(seen), cost + more, keywords, (*causes, doubt))
                    )

        extend(0.0, {}, (), self._doubts)
        table = self._table({})
        width, height = (len(table.columns), table.rows.size + 1) if table else (1, 1)
        trials = max(
            12, min(_MOST_TRIALS, _COLUMNS_TRIED // width, _CELLS_TRIED // width // height)
        )
        found: dict[bytes, tuple[float, Reading, tuple[Doubt, ...]]] = {}
        least = np.inf
        while queue and queue[0][0] < least + _LESS_LIKELY and (trials := trials - 1) >= 0:
            if len(found) > MOST_READINGS and queue[0][0] and not self._first:
                break
            *_, cost, added, causes = heapq.heappop(queue)
            try:
                data, uses, doubts = self._attempt(self._source, self._merged(added))
            except InputError as error:
                options = command_line(arguments_of(added))
                self._dead_end = self._dead_end or f"With {options}: {error}"
                if isinstance(error, DoubtError):
                    extend(cost + 0.1, added, causes, [error.doubt])
                continue
            if any(causes) and self._contradicts(added, data, uses):
                continue
            if doubts:
                extend(cost, added, causes, doubts)
            else:
                least, reading = min(least, cost), self._reading(added, data, uses)
                cost += _cost_of_pattern(data) if any(causes) else 0
                found.setdefault(_fingerprint(data), (cost, reading, causes))
        self._is_exhaustive = not queue
        return [each[1:] for each in sorted(found.values(), key=lambda each: each[0])]

    def _next_steps(
        self, added: Keywords, doubts: list[Doubt]
    ) -> list[tuple[float, Guess, Doubt | None]]:
        """The options to try next, each with its cost and the doubt that it answers."""
        guesser = Guesser(self._table(added), ReadOptions.of(self._merged(added)))
        if doubts[0].is_refusal:
            steps = [(cost, guess, doubts[0]) for cost, guess in guesser.ranked(doubts[0])]
            return [*steps, (2.5, doubts[0].confirmation, None)]
        kept = added
        for doubt in doubts:
            kept = self._with(kept, doubt.confirmation)
        return [(0.3 * bool(added), kept, None)] + [
            (1 + bool(added) + cost + place / 10, guess, doubt)
            for place, doubt in enumerate(doubts[: 2 if added else _MOST_WARNINGS])
            for cost, guess in guesser.ranked(doubt)
        ]

    def _contradicts(self, added: Keywords, data: Data, uses: dict[int, str]) -> bool:
        """Whether a guess passes over words such as `censored`, or leaves no failure."""
        table = self._table(added)
        unused = [c for c in table.columns if c.number not in uses] if table else []
        is_lost = "status" not in uses.values() and "ignore" not in self._given
        is_empty = not data.failed and bool(added.keys() & {"status", "failures", "survivors"})
        return is_empty or (is_lost and any(map(says_who_failed, unused)))

    def _reading(self, added: Keywords, data: Data, uses: dict[int, str]) -> Reading:
        table = self._table(added)
        unused = (c.name for c in table.columns if c.name and c.number not in uses) if table else ()
        return Reading(data, self._merged(added), added, uses, tuple(unused))

    def _merged(self, added: Keywords) -> Keywords:
        ignored = [*column_names(self._given.get("ignore")), *added.get("ignore", ())]
        return self._given | added | ({"ignore": ignored} if ignored else {})

    def _with(self, added: Keywords, guess: Guess) -> Keywords:
        """`added` and the guess. What the user said stands, and an earlier guess is not undone."""
        table, keywords = self._table(added), dict(added)
        for name, value in guess.items():
            if isinstance(value, Column) and table:
                value = reference_to(table, value)
            if name == "ignore":
                keywords[name] = list(column_names([*added.get(name, ()), *column_names(value)]))
            elif self._given.get(name, False) is not False:
                continue
            elif keywords.setdefault(name, value) != value:
                return added
        return keywords

    def _table(self, added: Keywords) -> Sheet | None:
        options = ReadOptions.of(self._merged(added))
        try:
            return reshaped(self._source.table(options), options)
        except InputError:
            return None  # such as a workbook whose sheet is yet to be chosen


def _cost_of_pattern(data: Data) -> float:
    """A test that stops leaves its survivors at the last time. Failures seldom all fall there."""
    is_last = data.last_seen == data.last_seen.max()
    if is_last.all() or data.count[is_last].sum() < 2:
        return 0.0
    return 1.5 * bool(is_last[~data.is_censored].all())


def _fingerprint(data: Data) -> bytes:
    columns = (data.lower, data.upper, data.count, data.entry, data.horizon, data.withdrawn)
    return hashlib.blake2b(b"".join(column.tobytes() for column in columns)).digest()
