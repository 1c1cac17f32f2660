"""When each unit entered service, for data that come with shipments or start dates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Calendar:
    """The calendar time at which each row entered service, in the data's unit from any origin.

    A cohort is a shipment, or the units that started in one period. Period i holds the calendar
    times in (`edges[i]`, `edges[i + 1]`].
    """

    column: str  # the name under which an effect finds each row's cohort
    rows: Ints  # values of `Data.row`, rising
    starts: Floats  # for each of `rows`, the calendar time at age 0
    cohort: Ints  # for each of `rows`, its place in `cohorts`
    cohorts: tuple[str, ...]  # oldest first
    edges: Floats
    periods: tuple[str, ...]  # empty if the table counts by age and its calendar is unknown

    def places_of(self, rows: Ints) -> Ints:
        """Where these values of `Data.row` stand in `rows`; -1 for one that is not listed."""
        places = np.searchsorted(self.rows, rows).clip(max=self.rows.size - 1)
        return np.where(self.rows[places] == rows, places, -1)

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Calendar:
        return cls(
            saved["column"],
            np.array(saved["rows"], dtype=np.int64),
            np.array(saved["starts"], dtype=float),
            np.array(saved["cohort"], dtype=np.int64),
            tuple(saved["cohorts"]),
            np.array(saved["edges"], dtype=float),
            tuple(saved["periods"]),
        )
