"""Decide what each column is for, from the options, its name and what it holds."""

from collections.abc import Callable

import numpy as np

from lifemix.errors import InputError
from lifemix.reading import names
from lifemix.reading.columns import Column, Sheet
from lifemix.reading.contents import (
    is_dated,
    is_numeric,
    numbers_the_rows,
    or_empty,
    repeats_integers,
    says_who_failed,
)
from lifemix.reading.dates import is_date
from lifemix.reading.options import ReadOptions
from lifemix.reading.statuses import holds_flags, holds_statuses
from lifemix.reading.stresses import find_stress
from lifemix.reading.text import key_of, listed, quoted
from lifemix.words import flag

Roles = dict[str, Column]

MEANINGS = {
    "time": "times",
    "time_lower": "lower times",
    "time_upper": "upper times",
    "failures": "failures",
    "survivors": "survivors",
    "start": "start dates",
    "end": "end dates",
    "as_of": "as-of dates",
    "status": "status",
    "component": "failure modes",
    "count": "counts",
    "entry": "entry ages",
    "right_truncation": "ages of right truncation",
}


def assign_roles(table: Sheet, options: ReadOptions) -> Roles:
    chooser = _Chooser(table, options)
    chooser.take("right_truncation", chooser.named("right_truncation"))
    chooser.choose_times()
    chooser.choose_status()
    chooser.choose_count()
    chooser.take("component", chooser.named("component"))
    chooser.take("entry", chooser.named("entry", prefer=is_numeric))
    roles = chooser.roles
    if options.labels and "component" not in roles and "component" not in chooser.closed:
        raise InputError("--labels needs a column of failure modes. Name it with --component.")
    used = (f"{meaning} from {roles[r].title}" for r, meaning in MEANINGS.items() if r in roles)
    ignored = [column.title for column in chooser.free() if column.name or column.sample]
    table.notes.append(
        f"Columns: {', '.join(used)}{f'; ignored {listed(ignored, 12)}' if ignored else ''}."
    )
    return roles


