"""What a forecast of returns assumes: its periods, the warranty, and the shipments to come."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifemix.caveats.unrecorded_returns import UnrecordedReturns
from lifemix.errors import Caveat, InputError
from lifemix.number_lists import DURATION, PERIODS, UNITS, read_list
from lifemix.prediction.request import Request
from lifemix.rows.periods import following
from lifemix.rows.table import Data
from lifemix.rows.warranty import WarrantyTable
from lifemix.words import counted

_TELLING = 3.0  # returns expected; at that, none at all has a chance of 5%


@dataclass(frozen=True)
class Forecast:
    names: tuple[str, ...]  # of the coming periods
    period: float
    cover: float  # the warranty's length
    planned: tuple[float, ...]
    entering: tuple[float, ...]  # new units at the start of each coming period, planned or not
    entrants: tuple[str, ...]  # the names of those shipments

    def to_dict(self, data: Data) -> dict[str, Any]:
        table = data.warranty
        past = zip(table.periods, table.returned_by_period, strict=False) if table else ()
        return {
            "period": self.period,
            "warranty": self.cover,
            "shipments": [int(size) for size in self.planned],
            "entering": dict(zip(self.names, map(int, self.entering), strict=False)),
            "past": [{"period": name, "returns": count} for name, count in past],
        }

    def note(self, data: Data) -> str | None:
        """What it assumes of the shipments whose records have stopped."""
        if (end := end_of_records(data)) is None or self.cover < end:
            return None
        if self.cover == end:
            return (
                f"The table's returns stop at age {end:g}, so the warranty is taken to end there."
            )
        units = counted(float(data.count[data.withdrawn].sum()), "unit")
        return (
            f"The forecast leaves out the {units} "
            f"whose records stopped at age {end:g}, though some may still be under this warranty."
        )

    def warning(self, data: Data) -> Caveat | None:
        """`unrecorded_returns`, if units seem to outlive the warranty without ever failing."""
        failed, seen = ~data.is_censored, data.last_seen
        if (seen[failed] > self.cover).any():
            return None
        covered = data.count @ np.clip(np.minimum(seen, self.cover) - data.entry, 0, None)
        later = data.count @ np.clip(seen - np.maximum(self.cover, data.entry), 0, None)
        if data.failed * later <= _TELLING * covered:
            return None
        return UnrecordedReturns(int(data.count[seen > self.cover].sum()), self.cover).caveat()


def end_of_records(data: Data) -> float | None:
    """The age at which a warranty table stops following its shipments."""
    return (
        float(data.lower[data.withdrawn].max()) if data.warranty and data.withdrawn.any() else None
    )


def read_forecast(request: Request) -> Forecast | None:
    """The forecast that `returns` and its companions ask for, if they do."""
    request.require_with("returns", "6", "period", "shipments", "warranty", "cost")
    if (count := request.number("returns", PERIODS)) is None:
        return None
    data, length = request.data, request.number("period", DURATION)
    planned = read_list("shipments", request.options.get("shipments"), UNITS)
    cover = request.number("warranty", DURATION)
    table, waiting = data.warranty, dict[str, float]()
    if table is None and length is None:
        raise InputError(
            "--returns forecasts period by period, and these data are not a warranty table. Give "
            f"the length of a period in {data.unit or 'their unit'}, as in --period 30."
        )
    names = tuple(f"+{ahead}" for ahead in range(1, int(count) + 1))
    if table is not None:
        if length not in (None, 1):
            raise InputError("A warranty table has its own periods. Leave out --period.")
        names = table.coming(int(count)) if len({*table.coming(int(count))}) == count else names
        for name, size, age in zip(table.shipments, table.in_service, table.ages, strict=True):
            if age == 0:
                waiting[name] = waiting.get(name, 0.0) + size
        cover = cover or end_of_records(data)
    entering = (*waiting.values(), *planned)
    entrants = (*waiting, *_planned_names(table, len(planned)))
    if planned and len(entering) > count:
        raise InputError(
            f"The last of --shipments can have no returns before coming period {len(entering)}. "
            f"Ask for --returns {len(entering)} or more, or list fewer shipments."
        )
    return Forecast(names, length or 1.0, cover or math.inf, planned, entering, entrants)


def _planned_names(table: WarrantyTable | None, count: int) -> list[str]:
    """The table's calendar continued, where that gives names that it does not have yet."""
    known = list(dict.fromkeys(table.shipments)) if table else []
    names = following(known, count) or []
    if len({*known, *names}) == len(known) + count:
        return names
    return [f"planned {number}" for number in range(1, count + 1)]
