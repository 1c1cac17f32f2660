"""Read a table of stress profiles, and give each unit the one that it followed."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError
from lifemix.reading.columns import Column, DoubtError, Sheet, titles
from lifemix.reading.lookup import find_stress
from lifemix.reading.options import ReadOptions
from lifemix.reading.sources import Source
from lifemix.reading.stresses import read_stress
from lifemix.reading.text import listed, quoted
from lifemix.reading.units import unit_named
from lifemix.rows.covariates import Covariate, Fetch
from lifemix.rows.profiles import PROFILE, Profiles, UseProfile
from lifemix.rows.schemes import Scheme
from lifemix.rows.schemes.conditions import number_or_word
from lifemix.rows.schemes.stepped import Stepped
from lifemix.rows.table import Data
from lifemix.words import counted, number_text, series

_START = "start"
_SYNONYMS = {"cycles", "revolutions"}


@dataclass(frozen=True, eq=False)
class StepTable:
    """The stress profiles in a table given as `--steps`."""

    source: str
    names: tuple[str, ...]  # of the profiles
    stresses: Mapping[Column, Covariate]  # each with one row for each profile
    is_ramp: bool
    unit: str | None = None  # of the steps' starts, if the table names one

    def stress(self, name: str) -> Covariate | None:
        """The column that an effect calls `name`, if the table has it."""
        column = _column(list(self.stresses), name)
        return self.stresses[column] if column else None

    def others(self, names: Iterable[str]) -> tuple[str, ...]:
        """The columns that the data must supply: the `names` not in this table, and `profile`."""
        own = [name for name in names if self.stress(name) is None]
        return tuple(dict.fromkeys([*own, *[PROFILE] * (len(self.names) > 1)]))

    def attached_to(self, data: Data, wanted: Iterable[str]) -> Data:
        """`data` with the `wanted` stresses as covariates, or with all if none is wanted."""
        unit = unit_named(data.unit)
        if unit and self.unit and unit != self.unit and {unit, self.unit} != _SYNONYMS:
            raise InputError(
                f"The steps of {self.source} start in {self.unit}, but the times are in {unit}. "
                "Convert them to one unit."
            )
        places = self._places(self._named_profiles(data), data.row)
        found = self._stresses(wanted, places) or self._stresses(self._labels, places)
        is_known = len(self.names) == 1 or data.row.all()  # a scheme's survivors share row 0
        by_row = dict(zip(data.row.tolist(), places.tolist(), strict=True)) if is_known else None
        fetch = partial(self._fetch, by_row, data.fetch)
        used = [stress.heading for stress in found.values()]
        unused = [label for label in self._labels if label not in used]
        how = "moves linearly between the rows" if self.is_ramp else "changes in steps"
        note = (
            f"{series([quoted(str(each)) for each in used])} from {self.source}: "
            f"{counted(len(self.names), 'profile')} in which the stress {how}."
        )
        note += f" No effect uses its {listed(unused)}." * bool(unused)
        groups = tuple(name for name in data.group_columns if self.stress(name) is None)
        covariates = {**data.covariates, **found}
        return replace(data, covariates=covariates, fetch=fetch, group_columns=groups).noting(note)

    def under(self, scheme: Scheme, wanted: Iterable[str]) -> Scheme:
        """`scheme`, with each unit on the profile that its condition names."""
        if len(self.names) > 1 and PROFILE not in scheme.columns:
            raise InputError(
                f"{self.source} has {len(self.names)} profiles. Give each its own scheme, as in "
                f'"type1(n=10,T=500) at profile={self.names[0]}", with ; between them.'
            )
        rows = np.zeros(scheme.n, dtype=np.int64)
        places = self._places(scheme.covariates.get(PROFILE), rows)
        return Stepped(scheme, self._required(wanted, places))

    def condition(self, given: Mapping[str, Any] | None, wanted: Iterable[str]) -> dict[str, Any]:
        """The condition `given`, with the `wanted` stresses following the profile that it names."""
        condition = dict(given or {})
        name = condition.pop(PROFILE, None)
        if name is None and len(self.names) > 1:
            raise InputError(
                f"{self.source} has the profiles {listed(self.names)}. Choose one, as in --given "
                f"profile={self.names[0]}."
            )
        named = None if name is None else Covariate(np.zeros(1), (str(name),))
        places = self._places(named, np.zeros(1, dtype=np.int64))
        for column, stress in self._required(wanted, places).items():
            if any(self.stress(other) is self.stress(column) for other in given or {}):
                raise InputError(f"Both --given and --steps state {column}. Leave it out of one.")
            assert stress.profiles is not None
            condition[column] = UseProfile(stress.profiles.only(int(places[0])))
        return condition

    def _fetch(
        self, places: dict[int, int] | None, earlier: Fetch | None, name: str, rows: Ints
    ) -> Covariate:
        """A `Fetch` for this table's stresses, which leaves other columns to `earlier`."""
        stress = self.stress(name)
        if stress is not None and places is not None:
            return stress.take(np.array([places[row] for row in rows.tolist()], dtype=int))
        if stress is None and earlier is not None:
            return earlier(name, rows)
        raise InputError(
            f"These data do not hold a column {quoted(name)}. Read them again with "
            f"covariates=[{name!r}]."
        )

    @property
    def _labels(self) -> list[str]:
        return [column.label for column in self.stresses]

    def _stresses(self, names: Iterable[str], places: Ints) -> dict[str, Covariate]:
        found = {name: self.stress(name) for name in names}
        return {name: stress.take(places) for name, stress in found.items() if stress is not None}

    def _required(self, names: Iterable[str], places: Ints) -> dict[str, Covariate]:
        if not (found := self._stresses(names, places)):
            raise unused_stresses(self._labels)
        return found

    def _named_profiles(self, data: Data) -> Covariate | None:
        """The data's `profile` column, if any. With one profile it is optional, but is checked."""
        if PROFILE in data.covariates or data.fetch is None or self.names == ("",):
            return data.covariates.get(PROFILE)
        try:
            return data.fetch(PROFILE, data.row)
        except InputError:
            return None

    def _places(self, named: Covariate | None, rows: Ints) -> Ints:
        """For each row, the index of its profile in `names`."""
        if named is None or self.names == ("",):
            return np.zeros(rows.size, dtype=np.int64)
        known = {_key(name): place for place, name in enumerate(self.names)}
        _, first, inverse = np.unique(named.values, return_index=True, return_inverse=True)
        texts = _texts(named.take(first))
        for text, index in sorted(zip(texts, first, strict=True), key=lambda pair: pair[1]):
            if _key(text) not in known:
                who = f"Row {rows[index]}" if rows[index] else "A condition"
                what = f"names the profile {quoted(text)}" if text else "names no profile"
                raise InputError(
                    f"{who} {what}, and {self.source} has only {listed(self.names)}. Correct the "
                    "name, or add that profile's steps to the table."
                )
        return np.array([known[_key(text)] for text in texts])[inverse]


