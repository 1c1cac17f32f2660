"""Account for each column that has no role: it is left out only if it cannot matter."""

from dataclasses import replace

import numpy as np

from lifemix.arrays import Ints
from lifemix.errors import InputError
from lifemix.reading import hints, names
from lifemix.reading.columns import Column, Roles, Sheet
from lifemix.reading.doubts import SUSPICIONS
from lifemix.reading.doubts.evidence import ColumnDoubt, Leftover, Scene
from lifemix.reading.doubts.status import as_survivors_among_modes
from lifemix.reading.options import ReadOptions
from lifemix.rows.table import Data

_SAMPLED = 400
_RARE = 20  # rows to add of a column that nearly always holds the same
_MOST_EXAMINED = 60
_MOST_WARNINGS = 5
_GOLDEN = (5**0.5 - 1) / 2  # steps of this share fall in with no pattern of the rows


def account_for(
    table: Sheet, spare: list[Column], roles: Roles, data: Data, options: ReadOptions
) -> Roles:
    """Further roles, where a column's meaning is plain. Otherwise asks, or warns on `table`."""
    modes = roles.get("component")
    if not spare and (modes is None or "status" in roles):
        return {}
    has_status = "status" in roles
    spare = sorted(spare, key=lambda column: hints.describes_the_unit(column.name))[:_MOST_EXAMINED]
    unknown = [c for c in spare if not hints.describes_the_unit(c.name)]
    chosen = _sample(table, unknown + ([modes] if modes and not has_status else []), data)
    at = np.searchsorted(table.rows, data.row[chosen])
    scene = Scene(
        roles,
        options,
        data.take(chosen),
        [Leftover(column, column.cells.take(at)) for column in spare],
        places=at,
        has_survivors=bool(data.upper.max() == np.inf),
        units=data.units,
    )
    with np.errstate(all="ignore"):
        doubts = [doubt for each in scene.leftovers if (doubt := _strongest(scene, each))]
        if modes and not has_status:
            doubt = as_survivors_among_modes(scene, Leftover(modes, modes.cells.take(at)))
            doubts += [doubt] if doubt else []
    for doubt in doubts:
        if doubt.plain_role and not options.closes(doubt.plain_role):
            return {doubt.plain_role: doubt.column}
    doubts.sort(key=lambda doubt: not doubt.is_likely)
    if doubts and doubts[0].is_likely and not _is_settled(scene):
        raise InputError(_message(doubts[0], roles))
    for doubt in doubts[:_MOST_WARNINGS]:
        table.warn(doubt.column, _message(doubt, roles))
    return {}


def _strongest(scene: Scene, leftover: Leftover) -> ColumnDoubt | None:
    """The strongest doubt, with the advice of the others too: the user knows which holds."""
    doubts = [doubt for suspicion in SUSPICIONS if (doubt := suspicion(scene, leftover))]
    doubts.sort(key=lambda doubt: (not doubt.plain_role, not doubt.is_likely))
    if len(doubts) < 2:
        return next(iter(doubts), None)
    return replace(doubts[0], advice=" ".join(doubt.advice for doubt in doubts))


def _is_settled(scene: Scene) -> bool:
    """Whether standard names or options gave every role, and say who failed."""
    return all(
        map(scene.is_stated, scene.roles.keys() & {*names.TIME_ROLES, "status", "count"})
    ) and (not scene.lacks_status or scene.options.closes("status"))


def _message(doubt: ColumnDoubt, roles: Roles) -> str:
    column = doubt.column
    if column in roles.values():
        return f"Column {column.title} gave the modes, but may {doubt.could}. {doubt.advice}"
    return (
        f"Column {column.title} is not used, but may {doubt.could}. {doubt.advice} If it does not "
        f"bear on the answer, give --ignore {column.typed}."
    )


def _sample(table: Sheet, columns: list[Column], data: Data) -> Ints:
    """Rows of `data` from all parts of the table, one for each of its rows and in its order."""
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
