"""The options that might answer a doubt, from what the columns hold. `search` tries each.

A guess has a cost, which is lower the likelier it is. A fitting name lowers it by 1.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations, permutations
from typing import TypeAlias

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.reading import contents, hints, names, reshape
from lifemix.reading.body import LAST_ROWS
from lifemix.reading.columns import Column, Doubt, Guess, Sheet
from lifemix.reading.contents import is_dated, is_numeric, numbers_the_rows, rough_values
from lifemix.reading.lookup import available_columns
from lifemix.reading.nevada import find_chart, long_tables
from lifemix.reading.options import ReadOptions
from lifemix.reading.statuses import Status, is_status_word, status_options, status_values

CostedGuesses: TypeAlias = Iterator[tuple[float, Guess]]

_ROWS_COMPARED = 2_000  # from the top, so that guessing stays quick on a large table
_MOST_COLUMNS = 8  # of numbers, whose pairs are compared
_MOST_GUESSES = 24  # for one doubt
_MOST_SPLIT = 4  # unknown statuses, for which every division in two is tried
_BEFORE = re.compile(r"(?i)lc?$|left|links|gauche|izq|before|prior|vor|already|found|<|-1$")
# How much rarer each role is than a plain column of times.
_RARITY = {"time_lower": 0.4, "entry": 0.5, "start": 0.7, "right_truncation": 0.9}
_RARITY |= {"failures": 0.5, "cumulative_failures": 0.8, "remaining": 0.2, "inspected": 0.2}


class Guesser:
    """Suggests options for one table, under the options that it is already read with."""

    def __init__(self, table: Sheet, options: ReadOptions) -> None:
        self._table, self._options = table, options

    @np.errstate(all="ignore")  # a column may hold infinite times
    def ranked(self, doubt: Doubt) -> list[tuple[float, Guess]]:
        """The guesses for a doubt, with costs counted from the likeliest."""
        found = [(0.0, guess) for guess in doubt.guesses]
        if self._table.columns and doubt.wrong is not None:
            found += self._for_wrong_rows(doubt.column, doubt.wrong)
        if self._table.columns and (doubt.may_be or doubt.wrong is not None):
            found += self._of_kind(doubt)
        # Names that contradict a guess rule it out, unless that leaves none. Ties keep their order.
        named = [(cost, self._cost(guess), guess) for cost, guess in found]
        fitting = [each for each in named if each[1] < 3.5] or named
        found = [(cost + name + n / 1000, guess) for n, (cost, name, guess) in enumerate(fitting)]
        found = sorted(found, key=lambda each: each[0])[:_MOST_GUESSES]
        least = min((cost for cost, _ in found), default=0.0)
        return [(cost - least, guess) for cost, guess in found]

    def _cost(self, guess: Guess) -> float:
        """How unlikely a guess is, judged by the rarity of its roles and by its columns' names."""
        columns = ((role, c) for role, c in guess.items() if isinstance(c, Column))
        return sum(_RARITY.get(role, 0) + hints.cost_of_name(c.name, role) for role, c in columns)

    def _of_kind(self, doubt: Doubt) -> CostedGuesses:
        """The guesses of the kinds that `doubt.may_be` asks for."""
        column = doubt.column
        if column and "status" in doubt.may_be:
            yield from status_guesses(column, doubt.roles.get("component"))
            if column.mostly(is_status_word):
                return  # any other use would contradict its words
        is_status = column and "other status" in doubt.may_be
        if is_status:
            yield 2.5, {"ignore": column}
        if is_status or (_is_systematic(doubt) and "status" not in doubt.roles):
            taken = {c.number for role, c in doubt.roles.items() if role.startswith("time")}
            taken |= {column.number} if is_status and column else set()
            others = sorted(self._columns, key=lambda c: hints.cost_of_name(c.name, "status"))
            others = [c for c in others if not hints.is_grouping_factor(c.name)]
            for other in others[: 2 * _MOST_COLUMNS]:
                if other.number not in taken and 1 < len(status_values(other)) <= _MOST_SPLIT:
                    yield from ((1 + cost, guess) for cost, guess in status_guesses(other))
        is_code = column and "status" in doubt.may_be and not (rough_values(column) > 3).any()
        if "layout" in doubt.may_be or ("tally" in doubt.may_be and not is_code):
            yield from self._reshapings()
            guesses = [*self._tallies(doubt)]
            guesses += self._lives() if "layout" in doubt.may_be else []
            # One faulty cell is no reason to take the times from another column.
            is_free = not column or _is_systematic(doubt)
            for cost, guess in guesses:
                used = [each.number for each in guess.values() if isinstance(each, Column)]
                if is_free or (column and column.number in used):
                    yield cost, guess

    def _for_wrong_rows(self, faulty: Column | None, wrong: Ints) -> CostedGuesses:
        """Guesses for unreadable cells: they may carry a survivor's mark, or lie in a footer."""
        for column in self._columns:
            if faulty and column.number == faulty.number and (marks := reshape.marks_of(column)):
                marks = replace(marks, name="censored")  # which is what a mark usually says
                yield from ((c, {"time": column} | g) for c, g in status_guesses(marks))
        rows, first = self._table.rows, wrong[0]
        is_marked = faulty and faulty.cells.matching("^[0-9.,]+ ?[*†]").any()
        if rows.size > 4 and (rows[:-LAST_ROWS] < first).all() and not is_marked:
            below = [c.cells.starting_with_digit()[rows >= first] for c in self._table.columns]
            is_foot = np.isin(rows[rows >= first], wrong) | ~np.any(below, axis=0)
            if is_foot.mean() > 0.5 and 2 * is_foot.size < rows.size:
                yield 1.0, {"skip": self._table.rows_from(first)}

    @cached_property
    def _columns(self) -> list[Column]:
        """The available columns, cut to the first rows that hold a number."""
        top = self._table.take(np.arange(min(self._table.rows.size, _ROWS_COMPARED)))
        has_number = np.any([c.cells.matching("^[^A-Za-z]?[0-9]", True) for c in top.columns], 0)
        return available_columns(top.take(np.flatnonzero(has_number)), self._options)

    @cached_property
    def _numbers(self) -> dict[Column, Floats]:
        """The values of the numeric columns that are likeliest to hold times."""
        found = [c for c in self._columns if is_numeric(c) and not is_dated(c)]
        found = [c for c in found if not (names.is_identifier(c.name) and numbers_the_rows(c))]
        found.sort(key=lambda column: hints.cost_of_name(column.name, "time"))
        values = {column: rough_values(column) for column in found[:_MOST_COLUMNS]}
        return {c: v for c, v in values.items() if np.isfinite(v).any()}

    def _lives(self) -> CostedGuesses:
        """Every way for one or two columns of numbers or dates to give a life to each row."""
        is_wide = sum(hints.names_a_time(column.name) for column in self._numbers) > 2
        lives = {
            column: values
            for column, values in self._numbers.items()
            if not names.is_identifier(column.name)
            and not (numbers_the_rows(column) and (is_wide or not hints.names_a_time(column.name)))
            and np.unique(values).size >= min(3, values.size)
            and not (values.size > 2 and set(values.tolist()) <= {0, 1, 2})
        }
        for column, values in lives.items():  # small codes are seldom times
            yield 2.5 * (np.unique(values).size < min(7, values.size / 2)), {"time": column}
        alike = [_have_similar_medians(*pair) for pair in combinations(lives.values(), 2)]
        if alike and all(alike):
            yield (0.3 if any(c.name for c in lives) else -0.5), {"time": "all"}
        for (a, x), (b, y) in permutations(lives.items(), 2):
            has_gaps = not np.isfinite(x + y).all()
            is_linked = x.size > 8 and not has_gaps and ((x <= y).all() or (x >= y).all())
            if len(lives) == 2 and (has_gaps or all(alike)) and not is_linked:
                yield 0.3 - has_gaps, {"failures": a, "survivors": b}
            if (y % 1 == 0).all() and y.min() == 1 and np.median(y) < np.fmin(np.median(x), 20):
                yield 0.8, {"time": a, "count": b}
            if (x < y).any() and not ((x > y) & (y != -1)).any():
                cost = 2.5 * (not (x > y / 3).any()) - 0.5 * (x.size > 15)
                yield cost, {"time_lower": a, "time_upper": b}
                yield from ((cost, guess) for guess in with_earlier_age(a, b))
                yield cost + 0.5, {"time": a, "right_truncation": b}
        for column in filter(contents.holds_ranges, self._columns):
            yield -2.0, {"time_lower": column, "time_upper": column}
        dated = [column for column in self._columns if is_dated(column)][:_MOST_COLUMNS]
        for start, end in permutations(dated, 2):
            yield -1.0, {"start": start, "end": end}
        for start, end, seen in permutations(dated[:_MOST_SPLIT], 3):
            if end.blank.any() and not start.blank.any():
                yield -1.0, {"start": start, "end": end, "as_of": seen}

    def _tallies(self, doubt: Doubt) -> CostedGuesses:
        """Every way for a column of times and one or two of counts to form a table by age."""
        numbers = {column: np.nan_to_num(values) for column, values in self._numbers.items()}
        counts = {c: v for c, v in numbers.items() if (v % 1 == 0).all() and v.min() >= 0}
        counts = {c: v for c, v in counts.items() if not hints.names_a_time(c.name)}
        timed = [doubt.roles[r].number for r in doubt.roles.keys() & {"time_lower", "time_upper"}]
        times: list[Guess] = [{}]
        if len(counts) > _MOST_SPLIT + 2:
            return  # so many numbers describe single units
        if not timed:
            times = [{"time": c} for c, v in numbers.items() if _mostly_rises(v) and np.ptp(v) > 0]
            times = times or [{"time": c} for c in numbers if hints.names_a_time(c.name)]
            ends = permutations(numbers.items(), 2)  # each interval may begin where the last ended
            times += [
                {"time_lower": a, "time_upper": b}
                for (a, x), (b, y) in ends
                if x.size > 2 and np.array_equal(x[1:], y[:-1]) and (x < y)[:-1].all()
            ]
        for time in times:
            rising = sum(bool((np.diff(numbers[column]) > 0).all()) for column in time.values())
            free = {c: v for c, v in counts.items() if c not in time.values()}
            free = {c: v for c, v in free.items() if c.number not in timed}
            for a, x in free.items():
                if x.max() > 1:
                    yield 1.0, time | {"count": a}
                if _mostly_rises(x) and np.ptp(x) > 0 and len(free) == 1:
                    yield 1.0, time | {"cumulative_failures": a}
                if _mostly_rises(-x) and np.ptp(x) > 0 and len(free) == 1:
                    yield 1.0, time | {"remaining": a}
            for (a, x), (b, y) in permutations(free.items(), 2):
                cost = 0.7 * (x.sum() > y.sum()) - rising**2
                yield cost + 0.3, time | {"failures": a, "survivors": b}
                yield cost + 0.8, time | {"failures": a, "survivors": b, "failed_before": "all"}
                if (x <= y).all():
                    yield cost, time | {"failures": a, "inspected": b}
                kinds = ["failures", "cumulative_failures"] if _mostly_rises(x) else ["failures"]
                for failures in kinds if _mostly_rises(-y) else ():
                    yield cost - 0.2, time | {failures: a, "at_risk": b}
                    yield cost + (np.ptp(y) == 0), time | {failures: a, "remaining": b}

    def _reshapings(self) -> CostedGuesses:
        """Guesses at layouts in which a row is not one unit or one time."""
        table = replace(self._table, columns=available_columns(self._table, self._options))
        if self._options.columns.keys() & {"time", "shipment"}:
            return
        yield from ((-2.0, guess) for guess in long_tables(table))
        if table.rows.size > _ROWS_COMPARED:
            return
        if reshape.stacked_blocks(self._table):
            yield -3.0, {"time": "all"}
        table, readouts = reshape.readout_columns(table)
        if readouts and all(column.mostly(reshape.FRACTION.fullmatch) for column in readouts):
            yield -3.0, {"time": "headings"}
        elif readouts:
            cells = np.nan_to_num([rough_values(column) for column in readouts]).max(axis=0)
            if min(readouts.values()) == 0:
                yield -2.0, {"time": "headings", "remaining": "all"}
            for size in (c for c in table.columns if c not in readouts and is_numeric(c)):
                if np.mean(np.nan_to_num(rough_values(size)) >= cells) > 0.7:
                    for cost, role in enumerate(reshape.READOUT_CELLS):
                        yield cost / 3 - 2.5, {"time": "headings", "at_risk": size, role: "all"}
        is_wide = table.rows.size <= 3 * len(table.columns) and not self._options.transpose
        if is_wide and (turned := reshape.transposed(self._table)):
            if find_chart(turned, self._options, turned.columns):
                yield -3.0, {"transpose": True}
            elif len(turned.columns) < min(turned.rows.size, 7) and turned.columns[0].name:
                is_named = any("time" in c.named_roles for c in turned.columns)
                yield (-2.0 if is_named else 1.0), {"transpose": True}