def unused_stresses(names: Iterable[str]) -> InputError:
    """The error for a model that ignores every stress that changes."""
    first, *_ = names = list(names)
    term = first if first.isidentifier() else f"`{first}`"
    return InputError(
        f"The profiles change {series(names)} during a unit's life, but no effect uses that. Add "
        f'one, such as --effect "life ~ log({term})", or arrhenius({term}) for a temperature.'
    )


def read_steps(
    source: Any, ramp: bool = False, form: ReadOptions | None = None
) -> StepTable | None:
    """The table in a file, a DataFrame or a dict of columns. None without a `source`.

    `form` has the encoding, separator and decimal mark that were given for the data. This table
    may be written differently, so they settle only what it does not show itself.
    """
    if source is None:
        if ramp:
            raise InputError("--ramp says how to read a table of profiles. Add --steps FILE.")
        return None
    try:
        opened = Source(source)
        table = _sheet(opened, form or ReadOptions())
        return _step_table(table, opened.name, bool(ramp), form.decimal if form else None)
    except InputError as error:
        guesses = error.doubt.guesses if isinstance(error, DoubtError) else ()
        # Only the commands that read data have --decimal, so the others need another remedy.
        other = " Or write it plainly, as 1250 or 1.25." * any("decimal" in g for g in guesses)
        raise InputError(f"In the table of --steps: {error}{other}") from None


