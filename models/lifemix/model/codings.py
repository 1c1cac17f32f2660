"""How a column of the data becomes the numbers of a variable in an effect."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError
from lifemix.model.effect_syntax import LOT, Variable
from lifemix.rows.covariates import Covariate
from lifemix.rows.profiles import UseProfile
from lifemix.validation import number_or_nan
from lifemix.words import number_text

PER_ELECTRON_VOLT = 11604.518  # kelvin: 1 / Boltzmann's constant
MOST_LEVELS = 500  # a column with more is most likely an identifier

# Each unit's (offset, size), where kelvin = (degrees + offset) * size.
_DEGREES = {"C": (273.15, 1.0), "K": (0.0, 1.0), "F": (459.67, 5 / 9)}
_SPELLINGS = {"celsius": "C", "centigrade": "C", "kelvin": "K", "fahrenheit": "F"}
_SPELLINGS |= {prefix + unit.lower(): unit for unit in _DEGREES for prefix in ("", "deg")}


@dataclass(frozen=True)
class Coding:
    """How a variable was coded from the data: a factor's `levels`, or a number's mean and sd."""

    variable: Variable
    levels: tuple[str, ...] | None = None
    centre: float = 0.0  # the mean over units, after the function
    spread: float = 1.0  # their sd, or 1 if that is 0
    low: float = 0.0  # the range tested, before the function
    high: float = 0.0
    unit: str | None = None

    @classmethod
    def of(cls, variable: Variable, column: Covariate, count: Any, rows: Ints | None) -> Coding:
        """The coding of a constant column, whose rows have the weights `count`."""
        _require_present(variable, column, rows)
        if variable.function in ("factor", LOT) or (column.levels and not variable.function):
            return cls(variable, _levels(variable, column))
        unit = column.unit
        if variable.function == "arrhenius":
            unit = stated_degrees(variable, column) or "C"
        coding = cls(variable, unit=unit)
        values = coding.numbers(column, rows)
        weights = np.broadcast_to(count, values.shape)
        centre = float(np.average(values, weights=weights))
        low, high = float(column.values.min()), float(column.values.max())
        spread = math.sqrt(np.average(np.square(values - centre), weights=weights))
        if low == high:
            centre, spread = float(values.flat[0]), 1.0
        return replace(coding, centre=centre, spread=spread, low=low, high=high)

    @classmethod
    def of_changing(cls, variable: Variable, column: Covariate, count: Any, ages: Floats) -> Coding:
        """The coding of a column that follows profiles, up to the rows' `ages`.

        The centre lies between the stress over a whole life and that at its end, where most of
        the damage is done. A family's own parameters then describe lives like those seen.
        """
        profiles, own = column.profiles, column.values.astype(int)
        assert profiles is not None
        steps, rows = column.by_step()
        if profiles.is_ramp and (steps.levels or variable.function in ("factor", LOT)):
            raise InputError(
                f"--ramp moves {variable.column} linearly, but {variable} is a factor, which has "
                "no values between its levels. Leave out --ramp, or use the column as a number."
            )
        if steps.levels or variable.function in ("factor", LOT):
            return cls.of(variable, steps, 1, rows)
        # A ramp may start from a stress at which nothing ages, such as 0 volts under a power law.
        is_passed = profiles.is_ramp & (steps.values == 0) & (np.diff(steps.values, append=0) > 0)
        is_passed &= ~np.isin(rows, profiles.rows[:, -1])
        cls.of(variable, steps.take(~is_passed), 1, rows[~is_passed])  # refuses bad values, by row
        final, weights = column.final(ages).values, np.broadcast_to(count, ages.shape) * (ages > 0)
        values, shares = [final], [weights * 1.0]
        for step in range(profiles.size):
            start, end = (
                np.minimum(at[own, step], ages) for at in (profiles.starts, profiles.ends)
            )
            values.append(profiles.value_at(own, step, (start + end) / 2))
            shares.append(weights * (end - start) / np.where(ages > 0, ages, 1.0))
        seen, share = np.concatenate(values), np.concatenate(shares)
        coding = cls.of(variable, replace(steps, values=seen[share > 0]), share[share > 0], None)
        passed = profiles.values[own][profiles.starts[own] < ages[:, None]]
        passed = np.append(passed[passed != 0], [coding.low, coding.high])
        return replace(coding, low=float(passed.min()), high=float(passed.max()))

    @property
    def is_lot(self) -> bool:
        return self.variable.function == LOT

    @property
    def reference(self) -> float | str | None:
        """The column's value at the reference condition. Lots have none."""
        if self.levels is not None:
            return None if self.is_lot else self.levels[0]
        return float(f"{self.untransformed(self.centre):.12g}")

    def transformed(self, values: Any) -> Any:
        if self.variable.function == "arrhenius":
            offset, size = _DEGREES[str(self.unit)]
            return PER_ELECTRON_VOLT / ((values + offset) * size)
        return np.log(values) if self.variable.function == "log" else values

    def untransformed(self, values: Any) -> Any:
        if self.variable.function == "arrhenius":
            offset, size = _DEGREES[str(self.unit)]
            return PER_ELECTRON_VOLT / (values * size) - offset
        return np.exp(values) if self.variable.function == "log" else values

    def numbers(self, column: Covariate, rows: Ints | None = None) -> Floats:
        """For each row, the variable's value, or its place in `levels`."""
        _require_present(self.variable, column, rows)
        if self.levels is not None:
            return self._places(column, self.levels, rows)
        name, function = self.variable.column, self.variable.function
        if column.levels is not None:
            word = _first_word(column)
            raise InputError(
                f"{self.variable} needs numbers, but {_where(column.values == word, rows)}{name} "
                f"is {column.levels[word]!r}. Give a number, or use {name} as a factor."
            )
        least = 0.0 if function == "log" else -math.inf
        if function == "arrhenius":
            least = 0.0 - _DEGREES[str(self.unit)][0]
        if (is_outside := ~((column.values > least) & (column.values < math.inf))).any():
            needs = f"values above {least:g}" if math.isfinite(least) else "finite values"
            remedy = f", or use {name} without the log" if function == "log" else ""
            raise InputError(
                f"{self.variable} needs {needs}, but {_where(is_outside, rows)}{name} is "
                f"{column.values[is_outside].flat[0]:g}. Correct it{remedy}."
            )
        return np.asarray(self.transformed(column.values))

    def _places(self, column: Covariate, levels: tuple[str, ...], rows: Ints | None) -> Floats:
        codes, inverse = np.unique(column.values, return_inverse=True)
        place = {level: i for i, level in enumerate(levels)}
        words = _words(column, codes)
        for code, word in zip(codes, words, strict=True):
            if word not in place:
                name = self.variable.column
                listed = ", ".join(levels[:12]) + ", ..." * (len(levels) > 12)
                new = f" For a new {name}, leave it out." if self.is_lot else ""
                raise InputError(
                    f"The fit has no estimate for a level that its data lack: "
                    f"{_where(column.values == code, rows)}{name} is {word!r}. "
                    f"Choose from: {listed}.{new}"
                )
        places = np.array([place[word] for word in words], dtype=float)
        return places[inverse].reshape(column.values.shape)

    def read(self, typed: object, option: str = "--given") -> float | str:
        """A value of the column that the user typed, checked and converted to a number or level."""
        if isinstance(typed, UseProfile):
            column, ages = Covariate(np.zeros(1), profiles=typed.profiles), typed.profiles.starts
            if self.levels is None and typed.profiles.words is None:
                stated = replace(self.variable, unit=self.unit or "")
                Coding.of_changing(stated, column, 1, ages[:, -1] + 1)
            else:
                self.numbers(*column.by_step())
            return typed
        name, word = self.variable.column, str(typed).strip()
        if self.levels is None:
            if math.isnan(value := number_or_nan(word)):
                unit = f" in {self.unit}" if self.unit else ""
                raise InputError(f"{option} {name} takes a plain number{unit}, not {word!r}.")
            self.numbers(Covariate(np.array([value])))
            return value
        spellings = (word, number_text(number_or_nan(word)))
        alike = [level for level in self.levels if level.casefold() == word.casefold()]
        level = next((each for each in spellings if each in self.levels), None)
        level = level or (alike[0] if len(alike) == 1 else word)
        self.numbers(Covariate(np.zeros(1), (level,)))
        return level


