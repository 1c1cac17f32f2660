"""Columns of cells. Every source becomes these, so that all are read by the same rules."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError
from lifemix.reading import names
from lifemix.reading.text import Cell, is_missing, listed, quoted, text_of
from lifemix.reading.units import unit_named
from lifemix.rows import table as limits

_SAMPLED = 60  # cells, by which a column's contents are judged
MOST_COLUMNS = 2_000  # a wider table probably has its units in columns


def plain_pattern(decimal: str, plus: bool) -> str:
    """A regular expression, for `re` and Arrow alike, for a number without grouping or a unit."""
    return rf"^-?[0-9]+([{decimal}][0-9]+)?([eE][-+]?[0-9]+)?{'[+]' if plus else ''}$"


class Cells(ABC):
    """The cells of one column. Whatever these bulk operations lack is done per distinct cell."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, index: int) -> Cell: ...

    @abstractmethod
    def take(self, indices: Ints) -> Cells:
        """The cells at `indices`, which rise."""

    @abstractmethod
    def distinct(self) -> tuple[list[Cell], Ints]:
        """The distinct cells, and each row's index among them."""

    @abstractmethod
    def plain(self, decimal: str, plus: bool = False) -> Floats:
        """A new array of the cells that are plain numbers (with `plus`, as in `5+`), else NaN."""

    @abstractmethod
    def matching(self, pattern: str, numbers: bool = False) -> Bools:
        """Which cells contain `pattern`. `numbers` is the answer for cells stored as numbers."""

    def __iter__(self) -> Iterator[Cell]:
        return (self[index] for index in range(len(self)))

    def starting_with(self, low: str, high: str, numbers: bool = False) -> Bools:
        """Which cells start with an ASCII character from `low` to `high`."""
        return self.matching(f"^[{low}-{high}]", numbers)

    def starting_with_digit(self) -> Bools:
        return self.starting_with("0", "9", numbers=True)

    def mapped(self, convert: Callable[[Cell], object], dtype: type = float) -> Any:
        """An array of `convert(cell)`, which is called once for each distinct cell."""
        cells, codes = self.distinct()
        return np.array(list(map(convert, cells)), dtype)[codes]

    def where(self, test: Callable[[Cell], bool]) -> Bools:
        return np.asarray(self.mapped(test, bool))


class CodedCells(Cells):
    """Dictionary-encoded cells: the distinct values, and each row's index among them."""

    def __init__(self, cells: list[Cell], codes: Ints) -> None:
        self._cells = [cell.strip() if isinstance(cell, str) else cell for cell in cells]
        self._codes = codes

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> CodedCells:
        seen: dict[Cell, int] = {}
        codes = np.array([seen.setdefault(cell, len(seen)) for cell in cells], dtype=np.intp)
        return cls(list(seen), codes)

    def __len__(self) -> int:
        return self._codes.size

    def __getitem__(self, index: int) -> Cell:
        return self._cells[int(self._codes[index])]

    def take(self, indices: Ints) -> Cells:
        used, codes = np.unique(self._codes[indices], return_inverse=True)
        return CodedCells([self._cells[code] for code in used.tolist()], codes)

    def distinct(self) -> tuple[list[Cell], Ints]:
        return self._cells, self._codes

    def plain(self, decimal: str, plus: bool = False) -> Floats:
        is_plain = re.compile(plain_pattern(decimal, plus)).match

        def number(text: str) -> float:
            return float(text.replace(",", ".").rstrip("+")) if is_plain(text) else np.nan

        values = [number(c) if isinstance(c, str) else np.nan if plus else c for c in self._cells]
        return np.array(values, dtype=float)[self._codes]

    def matching(self, pattern: str, numbers: bool = False) -> Bools:
        search = re.compile(pattern).search
        return self.where(lambda cell: bool(search(cell)) if isinstance(cell, str) else numbers)


