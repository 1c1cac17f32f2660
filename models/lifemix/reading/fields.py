"""Read each column that has a role: as times, counts, statuses or dates."""

from functools import cached_property

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError
from lifemix.reading import dates
from lifemix.reading.columns import Column, Guess, Roles, Sheet
from lifemix.reading.contents import holds_meter_readings, is_dated
from lifemix.reading.labels import says_survivor
from lifemix.reading.names import unit_of
from lifemix.reading.numbers import Numbers, decimal_mark, read_numbers
from lifemix.reading.options import ReadOptions
from lifemix.reading.statuses import OTHERS, Status, read_statuses, status_named
from lifemix.reading.text import is_missing, key_of, text_of
from lifemix.reading.units import DAY, conversion, finest, seconds_in, unit_named
from lifemix.rows.table import MAX_UNITS

_SHORTEST, _LONGEST = 1e-300, 1e300  # times must stay clear of underflow and overflow


class Fields:
    """Reads the columns of one table, which share a decimal mark, a unit and an order of dates."""

    def __init__(self, table: Sheet, roles: Roles, options: ReadOptions) -> None:
        self.table, self.roles, self.options = table, roles, options
        self.unit: str | None = None
        self.starts: Floats | None = None  # each row's start date, in seconds
        self.flags: tuple[str, str] | None = None  # for failed and censored, if a name said so

    def truncation_ages(self, role: str, default: float) -> Floats | None:
        """The ages of `entry` or `right_truncation`, from ages or dates; `default` where empty."""
        if role not in self.roles:
            return None
        ages: Floats
        if role in self._dated_roles and (is_dated(self.roles[role]) or self._are_serials(role)):
            seconds = np.maximum(self.dates(role) - self.dates("start"), 0.0)
            ages = seconds / seconds_in(self.options.unit)
        else:
            ages = self.unmarked(role, may_be_infinite=default == np.inf)
        return np.where(np.isnan(ages), default, ages)

    def _are_serials(self, role: str) -> bool:
        """Whether numbers that could be ages or date serials fit the table's other dates."""
        latest, starts = np.nanmax(self.dates(role)), self.dates("start")
        if seconds_in(self.options.unit) >= DAY:  # as ages, they would be over fifty years
            return role == "entry" or bool(latest >= starts.min())
        last = np.fmax(starts, self.dates("end")).max()
        return bool(starts.min() <= latest <= last + seconds_in("years"))

    def refuse(self, wrong: Bools, role: str, problem: str, *guesses: Guess) -> None:
        self.table.refuse(wrong, self.roles[role], problem, *guesses, role=role)

    def is_guessed(self, role: str) -> bool:
        """Whether a column has this role although no option named it."""
        return role in self.roles and role not in self.options.columns

    @cached_property
    def has_meter(self) -> bool:
        """Whether `start` and `end` are readings of a meter, and not dates."""
        return "start" in self.roles and holds_meter_readings(self.roles["start"])

    @cached_property
    def _dated_roles(self) -> set[str]:
        """The roles whose columns hold dates or, for truncation, numbers that may be serials."""
        roles = self.roles
        if "start" not in roles or self.has_meter:
            return set()
        limits = roles.keys() & {"entry", "right_truncation"}
        dated = {role for role in limits if roles[role].mostly(dates.is_date)}
        dated = {r for r in dated if is_dated(roles[r]) or not holds_meter_readings(roles[r])}
        return {"start", "end", "as_of", "time_lower", *dated}

    @cached_property
    def _decimal(self) -> str:
        others = {"status", "component", "unit", *self._dated_roles}
        columns = [column for role, column in self.roles.items() if role not in others]
        counts = self.roles.get("count") or self.roles.get("at_risk") or self.roles.get("remaining")
        return self.options.decimal or decimal_mark(self.table, columns, counts)

    @cached_property
    def _row_units(self) -> tuple[Floats, str] | None:
        """Each row's conversion factor and the common unit, if a column gives each row's unit."""
        if "unit" not in self.roles:
            return None
        cells, codes = self.roles["unit"].cells.distinct()
        units = [unit_named(text_of(cell)) for cell in cells]
        known = list(dict.fromkeys(filter(None, units)))
        if len(known) == 1 and all(u or is_missing(c) for u, c in zip(units, cells, strict=True)):
            asked = unit_named(self.options.unit) or known[0]
            if asked == known[0] or not conversion(known[0], asked):
                return np.ones(1), known[0]
            units = [known[0]] * len(cells)  # an empty cell has the unit of the others
        into = unit_named(self.options.unit) or finest(known or ["hours"])
        factors = np.array([conversion(unit or "", into) for unit in units], dtype=float)[codes]
        problem = f"which cannot be turned into {into}. Give all times in units of one kind."
        self.refuse(np.isnan(factors), "unit", problem)
        if others := [unit for unit in known if unit != into]:
            self.table.note(f"Turned {' and '.join(others)} into {into}.")
        return factors, into

    def times(self, role: str, may_be_infinite: bool = False) -> Numbers:
        """The times in this role's column, checked to be usable and in the table's one unit."""
        column = self.roles[role]
        named = unit_of(column.name)
        known = unit_named(named or self.options.unit)
        numbers = read_numbers(self.table, column, self._decimal, known)
        values = numbers.values
        if self._row_units and not numbers.unit:
            factors, named = self._row_units
            values *= factors
        self._agree_on_unit(column, named or numbers.unit)
        if role == "time_upper":
            values[values == -1] = np.inf  # as WeibullR marks a survivor
        problem = "but a time cannot be negative. Correct it, or delete the row."
        self.refuse(values < 0, role, problem)
        extreme = (values > _LONGEST) | ((values < _SHORTEST) & (values > 0))
        if may_be_infinite:
            extreme &= np.isfinite(values)
        remedy = "Give a survivor the age at which it was last seen working."
        self.refuse(extreme, role, f"which is not a usable time. {remedy}")
        return numbers

    def _agree_on_unit(self, column: Column, unit: str | None) -> None:
        mine, theirs = unit_named(unit), unit_named(self.unit)
        if mine and theirs and mine != theirs:
            raise InputError(
                f"The times in {column} are in {mine}, but others are in {theirs}. Convert them "
                "to one unit."
            )
        self.unit = self.unit or unit

    def unmarked(self, role: str, may_be_infinite: bool = False, more: bool = False) -> Floats:
        """Times that must carry no sign such as `<`. With `more`, a survivor's `+` is allowed."""
        numbers = self.times(role, may_be_infinite)
        marked = numbers.less if more else numbers.less | numbers.more
        self.refuse(marked, role, "but this column takes plain times. Remove the sign.")
        return numbers.values

    def counts(self, role: str) -> Floats:
        """The whole numbers in this role's column. An empty cell is 1 for `count`, or else 0."""
        numbers = read_numbers(self.table, self.roles[role], self._decimal)
        counts = numbers.values if role == "count" else np.nan_to_num(numbers.values, posinf=-1)
        if (empty := np.isnan(counts)).any():
            counts[empty] = 1
            self.table.note(f"Empty cells in {self.roles[role]} count as one unit.")
        is_whole = (counts >= 0) & (counts <= MAX_UNITS) & (counts == np.floor(counts))
        problem = "which is not a whole number of units. Correct it."
        self.refuse(~is_whole | numbers.more | numbers.less, role, problem)
        return counts

    @cached_property
    def statuses(self) -> Ints | None:
        """Each row's `Status`, from its own column or the failure modes. None if neither says."""
        if "status" in self.roles:
            codes, self.flags = read_statuses(self.table, self.roles["status"], self.options)
            return codes
        column = self.roles.get("component")
        if column is None or "status" in self.options.columns:
            return None
        cells, codes = column.cells.distinct()
        if any(map(says_survivor, cells)):
            self.table.note(f"Survivors are marked in {column}.")
            meanings = [status_named(c) if says_survivor(c) else Status.FAILED for c in cells]
            return np.array(meanings, dtype=np.int8)[codes]
        is_settled = self.options.labels or self.options.has_scheme or "time" not in self.roles
        if not is_settled and column.key != "component":
            marks = column.cells.where(lambda cell: key_of(cell) in ("0", "s", "none"))
            mark = text_of(column.cells[int(marks.argmax())])
            both = {"status": column, "component": column, "censored": mark, "failed": OTHERS}
            problem = "which may mark a survivor. Say so with --status."
            self.refuse(marks, "component", problem, both, {"status": "none"})
        return None

    def survived(self, otherwise: Bools) -> tuple[Bools, Bools | bool]:
        """Which rows are censored (`otherwise`, without statuses), and which are withdrawn."""
        if self.statuses is None:
            return otherwise, False
        withdrawn = self.has(Status.WITHDRAWN)
        return withdrawn | self.has(Status.CENSORED), withdrawn

    def has(self, status: Status) -> Bools:
        # NumPy would widen every code to compare it with a member of an enum.
        return np.asarray(self.statuses == np.int8(status))

    @cached_property
    def date_order(self) -> str | None:
        columns = [column for role, column in self.roles.items() if role in self._dated_roles]
        return self.options.date_order or dates.date_order(self.table, columns)

    def dates(self, role: str) -> Floats:
        return dates.read_dates(self.table, self.roles[role], self.date_order)
