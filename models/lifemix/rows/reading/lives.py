"""Each way of writing lives down, turned into bounds on when the units failed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError
from lifemix.rows.reading import dates
from lifemix.rows.reading.columns import Column, Table
from lifemix.rows.reading.labels import says_survivor
from lifemix.rows.reading.names import name_key, unit_of
from lifemix.rows.reading.numbers import Numbers, decimal_mark, read_numbers
from lifemix.rows.reading.options import Options
from lifemix.rows.reading.roles import Roles
from lifemix.rows.reading.statuses import Status, read_statuses, status_named
from lifemix.rows.reading.text import key_of, quoted, rows_text
from lifemix.rows.reading.units import seconds_in, unit_named
from lifemix.rows.table import MAX_UNITS

_SHORTEST, _LONGEST = 1e-300, 1e300


@dataclass(frozen=True)
class Lives:
    lower: Floats
    upper: Floats
    withdrawn: Bools | bool = False
    count: Floats | None = None
    origin: Ints | None = None  # the table's row for each life, unless they pair off in order


class Reader:
    """Reads the columns of one table, which share a decimal mark, a unit and an order of dates."""

    def __init__(self, table: Table, roles: Roles, options: Options) -> None:
        self.table, self.roles, self.options = table, roles, options
        self.unit: str | None = None
        self._flags: tuple[str, str] | None = None

    def lives(self) -> Lives:
        roles = self.roles.keys()
        is_listed = bool(roles & {"failures", "survivors"})
        if "start" in roles:
            lives = self._from_dates()
        elif is_listed:
            return self._from_tallies() if roles & {"time", "time_upper"} else self._from_lists()
        else:
            lives = self._from_bounds() if "time_upper" in roles else self._from_times()
        self._refuse_reversed_flags(lives)
        return replace(lives, count=self._counts("count") if "count" in roles else None)

    def entries(self) -> Floats | None:
        column = self.roles.get("entry")
        if column is None:
            return None
        if "entry" in self._dated_roles:
            ages = self._dates("entry") - self._dates("start")
            return np.asarray(np.fmax(ages, 0.0) / seconds_in(self.options.unit))
        return np.nan_to_num(self._unmarked("entry"))

    def _refuse(self, wrong: Bools, role: str, problem: str) -> None:
        self.table.refuse(wrong, self.roles[role], problem)

    @cached_property
    def _dated_roles(self) -> set[str]:
        roles = self.roles
        is_dated = roles.keys() >= {"start", "entry"} and roles["entry"].mostly(dates.is_date)
        return {"start", "end", "as_of", *(["entry"] if is_dated else [])}

    @cached_property
    def _decimal(self) -> str:
        others = {"status", "component", *self._dated_roles}
        columns = [column for role, column in self.roles.items() if role not in others]
        return self.options.decimal or decimal_mark(self.table, columns, self.roles.get("count"))

    def _times(self, role: str, may_be_infinite: bool = False) -> Numbers:
        column = self.roles[role]
        named = unit_of(column.name)
        known = unit_named(named or self.options.unit or "")
        numbers = read_numbers(self.table, column, self._decimal, known)
        self._agree_on_unit(column, named or numbers.unit)
        values = numbers.values
        self._refuse(
            values < 0, role, "but a time cannot be negative. Correct it, or delete the row."
        )
        extreme = (values > _LONGEST) | ((values < _SHORTEST) & (values > 0))
        if may_be_infinite:
            extreme &= np.isfinite(values)
        remedy = "Give a survivor the age at which it was last seen working."
        self._refuse(extreme, role, f"which is not a usable time. {remedy}")
        return numbers

    def _agree_on_unit(self, column: Column, unit: str | None) -> None:
        mine, theirs = unit_named(unit or ""), unit_named(self.unit or "")
        if mine and theirs and mine != theirs:
            raise InputError(
                f"The times in {column} are in {mine}, but others are in {theirs}. Convert them "
                "to one unit."
            )
        self.unit = self.unit or unit

    def _unmarked(self, role: str, may_be_infinite: bool = False, more: bool = False) -> Floats:
        numbers = self._times(role, may_be_infinite)
        marked = numbers.less if more else numbers.less | numbers.more
        self._refuse(marked, role, "but this column takes plain times. Remove the sign.")
        return numbers.values

    def _counts(self, role: str) -> Floats:
        numbers = read_numbers(self.table, self.roles[role], self._decimal)
        counts = numbers.values if role == "count" else np.nan_to_num(numbers.values, posinf=-1)
        if (empty := np.isnan(counts)).any():
            counts[empty] = 1
            self.table.notes.append(f"Empty cells in {self.roles[role]} count as one unit.")
        is_whole = (counts >= 0) & (counts <= MAX_UNITS) & (counts == np.floor(counts))
        self._refuse(
            ~is_whole | numbers.more | numbers.less,
            role,
            "which is not a whole number of units. Correct it, or give --count none if the column "
            "holds something else.",
        )
        return counts

    @cached_property
    def _statuses(self) -> Ints | None:
        if "status" in self.roles:
            statuses = read_statuses(self.table, self.roles["status"], self.options.failed)
            self._flags = statuses.flags
            return statuses.codes
        column = self.roles.get("component")
        if column is None or "status" in self.options.columns:
            return None
        cells, codes = column.cells.distinct()
        if any(map(says_survivor, cells)):
            self.table.notes.append(f"Survivors are marked in {column}.")
            meanings = [status_named(c) if says_survivor(c) else Status.FAILED for c in cells]
            return np.array(meanings, dtype=np.int8)[codes]
        is_settled = self.options.labels or self.options.has_scheme or "time" not in self.roles
        if not is_settled and name_key(column.name) != "component":
            self._refuse(
                column.cells.where(lambda cell: key_of(cell) in ("0", "s", "none")),
                "component",
                f"which may mark a survivor. If so, give --status {quoted(column.name)} "
                f"--component {quoted(column.name)} and list the modes with --failed; if every "
                "unit failed, give --status none.",
            )
        return None

    def _survived(self, otherwise: Bools) -> tuple[Bools, Bools | bool]:
        """Who survived, and who of them was withdrawn."""
        if self._statuses is None:
            return otherwise, False
        withdrawn = self._statuses == Status.WITHDRAWN
        return withdrawn | (self._statuses == Status.CENSORED), withdrawn

    def _from_times(self) -> Lives:
        numbers = self._times("time")
        times, before = numbers.values, numbers.less
        self._refuse(
            np.isnan(times), "time", "but each unit needs a time. Fill it in, or delete the row."
        )
        survived, withdrawn = self._survived(numbers.more)
        clash = (numbers.more & ~survived) | (before & survived)
        self._refuse(clash, "time", "which contradicts the row's status. Correct one of them.")
        if self._statuses is not None:
            before = before | (self._statuses == Status.FAILED_BEFORE)
            if (between := self._statuses == Status.FAILED_BETWEEN).any():
                problem = "but only one time. Give its ends in columns time_lower and time_upper."
                self._refuse(between, "status", problem)
        elif survived.any():
            self.table.notes.append("Times marked with + or > are survivors; the rest failed.")
        else:
            self._refuse_total(times)
            if not (self.options.has_scheme or self.roles.keys() & {"failures", "survivors"}):
                self.table.notes.append("There is no status column, so every row is a failure.")
        lower = np.where(before, 0.0, times) if before.any() else times
        return Lives(lower, np.where(survived, np.inf, times), withdrawn)

    def _refuse_total(self, times: Floats) -> None:
        if (
            times.size > 6
            and times[-1] > 2 * times[:-1].max()
            and np.isclose(times[:-1].sum(), times[-1], rtol=1e-9, atol=0)
        ):
            problem = "the sum of the rows above. Delete it if it is a total, or else move it up."
            self._refuse(np.arange(times.size) == times.size - 1, "time", problem)

    def _from_bounds(self) -> Lives:
        lower = self._unmarked("time_lower", more=True)
        upper = self._unmarked("time_upper", may_be_infinite=True)
        if "time" in self.roles:
            times = self._unmarked("time")
            problem = "outside the row's interval. Correct it, or choose columns with --time."
            self._refuse((times < lower) | (times > upper), "time", problem)
            alone = np.isnan(lower) & np.isnan(upper)
            lower[alone] = upper[alone] = times[alone]
        is_open = ~np.isfinite(upper)
        problem = "and no upper time either. Fill one in, or delete the row."
        self._refuse(np.isnan(lower) & is_open, "time_lower", problem)
        lower = np.nan_to_num(lower)
        self._refuse(
            upper < lower, "time_upper", "which is before the lower time. Correct or swap them."
        )
        survived, withdrawn = self._survived(is_open)
        problem = "but the unit failed. Give the time by which it had failed, or mark it censored."
        self._refuse(is_open & ~survived, "time_upper", problem)
        problem = "but the unit is a survivor. Empty the cell, or mark the unit failed."
        self._refuse(survived & ~is_open & (upper > lower), "time_upper", problem)
        return Lives(lower, np.where(survived, np.inf, upper), withdrawn)

    def _from_lists(self) -> Lives:
        nothing = np.full(self.table.rows.size, np.nan)
        failures, survivors = (
            self._unmarked(role, more=role == "survivors") if role in self.roles else nothing
            for role in ("failures", "survivors")
        )
        failed, survived = ~np.isnan(failures), ~np.isnan(survivors)
        for role in sorted(self.roles.keys() & {"count", "entry"}):
            problem = "for both a failure and a survivor. Give each a row of its own."
            self._refuse(failed & survived, role, problem)
        has_gaps = any((~filled[:-1] & filled[1:]).any() for filled in (failed, survived))
        if (both := failed & survived).any() and has_gaps:
            self._refuse(
                both,
                "survivors",
                "beside a failure time, and the columns do not look like two separate lists. Close "
                "the gaps if they are; otherwise keep one time in each row.",
            )
        if (neither := ~failed & ~survived).any():
            self.table.notes.append(f"Skipped {rows_text(self.table.rows[neither])}: no time.")
        origin = np.append(np.flatnonzero(failed), np.flatnonzero(survived))
        lower = np.append(failures[failed], survivors[survived])
        upper = np.append(failures[failed], np.full(survived.sum(), np.inf))
        count = self._counts("count")[origin] if "count" in self.roles else None
        return Lives(lower, upper, count=count, origin=origin)

    def _from_tallies(self) -> Lives:
        """A life table: how many failed and how many left at each time, or in each interval."""
        if "count" in self.roles:
            raise InputError(
                f"The units are counted both in {self.roles['count']} and as failures and "
                "survivors. Give --count none, or name a status column with --status."
            )
        times = self._from_bounds() if "time_upper" in self.roles else self._from_times()
        failures, survivors = (
            self._counts(role) if role in self.roles else np.zeros(times.lower.size)
            for role in ("failures", "survivors")
        )
        is_open = np.isinf(times.upper)
        if "failures" in self.roles:
            problem = "but no time by which they failed. Give one, or count them as survivors."
            self._refuse(is_open & (failures > 0), "failures", problem)
        if (
            survivors.size > 2
            and survivors[1]
            and (-np.diff(survivors) == failures[1:]).all()
            and failures[1:].any()
        ):
            raise InputError(
                f"The numbers in {self.roles['survivors']} fall by each row's failures, so they "
                "count the same units again and again. Keep only those that left the test at each "
                "time: the last row's number, and 0 in the others."
            )
        self.table.notes.append(
            "Each row counts the units that failed, and those last seen working at its end."
        )
        failed, survived = np.flatnonzero(failures), np.flatnonzero(survivors)
        return Lives(
            np.append(times.lower[failed], np.where(is_open, times.lower, times.upper)[survived]),
            np.append(times.upper[failed], np.full(survived.size, np.inf)),
            count=np.append(failures[failed], survivors[survived]),
            origin=np.append(failed, survived),
        )

    @cached_property
    def _date_order(self) -> str | None:
        columns = [column for role, column in self.roles.items() if role in self._dated_roles]
        return self.options.date_order or dates.date_order(self.table, columns)

    def _dates(self, role: str) -> Floats:
        return dates.read_dates(self.table, self.roles[role], self._date_order)

    def _from_dates(self) -> Lives:
        start, end = self._dates("start"), self._dates("end")
        self._refuse(
            np.isnan(start),
            "start",
            "but each unit needs a start date. Fill it in, or delete the row.",
        )
        self._refuse(end < start, "end", "which is before the start date. Correct one of them.")
        is_open = np.isnan(end)
        survived, withdrawn = self._survived(is_open)
        self._refuse(is_open & ~survived, "end", "but the unit failed. Fill in the date.")
        as_of: Floats | float = np.nan
        until = "the as-of dates"
        if "as_of" in self.roles:
            as_of = self._dates("as_of")
        elif self.options.as_of is not None:
            as_of = dates.read_as_of(self.options.as_of, self._date_order)
            until = quoted(self.options.as_of)
            problem = f"after the as-of date {until}. Correct it, or give a later --as-of."
            self._refuse(
                np.floor(end / seconds_in("days")) * seconds_in("days") > as_of, "end", problem
            )
        end = np.where(is_open, as_of, end)
        problem = "so the unit is still running. Say until when with --as-of, such as 2024-12-31."
        self._refuse(np.isnan(end), "end", problem)
        self._refuse(
            end < start, "start", "after the as-of date. Correct it, or give a later --as-of."
        )
        self.unit = self.options.unit or "days"
        ages = (end - start) / seconds_in(self.unit)
        ended = "; those with one failed" if self._statuses is None else ""
        self.table.notes.append(
            f"Units without an end date ran until {until}{ended}."
            if is_open.any()
            else "Every unit has an end date" + (", and failed then." if ended else ".")
        )
        return Lives(ages, np.where(survived, np.inf, ages), withdrawn)

    def _refuse_reversed_flags(self, lives: Lives) -> None:
        """A test that stops leaves survivors at its last time, not failures."""
        if self._flags is None:
            return
        survived = np.isinf(lives.upper)
        left, last = lives.lower[survived], lives.lower.max()
        if (
            left.min() < left.max()
            and (lives.lower[~survived] == last).all()
            and (left < last).sum() > 1
        ):
            failed, censored = self._flags
            raise InputError(
                f"By its name, {quoted(failed)} in {self.roles['status']} means failed. But all "
                f"those rows (the first is row {self.table.rows[survived.argmin()]}) sit at the "
                f"last time, as survivors do, and the others are spread out. Give --failed "
                f"{censored} to reverse the meaning, or --failed {failed} to keep it."
            )
