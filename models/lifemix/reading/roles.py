"""Decide what each column is for, from the options, its name and what it holds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from lifemix.errors import InputError
from lifemix.reading import hints, names
from lifemix.reading.columns import Column, DoubtError, Roles, Sheet, question, titles
from lifemix.reading.contents import (
    holds_meter_readings,
    holds_serials,
    holds_units,
    is_dated,
    is_dated_beside,
    is_numeric,
    numbers_the_rows,
    repeats_integers,
    rough_values,
    says_who_failed,
)
from lifemix.reading.dates import is_date
from lifemix.reading.lookup import (
    available_columns,
    columns_called,
    effect_columns,
    require_columns,
)
from lifemix.reading.numbers import is_number
from lifemix.reading.options import ROLES, ReadOptions
from lifemix.reading.readouts import FAILURES, MOST_READOUTS, POPULATIONS, readout_roles
from lifemix.reading.statuses import holds_flags, holds_kinds_of_censoring, holds_statuses
from lifemix.reading.text import key_of, listed
from lifemix.reading.units import conversion, unit_named
from lifemix.words import flag

_LONGEST_SERVICE = 20 * 365  # days; a number further beyond the last start date is an age
_OF_METERS = {"start": "first readings", "end": "last readings", "as_of": "present readings"}
# The roles that one column can have together, as the cells `647*` and `100-200` do.
_MAY_SHARE = [{"status", role} for role in ("component", "time", "end")]
_MAY_SHARE += [{"time_lower", "time_upper"}]
# Sets of names that another program fixes: Stata's stset, surpyval, CDISC and USGS peak flows.
_CONVENTIONS = (
    ({"_t", "_d"}, {"_t": "time", "_d": "status", "_t0": "entry"}),
    ({"x", "c"}, {"x": "time", "c": "status", "tl": "entry", "tr": "right_truncation"}),
    ({"AVAL", "CNSR"}, {"AVAL": "time"}),
    ({"peak_va", "site_no"}, {"peak_va": "time"}),
)


def assign_roles(table: Sheet, options: ReadOptions) -> Roles:
    """The column for each role. Raises `DoubtError` where several, or none, could have one."""
    chooser = _RoleChooser(table, options)
    try:
        chooser.follow_convention()
        chooser.take("right_truncation", chooser.named("right_truncation"))
        chooser.choose_times()
        chooser.choose_status()
        chooser.choose_count()
        chooser.take("component", chooser.named("component"))
        chooser.take("entry", chooser.named("entry", prefer=is_numeric))
        chooser.choose_unit()
    except DoubtError as error:
        raise DoubtError(replace(error.doubt, roles=chooser.roles)) from None
    roles = chooser.roles
    if options.labels and "component" not in roles and "component" not in chooser.closed:
        raise InputError("--labels needs a column of failure modes. Name it with --component.")
    return roles


def uses_of(roles: Roles) -> dict[str, Column]:
    """The columns by what they hold, in words."""
    has_meter = "start" in roles and holds_meter_readings(roles["start"])
    meanings = ROLES | (_OF_METERS if has_meter else {})
    return {meaning: roles[role] for role, meaning in meanings.items() if role in roles}


def _is_surpyval(columns: dict[str, Column]) -> bool:
    """Whether `x` and `c` are surpyval's: no other column names a time, and `c` holds its codes."""
    is_alone = not any("time" in names.roles_named(name) for name in columns)
    return is_alone and set(map(key_of, columns["c"].sample)) <= {"-1", "0", "1"}


def _is_empty_end(column: Column) -> bool:
    """Whether this could be the column of end dates when no unit has failed yet."""
    return not (column.sample or "status" in column.named_roles)


def _is_last_observed_reading(column: Column) -> bool:
    """Whether the column holds numbers under `last observed` or `last checked`, and not dates."""
    return is_numeric(column) and is_dated(column) and column.key.endswith("ed")


def _could_be_times(column: Column) -> bool:
    """Whether the column holds numbers, perhaps marked, under a name that gives no other role."""
    others = {"status", "component", "count", "entry", "survivors", "at_risk"}
    is_failures = "failures" in column.named_roles and not holds_flags(column)
    is_other = column.named_roles.keys() & others and not is_failures
    are_numbers = column.mostly(lambda text: is_number(text.strip("*†‡()[]")))
    return are_numbers and not is_other and not names.is_identifier(column.name)