def _sheet(source: Source, form: ReadOptions) -> Sheet:
    """The table as UTF-8 with a detected separator, or else as `form` says, or else as guessed."""
    for encoding, separator in product(("utf-8", form.encoding, None), (None, form.separator)):
        with suppress(InputError):
            table = source.table(ReadOptions(encoding=encoding, separator=separator))
            if _column(table.columns, _START) and len(table.columns) > 1:
                return table
    return source.table(ReadOptions())  # the caller says what it lacks


def _stress(table: Sheet, column: Column, decimal: str | None) -> Covariate:
    """A column, read with the `decimal` mark only where its own numbers leave that open."""
    if decimal == "," and column.cells.matching(",").any():
        with suppress(InputError):
            return read_stress(table, column, decimal)
    with suppress(InputError):
        return read_stress(table, column, None)
    return read_stress(table, column, decimal)


def _step_table(table: Sheet, source: str, ramp: bool, decimal: str | None) -> StepTable:
    is_blank = np.logical_and.reduce([column.blank for column in table.columns])
    table = table.take(np.flatnonzero(~is_blank)) if table.columns else table
    start, profile = _column(table.columns, _START), _column(table.columns, PROFILE)
    columns = [c for c in table.columns if c is not start and c is not profile and c.sample]
    if start is None or not columns:
        raise InputError(
            "It needs a column start, with the age at which each step begins, and a column for "
            f"each stress. Its columns are {titles(table.columns, 8)}."
        )
    ages = _stress(table, start, decimal)
    is_wrong = np.isnan(ages.values) | (ages.levels is not None)
    table.refuse(is_wrong, start, "but a step needs the age at which it begins. Give a number.")
    texts = [""] * table.rows.size
    if profile is not None:
        texts = _texts(read_stress(table, profile, None))
        table.refuse(np.array(texts) == "", profile, "but each step needs its profile's name.")
    places = {name: place for place, name in enumerate(dict.fromkeys(texts))}
    owner = np.array([places[text] for text in texts])
    order = np.argsort(owner, kind="stable")
    _require_rising(table.take(order), start.take(order), ages.values[order], owner[order], ramp)
    stresses = {}
    for column in columns:
        read = _stress(table, column, decimal)
        steps = ages.values[order], read.values[order], table.rows[order]
        profiles = Profiles.of_steps(np.bincount(owner), *steps, read.levels, ramp)
        every = np.arange(len(places), dtype=float)
        stresses[column] = Covariate(every, tuple(places), read.unit, column.label, profiles)
    unit = start.known_unit or unit_named(ages.unit)
    return StepTable(os.path.basename(source), tuple(places), stresses, ramp, unit)


def _require_rising(table: Sheet, column: Column, starts: Floats, owner: Ints, ramp: bool) -> None:
    """Each profile's starts must rise from 0. Two rows of a ramp may share one, to make a jump."""
    is_first, gaps = np.diff(owner, prepend=-1) > 0, np.diff(starts, prepend=0.0)
    problem = "but a profile must begin at age 0. Add a row above it with the stress from 0 on."
    table.refuse(is_first & (starts != 0), column, problem)
    problem = (
        "which is not later than the step before it, so the steps are out of order. Give each "
        "step the age at which it begins, not its length, and sort each profile by that age."
    )
    table.refuse(~is_first & (gaps < 0 if ramp else gaps <= 0), column, problem)


def _column(columns: list[Column], name: str) -> Column | None:
    try:
        return find_stress(columns, name)
    except InputError:
        return None


def _texts(column: Covariate) -> list[str]:
    if column.levels is not None:
        return [text or "" for text in column.shown()]
    return ["" if np.isnan(value) else number_text(value) for value in column.values]


def _key(name: str) -> float | str:
    return number_or_word(name.casefold())
