"""The one validated table of rows that every file, scheme and simulation becomes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import Caveat
from lifemix.rows.covariates import Covariate, Fetch, as_written, changing
from lifemix.words import counted

if TYPE_CHECKING:
    import pandas as pd

    from lifemix.rows.calendar import Calendar
    from lifemix.rows.schemes import Scheme
    from lifemix.rows.warranty import WarrantyTable

MAX_ROWS = 50_000_000  # about ten gigabytes while they are read
MAX_UNITS = 10**15  # counts stay exact as floats

_COLUMNS = ("lower", "upper", "count", "component", "entry", "withdrawn", "row")
STATUS_NAMES = ("failed", "censored", "withdrawn")


@dataclass(frozen=True, eq=False)
class Data:
    """A checked table of lifetimes, as `read` and `simulate` return it.

    Each row stands for `count` units that failed in the interval (`lower`, `upper`].

    Attributes
    ----------
    lower : ndarray
        The age at which the units were last known to work.
    upper : ndarray
        The age by which they had failed: `lower` for an exact time, and infinite for survivors.
    count : ndarray
        The number of units in each row.
    component : ndarray
        The failure mode, counted from 1, or 0 where it is unknown.
    entry : ndarray
        The age at which observation began.
    units : int
        The total number of units, of which `failed` have failed and `censored` have not.
    notes : tuple of str
        How the file was understood.
    caveats : tuple of Caveat
        Warnings about columns that were left out.

    Examples
    --------
    >>> import lifemix as lm
    >>> lm.read("windshield").describe()
    '153 units: 88 failed, 65 censored; times in 1000 h'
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
    notes: tuple[str, ...] = ()  # how the file was understood
    right_truncation: Floats | None = None  # listed only for failing by this age; inf if not so
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    fetch: Fetch | None = None
    caveats: tuple[Caveat, ...] = ()  # warnings from reading the file
    warranty: WarrantyTable | None = None  # if the rows came from one
    exact_times: bool = False  # the user has said that they were not rounded
    heading: str | None = None  # of the column of times, which may hold floods or strengths
    calendar: Calendar | None = None  # if the rows have shipments or start dates
    group_columns: tuple[str, ...] = ()  # unused columns that may hold groups, for `fetch`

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
        if details.get("right_truncation") is not None:
            details["right_truncation"] = column(details["right_truncation"], float)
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
        """Which rows are interval- or left-censored failures."""
        return ~self.is_exact & ~self.is_censored

    @property
    def in_service(self) -> Bools:
        """Which rows are survivors that were not withdrawn."""
        return self.is_censored & ~self.withdrawn

    @property
    def is_truncated(self) -> bool:
        """Whether any row is right-truncated: listed only because it failed by some age."""
        return self.right_truncation is not None and bool(np.isfinite(self.right_truncation).any())

    @property
    def has_changing_stress(self) -> bool:
        return bool(changing(self.covariates))

    @property
    def has_own_histories(self) -> bool:
        """Whether each unit has its own stress profile, which is known only while it lived."""
        return any(c.profiles and c.profiles.ends_with_unit for c in self.covariates.values())

    @property
    def horizon(self) -> Floats:
        """`right_truncation` for every row, infinite where there is none."""
        if self.right_truncation is None:
            return np.broadcast_to(np.inf, self.lower.shape)
        return self.right_truncation

    @property
    def last_seen(self) -> Floats:
        """The age by which each unit had failed, or at which it was last seen working."""
        return np.where(self.is_censored, self.lower, self.upper)

    @property
    def rough_ages(self) -> Floats:
        """One age for each row: the middle of its interval, if it has one."""
        return np.where(self.is_censored, self.lower, self.lower / 2 + self.upper / 2)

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

    def label(self, component: int) -> str:
        """The user's name for a component, counted from 1."""
        return self.labels[component - 1] if component <= len(self.labels) else str(component)

    def component_name(self, component: int) -> str:
        """Such as `component 2`, or `component 1 (seal)` where the data name it."""
        label = self.label(component)
        return f"component {component}" + (f" ({label})" if label != str(component) else "")

    def noting(self, note: str) -> Data:
        """A copy with one more note."""
        return replace(self, notes=(*self.notes, note))

    def take(self, rows: Ints | Bools | slice) -> Data:
        """The chosen rows. The scheme described the whole table, so it is dropped."""
        taken: dict[str, Any] = {name: getattr(self, name)[rows] for name in _COLUMNS}
        if self.right_truncation is not None:
            taken["right_truncation"] = self.right_truncation[rows]
        covariates = {name: column.take(rows) for name, column in self.covariates.items()}
        return replace(self, scheme=None, warranty=None, covariates=covariates, **taken)

    def with_covariates(self, names: Iterable[str]) -> Data:
        """A copy with just these covariates. Any that were not read at first are read now."""
        names, fetch = tuple(names), self.fetch
        if names == tuple(self.covariates):
            return self
        found = {name: self.covariates[name] for name in names if name in self.covariates}
        if fetch is not None:
            found = {name: found.get(name) or fetch(name, self.row) for name in names}
        headings = (column.heading or name for name, column in found.items())
        return replace(self, covariates=found).without_caveats_about(headings)

    def without_caveats_about(self, headings: Iterable[str]) -> Data:
        """A copy without the warnings that concern only the columns with these headings."""
        known = set(map(str.casefold, headings))
        kept = (c for c in self.caveats if not c.about or set(map(str.casefold, c.about)) - known)
        return replace(self, caveats=tuple(kept))

    def without_labels(self) -> Data:
        return replace(self, component=np.zeros(len(self), dtype=np.int64), labels=())

    def followed_by(self, other: Data) -> Data:
        """These rows and then those of `other`, under this table's labels, unit and notes."""
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _COLUMNS
        }
        joined |= dict.fromkeys(["scheme", "warranty", "fetch", "right_truncation"])
        if self.is_truncated or other.is_truncated:
            joined["right_truncation"] = np.concatenate([self.horizon, other.horizon])
        covariates = {n: c.followed_by(other.covariates[n]) for n, c in self.covariates.items()}
        return replace(self, covariates=covariates, **joined)

    def columns(self) -> dict[str, Floats | Ints]:
        """The standard columns that these rows need. `status` indexes `STATUS_NAMES`."""
        columns: dict[str, Floats | Ints] = {"time": self.lower}
        if self.is_interval.any():
            upper = np.where(self.is_censored, np.nan, self.upper)
            columns = {"time_lower": self.lower, "time_upper": upper}
        columns["status"] = self.is_censored.astype(np.int8) + self.withdrawn
        if self.is_labelled:
            columns["component"] = self.component
        if (self.count != 1).any():
            columns["count"] = self.count
        if self.entry.any():
            columns["entry"] = self.entry
        if self.is_truncated:
            columns["right_truncation"] = np.where(np.isinf(self.horizon), np.nan, self.horizon)
        return columns

    def to_frame(self) -> pd.DataFrame:
        """The rows under the standard column names, with the user's own labels."""
        import pandas as pd

        columns: dict[str, Any] = dict(self.columns())
        columns["status"] = pd.Categorical.from_codes(columns["status"], STATUS_NAMES)
        if self.is_labelled:
            most = max(len(self.labels), int(self.component.max()))
            names = [self.label(j + 1) for j in range(most)]
            columns["component"] = pd.Categorical.from_codes(self.component - 1, names)
        columns |= {name: column.shown() for name, column in as_written(self.covariates).items()}
        return pd.DataFrame(columns)

    def describe(self) -> str:
        """The counts in one line, such as `153 units: 88 failed, 65 censored`."""

        def among(rows: Bools, what: str) -> str:
            return f" ({self.count[rows].sum():,} {what})" if rows.any() else ""

        parts = [
            f"{counted(self.units, 'unit')}: "
            f"{self.failed:,} failed{among(self.is_interval, 'within intervals')}, "
            f"{self.censored:,} censored{among(self.withdrawn, 'withdrawn')}"
        ]
        if self.is_labelled:
            parts.append(f"{self.count[self.component > 0].sum():,} labelled")
        if self.entry.any():
            parts.append(f"{self.count[self.entry > 0].sum():,} entered late")
        if self.is_truncated:
            parts.append(f"{self.count[np.isfinite(self.horizon)].sum():,} right-truncated")
        if self.unit:
            parts.append(f"times in {self.unit}")
        return "; ".join(parts)

    def __repr__(self) -> str:
        scheme = f"; {self.scheme}" if self.scheme else ""
        return f"<Data from {self.source}: {self.describe()}{scheme}>"
