"""Join the rows of each unit's history, as `--id` marks them, into one row for the unit."""

from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Bools, Ints
from lifemix.errors import InputError
from lifemix.rows.covariates import Covariate, Fetch
from lifemix.rows.profiles import Profiles
from lifemix.rows.table import Data
from lifemix.words import counted, number_text

_SAME_AGE = 1e-9  # relative


def joined_histories(data: Data, column: str) -> Data:
    """One row for each unit named in `column`, with its changing covariates as stress profiles."""
    units = data.covariates[column]
    if (is_missing := np.isnan(units.values)).any():
        raise InputError(f"Row {data.row[is_missing][0]} has no {column}. Name its unit.")
    rows = data.take(np.lexsort([data.lower, data.entry, units.values]))
    is_first = np.diff(rows.covariates[column].values, prepend=np.nan) != 0
    _require_unbroken(rows, is_first, column)
    histories = _Histories(rows, np.flatnonzero(is_first), column, data.fetch)
    last = rows.take(histories.last)
    covariates = {name: histories.joined(each) for name, each in rows.covariates.items()}
    del covariates[column]
    note = f"{counted(len(data), 'row')} are the histories of {len(last):,} values of {column!r}."
    return replace(
        last,
        lower=np.maximum(last.lower, last.entry),
        entry=np.zeros(len(last)),
        covariates=covariates,
        fetch=histories.fetch if data.fetch else None,
        calendar=None,
    ).noting(note)


@dataclass(frozen=True, eq=False)
class _Histories:
    """Rows in counting-process form, (entry, time], grouped by unit."""

    rows: Data  # by unit, and then by age
    first: Ints  # each unit's first row
    column: str
    read: Fetch | None

    @property
    def last(self) -> Ints:
        return np.asarray(np.append(self.first[1:], len(self.rows)) - 1, dtype=np.int64)

    def joined(self, column: Covariate) -> Covariate:
        """One value for each unit, or its profile if the column changes within any."""
        sizes = self.last - self.first + 1
        if np.array_equal(column.values, column.values[self.first].repeat(sizes), equal_nan=True):
            return column.take(self.first)
        steps = self.rows.entry, column.values, self.rows.row
        names = tuple(map(_name, self.rows.covariates[self.column].take(self.first).shown()))
        profiles = replace(Profiles.of_steps(sizes, *steps, column.levels), ends_with_unit=True)
        return replace(column, values=np.arange(1.0 * sizes.size), levels=names, profiles=profiles)

    def fetch(self, name: str, rows: Ints) -> Covariate:
        assert self.read is not None
        order = np.argsort(last := self.rows.row[self.last])
        wanted = order[np.searchsorted(last[order], rows)]
        return self.joined(self.read(name, self.rows.row)).take(wanted)


def _name(value: object) -> str:
    return number_text(value) if isinstance(value, float) else str(value)


def _require_unbroken(rows: Data, is_first: Bools, column: str) -> None:
    """Check that each unit's rows run from age 0 without a gap or overlap, and fail only last."""
    before = np.roll(np.arange(len(rows)), 1)
    reached = np.where(is_first, 0.0, rows.lower[before])
    gap = np.where(np.isclose(rows.entry, reached, rtol=_SAME_AGE, atol=0), 0, rows.entry - reached)
    faults = {
        "comes after the failure in row {other}. Give a repaired or replaced unit a new name.": (
            ~is_first & ~rows.is_censored[before]
        ),
        "begins at {entry}, which leaves a gap: the stress from age 0 on is unknown. Add a row for "
        "that time.": is_first & (gap > 0),
        "begins at {entry}, which leaves a gap after row {other}, which ends at {reached}. Add a "
        "row for that time, or correct an age.": gap > 0,
        "begins at {entry}, so it overlaps row {other}, which ends at {reached}. Each row needs "
        "an entry, the age at which it begins, and a time, the age at which it ends.": gap < 0,
        "has another count than row {other}. Give units with different histories different "
        "names.": ~is_first & (rows.count != rows.count[before]),
    }
    for fault, is_wrong in faults.items():
        for i in np.flatnonzero(is_wrong)[:1]:
            unit = _name(rows.covariates[column].take(slice(i, i + 1)).shown()[0])
            ages = {"entry": number_text(rows.entry[i]), "reached": number_text(reached[i])}
            raise InputError(
                f"Row {rows.row[i]}, in the history of {column} {unit}, "
                + fault.format(other=rows.row[before[i]], **ages)
            )
