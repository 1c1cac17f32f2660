"""Merge equal rows, and add up their counts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.rows.table import Data


def run_starts(columns: Sequence[Any]) -> Ints:
    """The index at which each run of equal rows starts."""
    is_new = np.zeros(len(columns[0]), dtype=bool)
    is_new[:1] = True
    for column in columns:
        is_new[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(is_new)


def tally(values: Any, counts: Floats | Ints) -> tuple[Floats, Floats]:
    """The distinct values, rising, and the total count of each."""
    single = counts == 1  # these need only a plain sort, several times quicker than argsort
    distinct, repeats = np.unique(values[single], return_counts=True)
    if single.all():
        return distinct, repeats.astype(float)
    values, counts = np.append(distinct, values[~single]), np.append(repeats, counts[~single])
    order = np.argsort(values, kind="stable" if single.mean() > 0.5 else None)
    starts = run_starts([values[order]])
    return values[order[starts]], np.add.reduceat(counts[order].astype(float), starts)


def merged(times: Sequence[Floats], counts: Floats | Ints) -> tuple[list[Floats], Floats]:
    """`tally` for rows of one or more times, sorted by the first and then the others."""
    if len(times) == 1:
        distinct, totals = tally(times[0], counts)
        return [distinct], totals
    order = np.lexsort(times[::-1])
    starts = run_starts([time[order] for time in times])
    totals = np.add.reduceat(counts[order].astype(float), starts)
    return [time[order[starts]] for time in times], totals


def merge_identical(data: Data) -> Data:
    """`data` with rows that the likelihood cannot tell apart merged, and their counts added."""
    covariates = [column.values for column in data.covariates.values()]
    columns = (*covariates, data.horizon, data.entry, data.component, data.upper, data.lower)
    order = np.lexsort([column for column in columns if (column != column[0]).any()] or columns)
    starts = run_starts([column[order] for column in columns])
    return replace(data.take(order[starts]), count=np.add.reduceat(data.count[order], starts))