class _RoleChooser:
    """Gives the roles out in turn, starting from those that options give.

    `closed` are the roles for which the user said `none`. Each private method tries one layout of
    times, and returns whether the table has it.
    """

    def __init__(self, table: Sheet, options: ReadOptions) -> None:
        self.table, self.options = table, options
        self.closed = {role for role in options.columns if options.closes(role)}
        self.open = available_columns(table, options)
        self.roles: Roles = {}
        for role, name in options.columns.items():
            if role not in self.closed:
                self._give(role, name)
        if options.as_of is not None and not is_date(options.as_of):
            self.take("as_of", columns_called(table, options.as_of))
        for column in effect_columns(table, options):
            for role, rank in column.named_roles.items():
                if rank == names.STANDARD and role not in options.columns:
                    raise InputError(
                        f"By its name, {column} holds the {ROLES[role]}. For an effect to use "
                        f"it, give {flag(role)} another column, or none."
                    )

    def _give(self, role: str, name: str) -> None:
        found = require_columns(self.table, name, role)
        if any(found == columns_called(self.table, ignored) for ignored in self.options.ignore):
            raise InputError(f"{flag(role)} and --ignore both name {found[0]}. Leave one out.")
        for other, column in self.roles.items():
            if column is found[0] and {role, other} not in _MAY_SHARE:
                raise InputError(f"{flag(other)} and {flag(role)} both name {column}. Change one.")
        self.take(role, found)

    def free(self) -> list[Column]:
        """The available columns that have no role yet."""
        return [column for column in self.open if column not in self.roles.values()]

    def has(self, *roles: str) -> bool:
        """Whether any of these roles has been given."""
        return any(role in self.roles for role in roles)

    def is_settled(self, role: str) -> bool:
        return role in self.roles or role in self.closed

    def follow_convention(self) -> None:
        """Give the roles that another program's fixed column names imply."""
        free = {column.name: column for column in self.open}
        has_time = self.options.columns.keys() & set(names.TIME_ROLES) or "time" in free
        for needed, roles in _CONVENTIONS:
            if needed <= free.keys() and not has_time and ("c" not in needed or _is_surpyval(free)):
                for name, role in roles.items():
                    if free.get(name) in self.free() and role not in self.options.columns:
                        self.roles[role] = free[name]

    def named(
        self,
        role: str,
        need: Callable[[Column], bool] | None = None,
        prefer: Callable[[Column], bool] | None = None,
    ) -> list[Column]:
        """The free columns whose names give `role` most surely."""
        if self.is_settled(role):
            return [self.roles[role]] if role in self.roles else []
        found = [c for c in self.free() if role in c.named_roles and (need is None or need(c))]
        if prefer is not None and len(found) > 1:
            found = list(filter(prefer, found)) or found
        surest = min((column.named_roles[role] for column in found), default=0)
        return [column for column in found if column.named_roles[role] == surest]

    def numbers_named(self, role: str) -> list[Column]:
        """`named`, among the columns that hold numbers or are empty."""
        return self.named(role, lambda column: not column.sample or is_numeric(column))

    def take(self, role: str, found: list[Column]) -> None:
        """Give the role to the one column that was found for it, if any. Raises if several were."""
        if len(found) > 1:
            shown = (f"{c.title} (number {c.number})" if c.name else c.title for c in found)
            is_unnamed = self.table.separator == "," and not any(c.name for c in found)
            raise question(
                f"Several columns could hold the {ROLES[role]}: {listed(shown)}. Choose one "
                f"with {flag(role)}, by name or number.",
                *([{"decimal": ","}] if is_unnamed else []),
                *({role: column} for column in found if role != "time"),
                may_be=("layout",) if role in names.TIME_ROLES else (),
            )
        if found:
            self.roles[role] = found[0]

    def choose_times(self) -> None:
        """Find the columns of times, trying each layout in turn."""
        has_dates = self.has("start", "end")
        if has_dates and self.has("time", "time_upper", "failures", "survivors"):
            raise InputError("--start and --end replace the other columns of times. Give one kind.")
        if has_dates and self.has("time_lower") and not is_dated(self.roles["time_lower"]):
            raise InputError("Beside --start and --end, --time-lower takes a column of dates.")
        suggests_dates = self.options.as_of is not None or self._times_are_serials()
        if has_dates or (suggests_dates and not self.has(*names.TIME_ROLES)):
            self._dates(required=True)
        elif self.has("inspected") or self._readouts():
            if self.has("inspected") and not self.has("failures"):
                raise InputError("--inspected needs the number found failed too. Give --failures.")
            if not self._bounds() and not self._time():
                self._lone_numbers()
        elif self.has("failures", "survivors") and not self.has("time_lower", "time_upper"):
            self._lists()
        elif not (
            self._bounds()
            or self._start_and_end_numbers()
            or self._lists()
            or self._time()
            or self._dates()
        ):
            self._lone_numbers()
        if self.options.as_of is not None and not self.has("start"):
            raise InputError("--as-of applies to dates, but these rows hold times. Leave it out.")

    def _times_are_serials(self) -> bool:
        """Whether every column named like a time holds date serials that follow the start dates."""
        start = self.named("start", is_dated)
        is_time = conversion(unit_named(self.options.unit or "days") or "", "days")
        if len(start) != 1 or not holds_serials(start[0]) or not is_time:
            return False
        roles = {"time", "time_lower", "time_upper"}
        timed = [c for c in self.free() if c.named_roles.keys() & roles and c.sample]
        first = rough_values(start[0])
        last = np.nanmax(first, initial=0) + _LONGEST_SERVICE
        are_ages = (((v := rough_values(c)) < first).any() or (v > last).any() for c in timed)
        return bool(timed) and all(map(holds_serials, timed)) and not any(are_ages)

    def _readouts(self) -> bool:
        """Try a readout table: failures beside the units at risk or remaining."""
        is_short = self.table.rows.size <= MOST_READOUTS
        is_stated = self.options.stated_statuses or self.options.all_failed_before
        if is_short and not is_stated and not any(map(says_who_failed, self.free())):
            found = readout_roles(self.roles, self.free())
            if not found.keys() & self.closed:
                self.roles |= found
        return self.has(*POPULATIONS, "cumulative_failures")

    def _start_and_end_numbers(self) -> bool:
        """Try numbers named as a start and an end: a meter's readings, or R's (start, stop]."""
        if self.has("time", "entry") or self.closed & {"entry", "start"}:
            return False
        numeric = list(filter(holds_meter_readings, self.free()))
        numeric = [c for c in numeric if set(c.sample) - {"0", "1"}]
        ages = [c for c in numeric if not hints.describes_the_unit(c.name)]
        ages = [c for c in ages if not c.named_roles.keys() & {"entry", "at_risk"}]
        opening, closing, present = (
            [column for column in ages if column.says(words)]
            for words in (hints.OPENING, hints.CLOSING, hints.PRESENT)
        )
        closing = [column for column in closing if column not in opening + present] or present
        others = [c for c in numeric if c not in opening + closing + present and c.key != "age"]
        has_life = any(c.named_roles.get("time", names.LOOSE) < names.LOOSE for c in others)
        if len(opening) != 1 or len(closing) != 1 or opening == closing or has_life:
            return False
        first, second = opening[0], closing[0]
        before, after = rough_values(first), rough_values(second)
        keys = [column.key.replace(" ", "") for column in (first, second)]
        if np.mean(before > after) > 0.1 or not (before < after).any():
            return False
        if first.says(hints.METER) or second.says(hints.METER):
            self.roles |= {"start": first, "end": second}
            self.take("as_of", present[:1] if present != closing else [])
        elif keys in (["start", "stop"], ["tstart", "tstop"]) and (before == 0).any():
            self.roles |= {"entry": first, "time": second}
        else:
            raise question(
                f"Columns {first.title} and {second.title} could be two readings of a meter, an "
                "interval or a late entry. Say which with --start, --time-lower or --entry.",
                {"start": first, "end": second},
                may_be=("layout",),
            )
        return True

    def _bounds(self) -> bool:
        """Try columns of lower and upper times."""
        given = self.has("time_lower", "time_upper")
        if self.has("time") and not given:
            return False
        lower, upper = self.numbers_named("time_lower"), self.numbers_named("time_upper")
        is_standard = any(c.key in ("time lower", "time upper") for c in lower + upper)
        if given and not upper:
            upper = self.named("time", is_numeric)
            if lower and len(upper) == 1 and upper[0].cells.starting_with_digit().all():
                self.take("time", upper)  # each failure lies between the two
                self._tallies()
                return True
            if self.has("time") and lower:
                self.roles["time_upper"] = self.roles.pop("time")
        if not (lower and upper):
            if not (given or is_standard):
                return False
            missing = "time_upper" if lower else "time_lower"
            raise question(
                f"Intervals need a column of {ROLES[missing]} too. Name it with "
                f"{flag(missing)}, or choose plain times with --time.",
                may_be=("layout",),
            )
        self.take("time_lower", lower)
        self.take("time_upper", upper)
        if not given:
            self.take("time", [c for c in self.named("time") if c.key == "time"])
        self._tallies()
        return True

    def _lists(self) -> bool:
        """Try failures beside survivors: their times, or their counts if there is a time column."""
        failures, survivors = self.numbers_named("failures"), self.numbers_named("survivors")
        if not self.has("failures", "survivors"):
            if not (failures and survivors) or self.has("status"):
                return False
            pair = failures + survivors
            others = self.named("time", lambda c: c not in pair and is_numeric(c))
            has_flags = any(map(holds_flags, pair))
            has_time = any("time" in column.named_roles for column in pair)
            # Such as `failure time` beside a `censored` flag, or beside another column of times.
            if (has_time and others) or (has_flags and (has_time or not others)):
                return False
            self.take("time", others)
        self.take("failures", failures)
        self.take("survivors", survivors)
        return True

    def _tallies(self) -> None:
        """Take the columns that count each interval's failures and survivors, if both exist."""
        failures, survivors = self.numbers_named("failures"), self.numbers_named("survivors")
        if failures and survivors and not self.has("status", *POPULATIONS):
            self.take("failures", failures)
            self.take("survivors", survivors)

    def _time(self) -> bool:
        """Try a single column that is named like a time."""

        def could_be(column: Column) -> bool:
            is_loose = column.named_roles["time"] == names.LOOSE
            if is_loose and column.named_roles.keys() & {"start", "end"}:
                return holds_meter_readings(column) and not column.says(hints.OPENING)
            return is_numeric(column) or not (is_loose or column.mostly(is_date))

        found = self.named("time", could_be, prefer=is_numeric)
        if found and not self.has("time"):
            found = [c for c in found if not c.says(hints.NOT_A_LIFE)] or found
            is_aside = found[0].says(hints.NOT_A_LIFE) and self.named("start", is_dated)
            if (is_aside or not is_numeric(found[0])) and self._dates():
                return True
        self.take("time", found)
        return bool(found)

    def _dates(self, required: bool = False) -> bool:
        """Try columns of start and end dates."""
        start = self.named("start", is_dated)
        has_dates = partial(is_dated_beside, start[0]) if start else is_dated
        end = self.named("end", lambda column: is_dated(column) or _is_empty_end(column))
        end = end or self.named("end", has_dates)
        if start and not end and (end := self.named("time_upper", has_dates)):
            self.take("time_lower", self.named("time_lower", has_dates))
        if not (start and end):
            dated = [column.title for column in self.open if is_dated(column)]
            if required or len(dated) > 1 or start:
                raise question(
                    "Name the column of dates put in service with --start, and that of failure "
                    "dates with --end (or two readings of a meter, likewise); or a column of times "
                    f"with --time. The columns are {titles(self.table.columns)}.",
                    may_be=("layout",),
                )
            return False
        self.take("start", start)
        self.take("end", end)
        is_meter = holds_meter_readings(start[0]) and not is_dated(start[0])
        if self.options.as_of is None and is_meter:
            self.take("as_of", self.named("as_of", _is_last_observed_reading))
        elif self.options.as_of is None:
            self.take("as_of", self.named("as_of", is_dated) or self.named("as_of", has_dates))
        return True

    def _lone_numbers(self) -> None:
        """Take as the times, as a last resort, the numbers whose name gives them no other role."""
        found = list(filter(_could_be_times, self.free()))
        if len(found) > 1:
            serials = [c for c in found if (c.is_index or not c.name) and numbers_the_rows(c)]
            found = [c for c in found if not holds_flags(c) and c not in serials] or found
        if len(self.table.columns) == 1 and not self.table.columns[0].name:
            found = self.free()
        if not found or "time" in self.closed:
            choices = titles(self.table.columns)
            message = f"Found no column of times. Name it with --time, from: {choices}."
            raise question(message, may_be=("layout",))
        self.take("time", found)

    def choose_status(self) -> None:
        if self.has("survivors", *FAILURES, *POPULATIONS):
            if self.has("status") or self.options.stated_statuses:
                raise InputError(
                    "Columns of failures and survivors leave nothing for --status or --failed to "
                    "say. Leave it out, or choose one column of times with --time and --status."
                )
            spare = self.named("status", holds_statuses)
            lists = [self.roles[role] for role in self.roles.keys() & {"failures", "survivors"}]
            filled = np.sum([column.cells.starting_with_digit() for column in lists], axis=0)
            if spare and np.max(filled) > 1:
                raise question(
                    f"Row {self.table.rows[filled.argmax()]} has failures, survivors and a status. "
                    "Choose one column of times with --time, or give --status none.",
                    may_be=("layout",),
                )
            return
        found = self.named("status", self._could_be_status, prefer=holds_statuses)
        if not self.is_settled("status"):
            if not found or not holds_statuses(found[0]):
                # Flags under some other name do not displace codes that are called a status.
                other = self._status_by_content()
                is_bare = other and holds_flags(other[0]) and not self.options.stated_statuses
                found = (found or other) if is_bare else (other or found)
            if not found and "count" not in self.closed and not self.named("count"):
                counts = [c for c in self.free() if names.counts_failures(c.name) and is_numeric(c)]
                self.take("count", counts)
        self.take("status", found)
        if self.options.stated_statuses and not found:
            raise InputError("No column holds those statuses. Name the status with --status.")

    def choose_unit(self) -> None:
        times = self.roles.get("time") or self.roles.get("time_upper")
        if times is not None and not times.known_unit:
            beside = [c for c in self.free() if abs(c.number - times.number) == 1]
            named = [c for c in self.free() if hints.UNIT.fullmatch(c.key)]
            anywhere = [] if any(map(is_numeric, self.free())) else self.free()
            self.take("unit", [c for c in named + beside + anywhere if holds_units(c)][:1])

    def choose_count(self) -> None:
        if self.is_settled("count") or self.has("inspected", "cumulative_failures", *POPULATIONS):
            return
        found = self.named("count", lambda c: "hz" not in c.name.lower(), prefer=is_numeric)
        if found:  # `n` may as well number the rows
            lettered = [c for c in found if len(c.name) == 1 and len(c.cells) > 4]
            doubtful = list(filter(numbers_the_rows, lettered))
        else:
            doubtful = [c for c in self.free() if names.may_count(c.name) and repeats_integers(c)]
        if doubtful:
            raise question(
                f"It is not clear whether {doubtful[0]} gives the number of units in each row. "
                "Name it with --count if it does, or give --count none.",
                {"count": doubtful[0]},
                {"count": "none"},
            )
        self.take("count", found)

    def _could_be_status(self, column: Column) -> bool:
        if holds_statuses(column) or self.options.stated_statuses:
            return True
        if self.has("start") and column.mostly(is_date):
            return False
        if names.counts_failures(column.name) and is_numeric(column):
            return bool(self.named("count"))
        return column.named_roles["status"] != names.LOOSE or len(set(column.sample)) < 9

    def _status_by_content(self) -> list[Column]:
        """The columns whose cells look like statuses or flags, whatever their names."""
        taken = {"component", "count", "entry"}
        free = [c for c in self.free() if not c.named_roles.keys() & taken]
        if self.options.stated_statuses:
            wanted = set(map(key_of, self.options.stated_statuses))
            free = self.free() if self.options.censored else free
            holding = [c for c in free if c.cells.where(lambda cell: key_of(cell) in wanted).any()]
            return [c for c in holding if "status" in c.named_roles] or holding
        free = [c for c in free if not (holds_flags(c) and hints.is_grouping_factor(c.name))]
        worded = [c for c in free if says_who_failed(c) or holds_kinds_of_censoring(c)]
        if worded or self.has("start", "time_upper") or self.options.has_scheme:
            return worded
        dated = [c for c in free if c.says(hints.FAILURE) and c.mostly(is_date)]
        failure_dates = [c for c in dated if not (is_numeric(c) or c.cells.matching("[0-9]").all())]
        flags = [c for c in free if holds_flags(c) and len(set(map(key_of, c.sample))) > 1]
        named = [c for c in flags if c.says(hints.OUTCOME)]
        return (failure_dates or named or flags)[:1]
