"""Readout tables: times of inspection, with the failures and the units at risk or still working."""

from itertools import product

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.reading import hints
from lifemix.reading.columns import Column, Roles
from lifemix.reading.contents import is_numeric, is_summary_word, rough_values

POPULATIONS = ("at_risk", "remaining")  # counted before a readout's failures, or after them
FAILURES = ("failures", "cumulative_failures")
MOST_READOUTS = 5_000  # a longer table is a readout table only if an option says so
_MOST_COLUMNS = 12  # of numbers, since every pair of them is scored


def readout_roles(given: Roles, free: list[Column]) -> Roles:
    """The columns that count a readout table's failures and its units; none if it is not one."""
    is_stated = bool(given.keys() & {*POPULATIONS, "cumulative_failures"})
    columns = [*given.values(), *free]
    is_other = given.keys() & {"status", "count", "survivors", "start", "inspected"}
    if not is_stated and (is_other or len(columns) < 2):
        return {}
    counts = _whole_numbers(columns, [c for c in free if not hints.names_a_time(c.name)], given)

    def candidates(kinds: tuple[str, str]) -> list[tuple[str, Column]]:
        stated = [(role, given[role]) for role in kinds if role in given]
        return stated or [(r, c) for c in counts if c not in given.values() for r in kinds]

    pairs = list(product(candidates(FAILURES), candidates(POPULATIONS)))
    scored = [
        (score, {failed[0]: failed[1], units[0]: units[1]})
        for failed, units in pairs
        if failed[1] is not units[1] and (score := _score(failed, units, counts, given))
    ]
    if scored:
        roles = max(scored, key=lambda each: each[0])[1]
        if not is_stated and _is_life_table(roles, counts):
            return {}
        return _with_removals(roles, counts)
    if is_stated and not given.keys() & {*FAILURES, "remaining"}:
        raise InputError("A readout table needs its failures too. Name them with --failures.")
    if not is_stated and len(counts) == 1:  # survivors alone, from the start of the test
        ((column, left),) = counts.items()
        is_falling = left.size > 2 and left[0] > 2 and (np.diff(left) <= 0).all()
        starts = (rough_values(c)[0] for c in columns if hints.names_a_time(c.name))
        if _is_named(column, "remaining") and is_falling and 0 in starts:
            return {"remaining": column}
    return {}


def _whole_numbers(columns: list[Column], free: list[Column], given: Roles) -> dict[Column, Floats]:
    """The columns that could count units, with their numbers in the rows that are not totals."""
    stated = [given[role] for role in (*FAILURES, *POPULATIONS) if role in given]
    numeric = [column for column in free if is_numeric(column)][:_MOST_COLUMNS] + stated
    if not numeric:
        return {}
    is_aside = np.logical_and.reduce([column.blank for column in numeric])
    if numeric[1:]:
        is_aside |= columns[0].cells.where(is_summary_word)
    rows = np.flatnonzero(~is_aside)
    found = {c: np.nan_to_num(rough_values(c.take(rows)), posinf=-1) for c in numeric}
    return {c: v for c, v in found.items() if c in stated or ((v >= 0) & (v % 1 == 0)).all()}


def _is_named(column: Column, role: str) -> bool:
    """Whether the column's name suggests this role."""
    named = column.named_roles
    if role == "failures":
        is_failures = role in named or column.says(hints.FAILURE)
        return is_failures and not named.keys() & {"cumulative_failures", "survivors"}
    return role in named


def _failures_and_losses(failed: Floats, units: Floats, roles: tuple[str, str]) -> list[Floats]:
    """Each readout's failures, and the units that go missing from one readout to the next."""
    goes_on = np.diff(units) <= 0  # a rise starts another group's readouts
    if roles[0] == "cumulative_failures":
        failed = failed - np.append(0, failed[:-1] * goes_on)
    lost = -np.diff(units) - (failed[:-1] if roles[1] == "at_risk" else failed[1:])
    return [failed, lost[goes_on]]


def _score(
    failed: tuple[str, Column],
    units: tuple[str, Column],
    counts: dict[Column, Floats],
    given: Roles,
) -> tuple[float, ...] | None:
    """How well two columns serve as the failures and the units, or None if they cannot.

    Scores compare first by how well the failures explain the fall in units, and then by the names.
    """
    size = counts[units[1]]
    new, lost = _failures_and_losses(counts[failed[1]], size, (failed[0], units[0]))
    names_failures, names_units = (r in given or _is_named(c, r) for r, c in (failed, units))
    is_a_unit_a_row = new.max(initial=0) <= 1 and (np.diff(size) == -1).all()
    if (new < 0).any() or (is_a_unit_a_row and units[0] not in given):
        return None
    is_possible = (lost >= 0).all() and lost.size >= 0.6 * (size.size - 1)
    if units[0] == "at_risk":
        is_possible &= (new <= size).all()
    falls = -np.diff(size)[np.diff(size) <= 0]
    explained = int(((lost == 0) & (falls > 0)).sum())
    share = explained / max(int((falls > 0).sum()), 1)
    enough = 3 - names_failures - names_units
    enough = min(enough, 2) if size.size > 3 and not lost.any() else enough
    varies = np.unique(falls).size > 1 or names_units
    shows_it = is_possible and share >= 0.5 and explained >= enough and varies and new.max() > 0
    # `survivors` may also be those that left at each time, so their name does not settle it.
    is_plain = units[0] in given or "survivors" not in units[1].named_roles
    says_it = names_failures and names_units and is_plain
    if units[0] in given and is_possible and len(counts) == 2:
        says_it = failed[0] == "failures"
    if not (shows_it or (says_it and (is_possible or units[0] == "at_risk" or units[0] in given))):
        return None
    named = names_failures + names_units
    return bool(is_possible), share * shows_it, named, failed[0] == "failures"


def _is_life_table(roles: Roles, counts: dict[Column, Floats]) -> bool:
    """Whether the rows list single failures and survivors, so that units at risk add nothing."""
    if roles.keys() != {"failures", "at_risk"}:
        return False
    failed, units = counts[roles["failures"]], counts[roles["at_risk"]]
    left = units - failed - np.append(units[1:], 0)
    return bool(np.median(failed) <= 1) and any(
        _is_named(column, "survivors") and np.array_equal(values, left)
        for column, values in counts.items()
    )


def _with_removals(roles: Roles, counts: dict[Column, Floats]) -> Roles:
    """`roles` with the column of units removed at each readout, if it explains those missing."""
    (kind, failed), (population, units) = roles.items()
    _, lost = _failures_and_losses(counts[failed], counts[units], (kind, population))
    if population == "remaining" and lost.any():
        for column, values in counts.items():
            if column not in roles.values() and np.array_equal(values[1:], lost):
                return roles | {"survivors": column}
    return roles
