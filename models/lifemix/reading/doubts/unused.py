"""Check each column that has no role, so that none that could matter is left out silently."""

from dataclasses import replace

import numpy as np

from lifemix.arrays import Ints
from lifemix.reading import hints, names
from lifemix.reading.columns import Column, Doubt, DoubtError, Roles, Sheet
from lifemix.reading.doubts import counts, status, times
from lifemix.reading.doubts.sample import Sample, Unused
from lifemix.reading.options import ReadOptions
from lifemix.rows.table import Data

_SAMPLED = 400  # rows, in which the unused columns are examined
_RARE = 20  # further rows, with the rare values of a column that is nearly constant
_MOST_EXAMINED = 60  # columns
_GOLDEN = (5**0.5 - 1) / 2  # golden-ratio sampling cannot align with a cycle in the rows
_CHECKS = [status.as_status, counts.as_count, counts.as_share, times.as_other_start]
_CHECKS += [times.as_other_time, times.as_earlier_age, times.as_later_age, times.as_unit]
_CHECKS += [times.as_further_date]


def check_unused_columns(
    table: Sheet, spare: list[Column], roles: Roles, data: Data, options: ReadOptions
) -> Roles:
    """Examine the `spare` columns, and return a further role if one of them plainly has it.

    Otherwise a likely doubt is raised as `DoubtError`, and weaker ones are added to the table's.
    """
    modes = None if "status" in roles else roles.get("component")  # they may mark the survivors
    if not spare and not modes:
        return {}
    spare = sorted(spare, key=lambda column: hints.describes_the_unit(column.name))[:_MOST_EXAMINED]
    unknown = [c for c in spare if not hints.describes_the_unit(c.name)]
    chosen = _sampled_rows(table, unknown + ([modes] if modes else []), data)
    at = np.searchsorted(table.rows, data.row[chosen])
    sample = Sample(
        roles,
        options,
        data.take(chosen),
        [Unused.of(column, at) for column in spare],
        places=at,
        has_survivors=bool(data.upper.max() == np.inf),
        units=data.units,
    )
    with np.errstate(all="ignore"):
        doubts = [doubt for each in sample.unused if (doubt := _strongest(sample, each))]
        if modes and (doubt := status.as_survivors_among_modes(sample, Unused.of(modes, at))):
            doubts.append(doubt)
    for doubt in doubts:
        if doubt.plain_role and doubt.column and not options.closes(doubt.plain_role):
            return {doubt.plain_role: table.columns[doubt.column.number - 1]}
    timed = [d for d in doubts if d.column and hints.names_a_time(d.column.name)]
    doubts.sort(key=lambda doubt: (not doubt.is_likely, doubt not in timed))
    doubts = [replace(doubt, roles=roles) for doubt in doubts]
    if doubts and doubts[0].is_likely and not _is_settled(sample):
        raise DoubtError(doubts[0])
    table.doubts.extend(doubts)
    return {}


def _strongest(sample: Sample, unused: Unused) -> Doubt | None:
    """The column's strongest doubt, carrying the guesses of all its doubts."""
    doubts = [doubt for check in _CHECKS if (doubt := check(sample, unused))]
    doubts.sort(key=lambda doubt: (not doubt.plain_role, not doubt.is_likely))
    guesses = [guess for doubt in doubts for guess in doubt.guesses]
    may_be = tuple(kind for doubt in doubts for kind in doubt.may_be)
    return replace(doubts[0], guesses=guesses, may_be=may_be) if doubts else None


def _is_settled(sample: Sample) -> bool:
    """Whether standard names or options gave every role, and say who failed."""
    main = sample.roles.keys() & {*names.TIME_ROLES, "status", "count"}
    says_who_failed = not sample.lacks_status or sample.options.closes("status")
    return says_who_failed and all(map(sample.is_stated, main))


def _sampled_rows(table: Sheet, columns: list[Column], data: Data) -> Ints:
    """Indices into `data`, spread over the table and in its order, at most one per table row."""
    chosen = np.arange(min(len(data), _SAMPLED))
    if len(data) > _SAMPLED:
        chosen = (chosen * _GOLDEN % 1 * len(data)).astype(np.intp)
        for column in columns:
            is_sparse = len(set(column.sample)) < 2 or not column.cells[0]
            if is_sparse and (np.diff(data.row) > 0).all():
                codes = column.cells.distinct()[1]
                rare = np.flatnonzero(codes != np.bincount(codes).argmax())[:_RARE]
                places = np.searchsorted(data.row, table.rows[rare])
                chosen = np.append(chosen, places.clip(max=len(data) - 1))
    return np.asarray(chosen[np.unique(data.row[chosen], return_index=True)[1]])