class _Chooser:
    def __init__(self, table: Sheet, options: ReadOptions) -> None:
        self.table, self.options = table, options
        self.closed = {role for role, name in options.columns.items() if key_of(name) == "none"}
        self.roles: Roles = {}
        for role, name in options.columns.items():
            if role not in self.closed:
                self._give(role, name)
        if options.as_of is not None and not is_date(options.as_of):
            self.take("as_of", self._called(options.as_of))
        self.reserved = [find_stress(table.columns, name) for name in options.covariates]
        for column in self.reserved:
            for role, rank in names.roles_named(column.name).items():
                if rank == names.STANDARD and role not in options.columns:
                    raise InputError(
                        f"By its name, {column} holds the {MEANINGS[role]}. For an effect to use "
                        f"it, give {flag(role)} another column, or none."
                    )

    def _called(self, name: str) -> list[Column]:
        columns = self.table.columns
        return (
            [column for column in columns if column.name == name]
            or [column for column in columns if key_of(column.name) == key_of(name)]
            or [column for column in columns if str(column.number) == name]
            or [c for c in columns if names.name_key(c.name) == names.name_key(name) != ""]
        )

    def _give(self, role: str, name: str) -> None:
        found = self._called(name)
        if not found:
            raise InputError(
                f"There is no column {quoted(name)}. Give {flag(role)} a number from 1, or one of: "
                f"{listed((column.title for column in self.table.columns), 20)}."
            )
        for other, column in self.roles.items():
            if column is found[0] and {role, other} != {"status", "component"}:
                raise InputError(f"{flag(other)} and {flag(role)} both name {column}. Change one.")
        self.take(role, found)

    def free(self) -> list[Column]:
        taken = [*self.roles.values(), *self.reserved]
        return [column for column in self.table.columns if column not in taken]

    def named(
        self,
        role: str,
        need: Callable[[Column], bool] | None = None,
        prefer: Callable[[Column], bool] | None = None,
    ) -> list[Column]:
        """The free columns whose names give `role` most surely."""
        if role in self.roles or role in self.closed:
            return [self.roles[role]] if role in self.roles else []
        found = [column for column in self.free() if role in names.roles_named(column.name)]
        found = [column for column in found if need is None or need(column)]
        if prefer is not None and len(found) > 1:
            found = [column for column in found if prefer(column)] or found
        ranks = [names.roles_named(column.name)[role] for column in found]
        surest = min(ranks, default=0)
        return [column for column, rank in zip(found, ranks, strict=True) if rank == surest]

    def take(self, role: str, found: list[Column]) -> None:
        if len(found) > 1:
            titles = (f"{c.title} (number {c.number})" if c.name else c.title for c in found)
            headless = not any(column.name for column in found) and self.table.separator == ","
            raise InputError(
                f"Several columns could hold the {MEANINGS[role]}: {listed(titles)}. Choose one "
                f"with {flag(role)}, by name or number."
                + (" If the commas are decimal marks, give --decimal ','." if headless else "")
            )
        if found:
            self.roles[role] = found[0]

    def choose_times(self) -> None:
        given = self.roles.keys()
        has_dates = bool(given & {"start", "end"})
        if has_dates and given & {"time", "time_lower", "time_upper", "failures", "survivors"}:
            raise InputError("--start and --end replace the other columns of times. Give one kind.")
        if has_dates or (self.options.as_of is not None and not given & set(names.TIME_ROLES)):
            self._dates(required=True)
        elif given & {"failures", "survivors"} and not given & {"time_lower", "time_upper"}:
            self._lists()
        elif not self._bounds() and not self._lists() and not self._time() and not self._dates():
            self._lone_numbers()
        if self.options.as_of is not None and "start" not in self.roles:
            raise InputError("--as-of applies to dates, but these rows hold times. Leave it out.")

    def _bounds(self) -> bool:
        given = self.roles.keys() & {"time_lower", "time_upper"}
        if "time" in self.roles and not given:
            return False
        lower, upper = (
            self.named(role, or_empty(is_numeric)) for role in ("time_lower", "time_upper")
        )
        is_standard = any(
            names.name_key(c.name) in ("time lower", "time upper") for c in lower + upper
        )
        if given and not upper:
            upper = self.named("time", is_numeric) if "time" not in self.roles else []
        if not (lower and upper):
            if not (given or is_standard):
                return False
            missing = "time_upper" if lower else "time_lower"
            raise InputError(
                f"Intervals need a column of {MEANINGS[missing]} too. Name it with "
                f"{flag(missing)}, or choose plain times with --time."
            )
        self.take("time_lower", lower)
        self.take("time_upper", upper)
        if not given:
            self.take("time", [c for c in self.named("time") if names.name_key(c.name) == "time"])
        self._tallies()
        return True

    def _lists(self) -> bool:
        """Failures beside survivors: their times, or their numbers if another column has times."""
        failures, survivors = (
            self.named(r, or_empty(is_numeric)) for r in ("failures", "survivors")
        )
        is_given = bool(self.roles.keys() & {"failures", "survivors"})
        pair = failures + survivors
        if not is_given:
            if not (failures and survivors) or "status" in self.roles:
                return False
            are_flags = [holds_flags(column) for column in pair if column.sample]
            if any(are_flags) and any("time" in names.roles_named(c.name) for c in pair):
                return False  # `failure time` beside a `censored` flag
            others = self.named("time", lambda c: c not in pair and is_numeric(c))
            if others and any("time" in names.roles_named(column.name) for column in pair):
                return False
            if not others and any(are_flags):
                return False
            self.take("time", others)
        self.take("failures", failures)
        self.take("survivors", survivors)
        return True

    def _tallies(self) -> None:
        failures, survivors = (
            self.named(r, or_empty(is_numeric)) for r in ("failures", "survivors")
        )
        if failures and survivors and "status" not in self.roles:
            self.take("failures", failures)
            self.take("survivors", survivors)

    def _time(self) -> bool:
        def could_be(column: Column) -> bool:
            is_loose = names.roles_named(column.name)["time"] == names.LOOSE
            if is_loose and names.roles_named(column.name).keys() & {"start", "end"}:
                return False
            return is_numeric(column) or not (is_loose or column.mostly(is_date))

        found = self.named("time", could_be, prefer=is_numeric)
        if found and "time" not in self.roles and not is_numeric(found[0]) and self._dates():
            return True
        self.take("time", found)
        return bool(found)

    def _dates(self, required: bool = False) -> bool:
        start = self.named("start", is_dated)
        end = self.named(
            "end", lambda c: is_dated(c) or not (c.sample or "status" in names.roles_named(c.name))
        )
        if not (start and end):
            dated = [column.title for column in self.table.columns if is_dated(column)]
            if required or len(dated) > 1 or start:
                raise InputError(
                    "Name the column of dates put in service with --start, and that of failure "
                    f"dates with --end; or a column of times with --time. The columns are "
                    f"{listed((column.title for column in self.table.columns), 20)}."
                )
            return False
        self.take("start", start)
        self.take("end", end)
        if self.options.as_of is None:
            self.take("as_of", self.named("as_of", is_dated))
        return True

    def _lone_numbers(self) -> None:
        others = {"status", "component", "count", "entry", "survivors"}
        numeric = [column for column in self.free() if is_numeric(column)]
        found = [
            column
            for column in numeric
            if not names.is_identifier(column.name)
            and (
                not names.roles_named(column.name).keys() & others
                or ("failures" in names.roles_named(column.name) and not holds_flags(column))
            )
        ]
        if len(found) > 1:
            found = [
                c for c in found if not holds_flags(c) and (c.name or not numbers_the_rows(c))
            ] or found
        if len(self.table.columns) == 1 and not self.table.columns[0].name:
            found = self.free()
        if {"start", "end"} <= {role for c in found for role in names.roles_named(c.name)}:
            raise InputError(
                f"Columns {listed(column.title for column in found)} hold numbers that could mean "
                "several things. Give --time-lower and --time-upper for failures between two "
                "inspections, --entry and --time for ages under observation, or --start and --end "
                "for dates."
            )
        if not found or "time" in self.closed:
            raise InputError(
                "Found no column of times. Name it with --time, from: "
                f"{listed((column.title for column in self.table.columns), 20)}."
            )
        self.take("time", found)

    def choose_status(self) -> None:
        if self.roles.keys() & {"failures", "survivors"}:
            if "status" in self.roles or self.options.failed:
                raise InputError(
                    "Columns of failures and survivors leave nothing for --status or --failed to "
                    "say. Leave it out, or choose one column of times with --time and --status."
                )
            spare = self.named("status", holds_statuses)
            lists = [self.roles[role] for role in self.roles.keys() & {"failures", "survivors"}]
            filled = np.sum([column.cells.starting_with_digit() for column in lists], axis=0)
            if spare and filled.max() > 1:
                raise InputError(
                    f"Row {self.table.rows[filled.argmax()]} has failures, survivors and a status. "
                    "Choose one column of times with --time, or give --status none."
                )
            return
        found = self.named("status", self._could_be_status, prefer=holds_statuses)
        if "status" not in self.roles and "status" not in self.closed:
            if not found or not holds_statuses(found[0]):
                found = self._status_by_content() or found
            if not found and "count" not in self.closed and not self.named("count"):
                self.take(
                    "count",
                    [c for c in self.free() if names.counts_failures(c.name) and is_numeric(c)],
                )
        self.take("status", found)
        if self.options.failed and not found:
            raise InputError("--failed needs a status column. Name it with --status.")

    def choose_count(self) -> None:
        if "count" in self.roles or "count" in self.closed:
            return
        found = self.named("count", lambda c: "hz" not in c.name.lower(), prefer=is_numeric)
        if found:
            doubtful = [
                c for c in found if len(c.name) == 1 and len(c.cells) > 4 and numbers_the_rows(c)
            ]
        else:
            doubtful = [c for c in self.free() if names.may_count(c.name) and repeats_integers(c)]
        if doubtful:
            raise InputError(
                f"It is not clear whether {doubtful[0]} gives the number of units in each row. "
                f"Give --count {doubtful[0].title} if it does, or --count none."
            )
        self.take("count", found)

    def _could_be_status(self, column: Column) -> bool:
        if holds_statuses(column) or self.options.failed:
            return True
        if names.counts_failures(column.name) and is_numeric(column):
            return bool(self.named("count"))
        return (
            names.roles_named(column.name)["status"] != names.LOOSE or len(set(column.sample)) < 9
        )

    def _status_by_content(self) -> list[Column]:
        """Whatever its name, a column of F and S, or of flags, must not be passed over."""
        taken = {"component", "count", "entry"}
        free = [c for c in self.free() if not names.roles_named(c.name).keys() & taken]
        if self.options.failed:
            wanted = set(map(key_of, self.options.failed))
            holding = [c for c in free if c.cells.where(lambda cell: key_of(cell) in wanted).any()]
            return [c for c in holding if "status" in names.roles_named(c.name)] or holding
        worded = [column for column in free if says_who_failed(column)]
        if worded or "start" in self.roles or "time_upper" in self.roles or self.options.has_scheme:
            return worded
        return [c for c in free if holds_flags(c) and len(set(map(key_of, c.sample))) > 1][:1]