def with_earlier_age(earlier: Column, time: Column) -> list[Guess]:
    """The ways to read a column that is never above the times: entry, interval or meter."""
    return [
        {"entry": earlier, "time": time},
        {"time_lower": earlier, "time": time},
        {"start": earlier, "end": time},
    ]


def status_guesses(column: Column, modes: Column | None = None) -> CostedGuesses:
    """The ways to divide a column's values into failures and survivors that its words allow."""
    guess: Guess = {"status": column}
    guess |= {"component": column} if modes and modes.number == column.number else {}
    values = status_values(column)
    known = {text: meaning for text in values if (meaning := hints.plain_meaning(text)) is not None}
    unknown = [text for text in values if text not in known]
    scores = {text: hints.failure_score(text, column.name) for text in unknown}
    splits = [{text for text in unknown if scores[text] < 0}]  # each lists the survivors
    if len(unknown) <= _MOST_SPLIT:
        splits += [set(c) for n in range(len(unknown) + 1) for c in combinations(unknown, n)]
    else:
        common = sorted(unknown, key=lambda text: -values[text])[: _MOST_SPLIT + 2]
        common = [text for text in common if values[text] > 1 or not is_numeric(column)]
        splits += [{text} for text in [*common, ""] if text in unknown]
        splits += [set(unknown) - {text} for text in common] + [{*splits[0], ""} & set(unknown)]
    if len(unknown) == 2 and scores.get("", 0) < 0:  # a qualifier, as for a limit of detection
        meanings = {text: Status.FAILED_BEFORE if text else Status.FAILED for text in unknown}
        yield 2.0, guess | status_options(meanings)
    for survivors in map(set, dict.fromkeys(map(frozenset, splits))):
        meanings = dict.fromkeys(unknown, Status.FAILED) | known
        meanings |= dict.fromkeys(survivors, Status.CENSORED)
        cost = sum(abs(score) for t, score in scores.items() if (score < 0) != (t in survivors))
        cost += 1.5 * (len(unknown) > 2 * _MOST_SPLIT or (len(values) > 5 and is_numeric(column)))
        cost += 0.1 * len(survivors) + 1.5 * (len(set(meanings.values())) == 1)
        if known or len(set(meanings.values())) > 1:
            yield cost, guess | status_options(meanings)
        for text in sorted(set(unknown) - survivors - {""}) if len(values) <= _MOST_SPLIT else ():
            more = -0.2 if _BEFORE.match(text) else 1.0 if text == "2" else 1.8
            if cost + more < 2.5 and (known or survivors):
                yield cost + more, guess | status_options(meanings | {text: Status.FAILED_BEFORE})


def _is_systematic(doubt: Doubt) -> bool:
    """Whether so many rows are wrong that the column probably holds something else."""
    return doubt.wrong is not None and doubt.wrong.size > 1 and doubt.share_wrong >= 0.25


def _have_similar_medians(first: Floats, second: Floats) -> bool:
    return bool(1 / 5 < np.nanmedian(first) / np.nanmedian(second) < 5)


def _mostly_rises(values: Floats) -> bool:
    """Whether the values seldom fall, as times do that start again for each group."""
    return bool(np.mean(np.diff(values) < 0) <= 0.3) if values.size > 1 else False