def _first_word(column: Covariate) -> int:
    """The place of a level that is no number, if there is one."""
    used = np.unique(column.values).astype(int).tolist()
    words = (place for place in used if math.isnan(number_or_nan((column.levels or ())[place])))
    return int(next(words, used[0]))


def _where(chosen: Bools, rows: Ints | None) -> str:
    """A phrase such as "in row 7 " for the first chosen row. Empty if it has no number."""
    row = 0 if rows is None else int(rows[chosen.argmax()])
    return f"in row {row} " if row else ""


def _require_present(variable: Variable, column: Covariate, rows: Ints | None) -> None:
    if not (is_missing := np.isnan(column.values)).any():
        return
    name, others = variable.column, int(is_missing.sum()) - 1
    if rows is not None and not rows[is_missing.argmax()]:
        raise InputError(
            f"The survivors that the scheme adds have no {name}. Give each condition its own "
            f'scheme, as in --scheme "type1(n=10,T=500) at {name}=VALUE", or list them as rows.'
        )
    place = _where(is_missing, rows).removeprefix("in ").capitalize() or "A unit "
    more = f", like {others:,} more" if others else ""
    raise InputError(
        f"{place}has no {name}{more}. An effect needs it for every unit, and no row is dropped "
        f"for you. Fill it in, remove the row, or leave {name} out of --effect."
    )


def _words(column: Covariate, codes: Floats) -> list[str]:
    levels = column.levels
    return [levels[int(code)] if levels else number_text(code) for code in codes]


def _levels(variable: Variable, column: Covariate) -> tuple[str, ...]:
    codes = np.unique(column.values)
    if codes.size > MOST_LEVELS:
        raise InputError(
            f"{variable.column} has {codes.size:,} different values, and a factor or a set of lots "
            f"may have {MOST_LEVELS}. Group them, or choose another column."
        )
    words = _words(column, codes)
    return tuple(sorted(words) if column.levels else words)


def stated_degrees(variable: Variable, column: Covariate) -> str | None:
    """C, K or F, if the effect or the column's heading says which."""
    written = _written_degrees(variable, column)
    if variable.unit and written and written != variable.unit:
        raise InputError(
            f"{variable.text} takes the temperature in {variable.unit}, but its column gives it "
            f"in {written}. Correct the heading, or write {variable}."
        )
    return variable.unit or written


def _written_degrees(variable: Variable, column: Covariate) -> str | None:
    """C, K or F, if the heading's unit or its last word is one of them."""
    spaced = re.sub(r"(?<=[a-z])(?=[CKF]$)", " ", variable.column)
    words = re.findall(r"[^\W\d_º]+", (column.unit or spaced).lower())
    if words and words[-1] in _SPELLINGS and (column.unit or len(words) > 1 or len(words[0]) > 1):
        return _SPELLINGS[words[-1]]
    if column.unit and words and not (words[-1].startswith("deg") or variable.unit):
        raise InputError(
            f"{variable} needs a temperature in C, K or F, but the column's heading gives its "
            f"unit as {column.unit!r}. Correct the heading, or choose another column."
        )
    return None
