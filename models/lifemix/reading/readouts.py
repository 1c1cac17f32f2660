"""Readout tables: times of inspection, with the failures and the units at risk or still working."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.reading import hints, names
from lifemix.reading.columns import Column, Roles
from lifemix.reading.contents import is_numeric, rough_values
from lifemix.reading.footers import is_summary_word
from lifemix.reading.text import is_missing

POPULATIONS = ("at_risk", "remaining")  # counted before a readout's failures, or after them
FAILURES = ("failures", "cumulative_failures")
MOST_READOUTS = 5_000
_MOST_COLUMNS = 12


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
        return (
            {} if not is_stated and _is_life_table(roles, counts) else _with_removals(roles, counts)
        )
    if is_stated and not given.keys() & set(FAILURES):
        if "remaining" not in given:
            raise InputError("A readout table needs its failures too. Name them with --failures.")
    elif not is_stated:
        for column in counts:  # survivors alone, from the start of the test
            is_falling = (np.diff(counts[column]) <= 0).all() and counts[column].size > 2
            if len(counts) == 1 and _is_named(column, "remaining") and is_falling:
                return (
                    {"remaining": column} if counts[column][0] > 2 and _starts_at_0(columns) else {}
                )
    return {}


def _starts_at_0(columns: list[Column]) -> bool:
    return any(hints.names_a_time(c.name) and rough_values(c)[0] == 0 for c in columns)


def _whole_numbers(columns: list[Column], free: list[Column], given: Roles) -> dict[Column, Floats]:
    stated = [given[role] for role in (*FAILURES, *POPULATIONS) if role in given]
    numeric = [column for column in free if is_numeric(column)][:_MOST_COLUMNS] + stated
    if not numeric:
        return {}
    is_aside = np.logical_and.reduce([column.cells.where(is_missing) for column in numeric])
    if numeric[1:]:
        is_aside |= columns[0].cells.where(is_summary_word)
    rows = np.flatnonzero(~is_aside)
    found = {
        column: np.nan_to_num(
            rough_values(replace(column, cells=column.cells.take(rows))), posinf=-1
        )
        for column in numeric
    }
    return {c: v for c, v in found.items() if c in stated or ((v >= 0) & (v % 1 == 0)).all()}


def _is_named(column: Column, role: str) -> bool:
    named = names.roles_named(column.name)
    if role == "failures":
        is_failures = role in named or hints.says(hints.FAILURE, column.name)
        return is_failures and not named.keys() & {"cumulative_failures", "survivors"}
    return role in named


def _chain(failed: Floats, units: Floats, roles: tuple[str, str]) -> Iterator[Floats]:
    """Each readout's failures, and the units that go missing from one readout to the next."""
    goes_on = np.diff(units) <= 0  # a rise starts another group's readouts
    if roles[0] == "cumulative_failures":
        failed = failed - np.append(0, failed[:-1] * goes_on)
    yield failed
    yield (-np.diff(units) - (failed[:-1] if roles[1] == "at_risk" else failed[1:]))[goes_on]


def _score(
    failed: tuple[str, Column],
    units: tuple[str, Column],
    counts: dict[Column, Floats],
    given: Roles,
) -> tuple[float, ...] | None:
    """How well the failures explain the fall in units, and then how well the names agree."""
    size = counts[units[1]]
    new, lost = _chain(counts[failed[1]], size, (failed[0], units[0]))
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
    is_plain = units[0] in given or "survivors" not in names.roles_named(units[1].name)
    says_it = names_failures and names_units and is_plain
    if units[0] in given and is_possible and len(counts) == 2:
        says_it = failed[0] == "failures"
    if not (shows_it or (says_it and (is_possible or units[0] == "at_risk" or units[0] in given))):
        return None
    return (
        bool(is_possible),
        share * shows_it,
        names_failures + names_units,
        failed[0] == "failures",
    )


def _is_life_table(roles: Roles, counts: dict[Column, Floats]) -> bool:
    """Single failures and survivors at their own times, with the units at risk for show."""
    if roles.keys() != {"failures", "at_risk"}:
        return False
    failed, units = counts[roles["failures"]], counts[roles["at_risk"]]
    left = units - failed - np.append(units[1:], 0)
    return bool(np.median(failed) <= 1) and any(
        _is_named(column, "survivors") and np.array_equal(values, left)
        for column, values in counts.items()
    )


def _with_removals(roles: Roles, counts: dict[Column, Floats]) -> Roles:
    """With the column of units taken off at each readout, if those remaining are net of them."""
    (kind, failed), (population, units) = roles.items()
    _, lost = _chain(counts[failed], counts[units], (kind, population))
    if population == "remaining" and lost.any():
        for column, values in counts.items():
            if column not in roles.values() and np.array_equal(values[1:], lost):
                return roles | {"survivors": column}
    return roles