class NumberCells(Cells):
    """An array of floats, with NaN for an empty cell."""

    def __init__(self, values: Floats) -> None:
        self._values = values

    def __len__(self) -> int:
        return self._values.size

    def __getitem__(self, index: int) -> Cell:
        return "" if np.isnan(self._values[index]) else float(self._values[index])

    def take(self, indices: Ints) -> Cells:
        return NumberCells(self._values[indices])

    def distinct(self) -> tuple[list[Cell], Ints]:
        values = np.unique(self._values)
        cells = [value if value == value else "" for value in values.tolist()]
        return cells, np.searchsorted(values, self._values)

    def plain(self, decimal: str, plus: bool = False) -> Floats:
        return np.full(len(self), np.nan) if plus else self._values.copy()

    def matching(self, pattern: str, numbers: bool = False) -> Bools:
        return np.where(np.isnan(self._values), bool(re.search(pattern, "")), numbers)


@dataclass(frozen=True, eq=False)
class Column:
    """A column's name and cells, before it is known what they mean."""

    name: str  # empty when there is none
    number: int  # from 1
    cells: Cells
    is_index: bool = False  # of a DataFrame

    def __str__(self) -> str:
        return f"column {self.title}"

    @property
    def title(self) -> str:
        """The quoted name, or else the number, for messages."""
        return quoted(self.name) if self.name else str(self.number)

    @property
    def label(self) -> str:
        return self.name or str(self.number)

    @property
    def key(self) -> str:
        """The name as plain words in lower case."""
        return names.name_key(self.name)

    @property
    def named_roles(self) -> dict[str, int]:
        """The roles that the name suggests, each with its rank from `names.roles_named`."""
        return names.roles_named(self.name)

    @property
    def known_unit(self) -> str | None:
        """The unit of life in the name, such as hours."""
        return unit_named(names.unit_of(self.name))

    def says(self, words: re.Pattern[str]) -> bool:
        """Whether the name has one of these words."""
        return bool(words.search(self.key))

    @cached_property
    def blank(self) -> Bools:
        """The rows that are empty, or hold a mark such as NA."""
        return self.cells.where(is_missing)

    @cached_property
    def sample(self) -> list[str]:
        """Non-empty cells from all parts of the column, by which its contents are judged."""
        rows = np.arange(0, len(self.cells), 1 + len(self.cells) // _SAMPLED)
        found = self._filled(rows)
        if len(found) < 10 and rows.size < len(self.cells):
            filled = np.flatnonzero(self.cells.matching(".", numbers=True))
            found = self._filled(filled[:: 1 + filled.size // _SAMPLED])
        return found

    def _filled(self, rows: Ints) -> list[str]:
        cells = (self.cells[row] for row in rows.tolist())
        return [text_of(cell) for cell in cells if not is_missing(cell)]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether at least half of the sampled cells pass `test`."""
        passed = sum(times for text, times in Counter(self.sample).items() if test(text))
        return 2 * passed >= max(len(self.sample), 1)

    def take(self, indices: Ints) -> Column:
        return replace(self, cells=self.cells.take(indices))

    def rewritten(self, convert: Callable[[Cell], Cell]) -> Column:
        """The column with `convert(cell)` in place of each cell."""
        cells, codes = self.cells.distinct()
        return replace(self, cells=CodedCells(list(map(convert, cells)), codes))


def columns_from(cells: Mapping[str, Sequence[Cell]]) -> list[Column]:
    """Columns with these names and cells, numbered from 1."""
    return [Column(name, n, CodedCells.of(cells[name])) for n, name in enumerate(cells, 1)]


def titles(columns: Iterable[Column], most: int = 20) -> str:
    """The columns as a message lists them."""
    return listed((column.title for column in columns), most)


Roles = dict[str, Column]  # what each column that is used is for
Guess = dict[str, Any]  # keywords of `read` to try, with a `Column` where they name one


@dataclass(frozen=True, eq=False)
class Doubt:
    """A reason to think that a table should be read in another way.

    `guesses` are options that might answer it. `may_be` asks `guesses.py` for more, by kind:
    "status" divides the column's values into failures and survivors, "other status" does so for
    other columns, "tally" takes the rows for counts by age, and "layout" tries other times.
    """

    message: str
    column: Column | None = None
    guesses: Sequence[Guess] = ()
    may_be: tuple[str, ...] = ()
    is_likely: bool = False  # enough to refuse the table, unless the user has named every role
    plain_role: str | None = None  # a role so evident that the column takes it unasked
    kept: Guess | None = None  # confirms the present reading; by default, ignoring the column
    is_refusal: bool = False  # it stopped the reading
    roles: Mapping[str, Column] = field(default_factory=dict)  # when the doubt arose
    wrong: Ints | None = None  # the rows that could not be read
    share_wrong: float = 0.0

    @property
    def confirmation(self) -> Guess:
        """The options that keep the present reading and silence this doubt."""
        return {"ignore": self.column} if self.kept is None else self.kept


class DoubtError(InputError):
    """The error for a table that cannot be read with these options, but might be with others."""

    def __init__(self, doubt: Doubt) -> None:
        super().__init__(doubt.message)
        self.doubt = replace(doubt, is_refusal=True)


def question(
    message: str, *guesses: Guess, column: Column | None = None, may_be: tuple[str, ...] = ()
) -> DoubtError:
    """The error that stops a reading until an option, such as one of `guesses`, is given."""
    return DoubtError(Doubt(message, column, guesses, may_be, kept={}))


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table of cells below its header, with the notes and doubts that reading it has raised."""

    columns: list[Column]
    rows: Ints  # as a spreadsheet numbers them
    separator: str | None = None  # None when the source is not delimited text
    skips_blank_rows: bool = True
    notes: list[str] = field(default_factory=list)  # each step adds what it understood
    doubts: list[Doubt] = field(default_factory=list)
    days_offset: int = 0  # to add to its date serials: a workbook may count them from 1904
    again: Callable[[], Sheet] | None = None  # reads the same cells from their file

    def take(self, indices: Ints) -> Sheet:
        columns = [column.take(indices) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[indices])

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, message: str, column: Column, *guesses: Guess, **details: Any) -> None:
        """Record a doubt that does not stop the reading. `details` are fields of `Doubt`."""
        self.doubts.append(Doubt(message, column, guesses, **details))

    def line(self, index: int) -> list[str]:
        return [text_of(column.cells[index]) for column in self.columns]

    def rows_from(self, row: int) -> str:
        """What to give `--skip` to leave out this row and those below it."""
        return f"{row}-{self.rows[-1]}" if row < self.rows[-1] else str(row)

    def below_header(self, index: int) -> Sheet:
        """With this row as the header, which was taken for data because it holds numbers."""
        below, line = self.take(np.arange(index + 1, self.rows.size)), self.line(index)
        named = [replace(c, name=name) for c, name in zip(below.columns, line, strict=True)]
        return replace(below, columns=named, notes=[f"The header is row {self.rows[index]}."])

    def refuse(
        self, wrong: Bools, column: Column, problem: str, *guesses: Guess, role: str = "time"
    ) -> None:
        """Raise for the first wrong row, quoting its cell. `problem` ends with the remedy."""
        if not wrong.any():
            return
        index, others = int(wrong.argmax()), int(wrong.sum()) - 1
        held = quoted(column.cells[index]) if text_of(column.cells[index]) else "nothing"
        message = f"Row {self.rows[index]} has {held} in {column}, {problem}"
        if others:
            message += f" {others:,} more row{'s have' if others > 1 else ' has'} this fault."
        if role in ("count", "entry", "right_truncation", "unit") and wrong.mean() >= 0.25:
            guesses += ({"ignore": column},)
        may_be = ("status", "other status", "tally") if role == "status" else ("layout",)
        doubt = Doubt(message, column, guesses, may_be, kept={})
        raise DoubtError(replace(doubt, wrong=self.rows[wrong], share_wrong=wrong.mean()))


def check_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"The table has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. Give each "
            "unit a row, and delete the columns that are not needed."
        )


def check_size(rows: int) -> None:
    if rows > limits.MAX_ROWS:
        raise InputError(
            f"The data have more than {limits.MAX_ROWS:,} rows, which is the limit. Merge equal "
            "rows and give their number in a count column."
        )
