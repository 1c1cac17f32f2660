"""A forecast of returns, period by period: what it assumes, and the shipments still to come."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifemix.errors import Caveat, InputError
from lifemix.number_lists import (
    DURATION,
    PERIODS,
    UNITS,
    Asked,
    read_list,
    read_one,
)
from lifemix.rows.table import Data
from lifemix.words import counted, flag

UNRECORDED = "unrecorded_returns"
_TELLING = 3.0  # returns expected; at that, none at all has a chance of 5%


@dataclass(frozen=True)
class Forecast:
    names: tuple[str, ...]  # of the coming periods
    period: float
    cover: float  # the warranty's length
    planned: tuple[float, ...]
    entering: tuple[float, ...]  # new units at the start of each coming period, planned or not

    def spans(self, *, are_totals: bool) -> dict[str, tuple[float, float]]:
        """When each period, or the run of periods up to it, starts and ends."""
        return {
            name: (0.0 if are_totals else i * self.period, (i + 1) * self.period)
            for i, name in enumerate(self.names)
        }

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
        if (end := _end_of_records(data)) is None or self.cover < end:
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

    def doubt(self, data: Data) -> Caveat | None:
        """Records often stop with the warranty, and then its survivors seem to outlive it."""
        failed, seen = ~data.is_censored, data.last_seen
        if (seen[failed] > self.cover).any():
            return None
        covered = data.count @ np.clip(np.minimum(seen, self.cover) - data.entry, 0, None)
        later = data.count @ np.clip(seen - np.maximum(self.cover, data.entry), 0, None)
        if data.failed * later <= _TELLING * covered:
            return None
        units = counted(float(data.count[seen > self.cover].sum()), "unit")
        return Caveat(
            UNRECORDED,
            f"The fit takes {units} to have worked "
            f"beyond the warranty's end at {self.cover:g}, yet not one came back after it. If such "
            "failures go unrecorded, the forecast is too low. End those units' records at "
            f"{self.cover:g}, and fit again.",
        )


def _end_of_records(data: Data) -> float | None:
    """The age at which a warranty table stops following its shipments."""
    return (
        float(data.lower[data.withdrawn].max()) if data.warranty and data.withdrawn.any() else None
    )


def read_forecast(
    data: Data, returns: Asked, period: Asked, shipments: Asked, warranty: Asked
) -> Forecast | None:
    count, length = read_one("returns", returns, PERIODS), read_one("period", period, DURATION)
    planned, cover = (
        read_list("shipments", shipments, UNITS),
        read_one("warranty", warranty, DURATION),
    )
    if count is None:
        for name, value in {"period": length, "shipments": planned, "warranty": cover}.items():
            if value:
                raise InputError(f"{flag(name)} goes with --returns. Add, say, --returns 6.")
        return None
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
        cover = cover or _end_of_records(data)
    entering = (*waiting.values(), *planned)
    if planned and len(entering) > count:
        raise InputError(
            f"The last of --shipments can have no returns before coming period {len(entering)}. "
            f"Ask for --returns {len(entering)} or more, or list fewer shipments."
        )
    return Forecast(names, length or 1.0, cover or math.inf, planned, entering)
