"""The one validated table of rows that every file, scheme and simulation becomes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from lifemix.rows.schemes import Scheme


@dataclass(frozen=True, eq=False)
class Data:
    """Lifetimes, one row per unit or per `count` alike units.

    A unit failed in (`lower`, `upper`]: exactly at that time when the two are equal, and not yet
    when `upper` is infinite. `component` is 0 where the failure mode is unknown.
    """

    lower: Floats
    upper: Floats
    count: Ints
    component: Ints
    entry: Floats
    withdrawn: Bools
    row: Ints  # as a spreadsheet numbers it; 0 for survivors that a scheme added
    labels: tuple[str, ...] = ()  # the user's name for component 1, 2, ...
    unit: str | None = None
    source: str = "data"
    scheme: Scheme | None = None
    notes: tuple[str, ...] = field(default=())  # what the reader understood, to echo

    @classmethod
    def from_arrays(
        cls,
        lower: ArrayLike,
        upper: ArrayLike | None = None,
        *,
        count: ArrayLike = 1,
        component: ArrayLike = 0,
        entry: ArrayLike = 0.0,
        withdrawn: ArrayLike = False,
        row: ArrayLike | None = None,
        **details: Any,
    ) -> Data:
        """Rows from arrays that are already known to be valid. Scalars apply to every row."""
        times = np.atleast_1d(np.asarray(lower, dtype=float))

        def column(values: ArrayLike, dtype: type) -> Any:
            return np.broadcast_to(np.asarray(values, dtype=dtype), times.shape)

        numbers = column(component, np.int64)
        details.setdefault("labels", tuple(str(j + 1) for j in range(numbers.max(initial=0))))
        return cls(
            times,
            times if upper is None else column(upper, float),
            column(count, np.int64),
            numbers,
            column(entry, float),
            column(withdrawn, bool),
            np.arange(2, times.size + 2) if row is None else column(row, np.int64),
            **details,
        )

    def __len__(self) -> int:
        return self.lower.size

    @property
    def is_exact(self) -> Bools:
        return np.equal(self.lower, self.upper)

    @property
    def is_censored(self) -> Bools:
        return np.isinf(self.upper)

    @property
    def is_interval(self) -> Bools:
        """Failed between two inspections, or before the first."""
        return ~self.is_exact & ~self.is_censored

    @property
    def in_service(self) -> Bools:
        return self.is_censored & ~self.withdrawn

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def censored(self) -> int:
        return int(self.count[self.is_censored].sum())

    @property
    def failed(self) -> int:
        return self.units - self.censored

    @property
    def is_labelled(self) -> bool:
        return bool(self.component.any())

    def take(self, rows: Ints | Bools | slice) -> Data:
        """The chosen rows. The scheme described the whole table, so it is dropped."""
        columns = ("lower", "upper", "count", "component", "entry", "withdrawn", "row")
        return replace(self, scheme=None, **{name: getattr(self, name)[rows] for name in columns})

    def without_labels(self) -> Data:
        return replace(self, component=np.zeros(len(self), dtype=np.int64), labels=())
