"""The shipments behind rows that were read from a warranty (Nevada) table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from lifemix.errors import InputError
from lifemix.rows.calendar import Calendar
from lifemix.rows.periods import following, in_sequence, name_of, periods_until
from lifemix.rows.table import Data


@dataclass(frozen=True)
class Shipment:
    """The units that entered service together, and how many of them came back at each age."""

    name: str
    row: int  # its value of `Data.row`
    size: int
    start: int  # how many of the table's periods pass before its first
    returns: tuple[int, ...]  # one number for each period in which it was watched

    @property
    def age(self) -> int:
        return len(self.returns)


@dataclass(frozen=True)
class WarrantyTable:
    """The shipments of a warranty table, and its calendar.

    `shipments`, `sizes`, `returned`, `ages` and `rows` have an item for each shipment that is
    still under warranty. `history` has every shipment, and is empty in older saved fits.
    """

    shipments: tuple[str, ...]  # the period in which each was shipped, as the table names it
    sizes: tuple[int, ...]
    returned: tuple[int, ...]
    ages: tuple[int, ...]  # periods in service by the table's end; 0 if its first is yet to come
    periods: tuple[str, ...]  # the calendar's columns, in order; none if the columns were ages
    returned_by_period: tuple[int, ...] = ()
    rows: tuple[int, ...] = ()  # values of `Data.row`
    history: tuple[Shipment, ...] = ()

    @property
    def in_service(self) -> tuple[int, ...]:
        return tuple(size - back for size, back in zip(self.sizes, self.returned, strict=True))

    @property
    def length(self) -> int:
        """How many calendar periods the table covers."""
        return len(self.periods) or max((s.start + s.age for s in self.history if s.age), default=0)

    def coming(self, count: int) -> tuple[str, ...]:
        """Names for the periods after the table's last."""
        named = following(self.periods, count)
        return tuple(named or (f"+{ahead}" for ahead in range(1, count + 1)))

    def calendar(self, column: str) -> Calendar:
        """When each shipment entered service. An effect finds the shipments under `column`."""
        oldest_first = sorted(self.history, key=lambda each: each.start)
        names = tuple(dict.fromkeys(each.name for each in oldest_first))
        by_row = sorted(self.history, key=lambda each: each.row)
        return Calendar(
            column,
            np.array([each.row for each in by_row], dtype=np.int64),
            np.array([each.start for each in by_row], dtype=float),
            np.array([names.index(each.name) for each in by_row], dtype=np.int64),
            names,
            np.arange(self.length + 1.0),
            self.periods,
        )

    def to_dict(self) -> dict[str, list[Any]]:
        return {name: list(items) for name, items in asdict(self).items()}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> WarrantyTable:
        items = {name: tuple(values) for name, values in saved.items()}
        items["history"] = tuple(
            Shipment(**{**each, "returns": tuple(each["returns"])})
            for each in saved.get("history", ())
        )
        return cls(**items)


def shipment_rows(shipments: Sequence[Shipment], periods: Sequence[str], is_exact: bool) -> Data:
    """The units of these shipments, with their `WarrantyTable`.

    A return in a shipment's period n failed in (n - 1, n], or at n if `is_exact`. The survivors of
    a shipment that was not watched to the last of `periods` are out of warranty, so withdrawn.
    """
    rows: list[tuple[int, float, int, bool, int]] = []
    covered = []
    by_period = np.zeros(len(periods), dtype=np.int64)
    for each in sorted(shipments, key=lambda each: each.row):
        has_expired = each.start + each.age < len(periods)
        if not has_expired:
            covered.append(each)
        for age, count in enumerate(each.returns, 1):
            if count:
                rows.append((age if is_exact else age - 1, age, count, False, each.row))
        if each.age and (left := each.size - sum(each.returns)):
            rows.append((each.age, np.inf, left, has_expired, each.row))
        if periods and each.age:
            by_period[each.start : each.start + each.age] += each.returns
    if not rows:
        raise InputError("No shipment in this warranty table has been in service for a period.")
    table = WarrantyTable(
        tuple(each.name for each in covered),
        tuple(each.size for each in covered),
        tuple(sum(each.returns) for each in covered),
        tuple(each.age for each in covered),
        tuple(periods),
        tuple(by_period.tolist()),
        tuple(each.row for each in covered),
        tuple(shipments),
    )
    lower, upper, counts, withdrawn, row = zip(*rows, strict=True)
    return Data.from_arrays(
        lower, upper, count=counts, withdrawn=withdrawn, row=row, warranty=table
    )


def without_last_periods(data: Data, count: int) -> Data:
    """A warranty table's data as they stood `count` periods before its end.

    Shipments that had not yet entered service stay in `warranty`, at age 0.
    """
    table = data.warranty
    if table is None or not table.history:
        raise InputError(
            "These data do not hold a warranty table's returns by period. Fit the table again."
        )
    length = table.length - count
    if not 0 < length <= table.length:
        raise InputError(
            f"The warranty table has {table.length} periods, so from 0 to {table.length - 1} can "
            f"be left out, not {count}."
        )
    earlier = [replace(s, returns=s.returns[: max(length - s.start, 0)]) for s in table.history]
    cut = shipment_rows(earlier, table.periods[:length], bool(data.is_exact.any()))
    assert cut.warranty is not None
    order = np.argsort(data.row, kind="stable")
    # Any row of a shipment holds that shipment's covariates.
    rows = data.take(order[np.searchsorted(data.row[order], cut.row)])
    return replace(
        rows,
        lower=cut.lower,
        upper=cut.upper,
        count=cut.count,
        withdrawn=cut.withdrawn,
        warranty=cut.warranty,
        calendar=data.calendar and cut.warranty.calendar(data.calendar.column),
    )


def as_of(data: Data, moment: str, is_exact: bool) -> tuple[Data, str]:
    """A warranty table as it stood on an ISO date or at a period's end, and its last period."""
    assert data.warranty
    periods = list(data.warranty.periods) or _periods_after_shipments(data.warranty)
    kept = periods_until(periods, moment)
    if not periods:
        raise InputError(
            "No period of this warranty table has a known date, so --as-of cannot cut it. Leave "
            "out --as-of, and empty the cells of the later periods instead."
        )
    if not kept:
        raise InputError(
            f"No period of this warranty table is known to end by --as-of {moment!r}. Give a later "
            f"date, or the name of a period, such as {periods[-1]}."
        )
    if kept < len(periods):
        cut = without_last_periods(data, len(periods) - kept).warranty
        assert cut
        made_by_then = [s for s in cut.history if s.start <= kept and s.name != periods[kept]]
        data = shipment_rows(made_by_then, cut.periods, is_exact)
    return data, periods[kept - 1]


def _periods_after_shipments(table: WarrantyTable) -> list[str]:
    """The calendar of a table by age, if a shipment's first period is the one after its own."""
    history = sorted(table.history, key=lambda each: each.start)
    if not (made := in_sequence([each.name for each in history])):
        return []
    span = history[-1].start - history[0].start
    step = (made[-1].number - made[0].number) // span if span else 1
    # Shipments by quarter with ages in months, or the reverse, give no calendar.
    if any(m.number - made[0].number != step * s.start for m, s in zip(made, history, strict=True)):
        return []
    numbers = (made[0].number + step * ahead for ahead in range(1, table.length + 1))
    return [name_of(made[0]._replace(number=number)) for number in numbers]
