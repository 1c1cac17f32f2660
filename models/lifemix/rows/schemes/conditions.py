"""A test at several conditions, each with a scheme of its own."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError
from lifemix.rows.covariates import Covariate, as_written
from lifemix.rows.observed import Observed
from lifemix.rows.schemes.base import Scheme
from lifemix.rows.table import Data
from lifemix.words import number_text, quoted, series

Condition = Mapping[str, float | str]


def number_or_word(value: object) -> float | str:
    """A value as a float if it spells a finite number, or else as text."""
    text = str(value).strip()
    try:
        return float(text) if "_" not in text and math.isfinite(float(text)) else text
    except ValueError:
        return text


def condition_text(condition: Condition, digits: int = 17) -> str:
    """A condition as a scheme's text has it, such as `temperature=150, line=west`."""

    def name(text: str) -> str:
        return text if re.fullmatch(r"\w+", text) else f"`{text}`"

    def value(given: float | str) -> str:
        if not isinstance(given, str):
            return number_text(float(f"{given:.{digits}g}"))
        quote = "'" if '"' in given else '"'
        return given if re.fullmatch(r"[\w.+-]+", given) else f"{quote}{given}{quote}"

    return ", ".join(f"{name(key)}={value(given)}" for key, given in condition.items())


@dataclass(frozen=True)
class Conditions(Scheme):
    """One scheme for each condition. The units are ordered by condition."""

    schemes: tuple[Scheme, ...]
    conditions: tuple[Condition, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", sum(self.sizes))
        seen = set()
        for condition in self.conditions:
            if set(condition) != set(self.columns):
                raise InputError(
                    f"One scheme is at {condition_text(self.conditions[0])} and another at "
                    f"{condition_text(condition)}. Name the same columns for each."
                )
            if (key := tuple(condition[name] for name in self.columns)) in seen:
                raise InputError(
                    f"Two schemes are at {condition_text(condition)}. Give each condition one, or "
                    "tell them apart by a further column, such as run=1 and run=2."
                )
            seen.add(key)

    def __str__(self) -> str:
        pairs = zip(self.schemes, self.conditions, strict=True)
        return "; ".join(f"{scheme} at {condition_text(at)}" for scheme, at in pairs)

    @property
    def is_built_in(self) -> bool:
        return all(scheme.is_built_in for scheme in self.schemes)

    @property
    def fingerprint(self) -> str:
        return "; ".join(scheme.fingerprint for scheme in self.schemes)

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(scheme.n for scheme in self.schemes)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.conditions[0])

    @cached_property
    def covariates(self) -> Mapping[str, Covariate]:
        """Each unit's condition, by column."""
        owners = np.repeat(np.arange(len(self.schemes)), self.sizes)
        return {name: self._column(name).take(owners) for name in self.columns}

    def observe(self, lives: Floats, rng: np.random.Generator) -> Observed:
        shares = np.split(lives, np.cumsum(self.sizes)[:-1], axis=1)
        parts = [scheme.observe(own, rng) for scheme, own in zip(self.schemes, shares, strict=True)]
        lower = np.hstack([part.lower for part in parts])
        upper = np.hstack([part.upper for part in parts])
        withdrawn = np.hstack([part.withdrawn for part in parts])
        return Observed(lower, upper, withdrawn, self.entry, self, covariates=self.covariates)

    def checked(self, data: Data) -> tuple[Data, Data]:
        data = self._with_columns(data)
        owners, withdrawn = self.owners(data), data.withdrawn.copy()
        plain, added = replace(data, covariates={}), []
        for place, scheme in enumerate(self.schemes):
            try:
                listed, survivors = scheme.checked(plain.take(owners == place))
            except InputError as error:
                raise InputError(f"At {condition_text(self.conditions[place])}: {error}") from None
            withdrawn[owners == place] = listed.withdrawn
            added.append(survivors)
        places = np.repeat(np.arange(len(added)), [len(each) for each in added])
        at = {name: self._column(name, data.covariates[name]).take(places) for name in self.columns}
        survivors = replace(reduce(Data.followed_by, added), covariates=at)
        return replace(data, withdrawn=withdrawn), survivors

    def owners(self, data: Data) -> Ints:
        """For each row, the index of its condition. Raises for a row that matches none."""
        held = {**data.covariates, **as_written(data.covariates)}
        columns = [held[name] for name in self.columns]
        wanted = np.column_stack([self._column(name, held[name]).values for name in self.columns])
        owners = np.full(len(data), -1)
        for place, values in enumerate(wanted):
            pairs = zip(columns, values, strict=True)
            same = [np.isclose(column.values, value, rtol=1e-9, atol=0) for column, value in pairs]
            owners[np.all(same, axis=0)] = place
        for row in np.flatnonzero(owners < 0)[:1]:
            found = {}
            for name, column in zip(self.columns, columns, strict=True):
                if np.isnan(column.values[row]):
                    raise InputError(f"Row {data.row[row]} has no {name}. Fill it in.")
                found[name] = number_or_word(column.take(slice(row, row + 1)).shown()[0])
            raise InputError(
                f"Row {data.row[row]} is at {condition_text(found)}, which has no scheme. Correct "
                f"the row, or add --scheme {quoted(f'SCHEME at {condition_text(found)}')}."
            )
        return owners

    def _with_columns(self, data: Data) -> Data:
        missing = [name for name in self.columns if name not in data.covariates]
        if not missing:
            return data
        if data.fetch is None:
            raise InputError(
                f"The schemes' conditions name {series(missing)}, which these data do not have. "
                "Give a table with that column beside the times."
            )
        found = {name: data.fetch(name, data.row) for name in missing}
        return replace(data, covariates={**data.covariates, **found})

    def _column(self, name: str, like: Covariate | None = None) -> Covariate:
        """One value for each condition, coded as the data's own column is."""
        values = [condition[name] for condition in self.conditions]
        words = [value for value in values if isinstance(value, str)]
        if like is not None and like.levels is None and words:
            raise InputError(
                f"The column {name} holds numbers, but a scheme is at {name}={words[0]}. "
                "Write a plain number, in the column's unit."
            )
        if not words and (like is None or like.levels is None):
            return Covariate(np.array(values, dtype=float), None, like.unit if like else None)
        known = list(like.levels or ()) if like else []
        # The data's own spelling wins, where the scheme's differs only in case or in zeros.
        spelling = {number_or_word(level.casefold()): level for level in known}
        texts = [value if isinstance(value, str) else number_text(value) for value in values]
        texts = [t if t in known else spelling.get(number_or_word(t.casefold()), t) for t in texts]
        levels = tuple(dict.fromkeys([*known, *sorted(texts)]))
        return Covariate(np.array([levels.index(text) for text in texts], dtype=float), levels)
