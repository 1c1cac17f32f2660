"""Two columns of numbers that could each be the time, or could give it between them."""

from dataclasses import replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError
from lifemix.reading import hints, names
from lifemix.reading.columns import Column, Roles
from lifemix.reading.contents import holds_readings, rough_values
from lifemix.reading.text import listed
from lifemix.reading.units import unit_named
from lifemix.rows.periods import in_sequence

_ROWS_COMPARED = 2_000


def _top(column: Column) -> Floats:
    rows = np.arange(min(len(column.cells), _ROWS_COMPARED))
    return rough_values(replace(column, cells=column.cells.take(rows)))


def _is_ordered(first: Floats, second: Floats) -> bool:
    return bool((first < second).any() and not (first > second).any())


def opening_and_closing(free: list[Column]) -> Roles:
    """The roles of a reading when a unit came and one when it went, if they are what give lives."""
    numeric = [
        column
        for column in free
        if not hints.describes_the_unit(column.name)
        and not names.roles_named(column.name).keys() & {"entry", "at_risk"}
        and any(hints.says(w, column.name) for w in (hints.OPENING, hints.CLOSING, hints.PRESENT))
        and holds_readings(column)
        and not set(column.sample) <= {"0", "1"}
    ]
    opening = [column for column in numeric if hints.says(hints.OPENING, column.name)]
    present = [column for column in numeric if hints.says(hints.PRESENT, column.name)]
    closing = [column for column in numeric if column not in opening + present] or present
    if len(opening) != 1 or len(closing) != 1 or opening == closing:
        return {}
    first, second = opening[0], closing[0]
    before, after = _top(first), _top(second)
    for column in free:
        rank = names.roles_named(column.name).get("time", names.LOOSE)
        is_life = rank < names.LOOSE and names.name_key(column.name) != "age"
        if is_life and column not in numeric and holds_readings(column):
            return {}
    if np.mean(before > after) > 0.1 or not (before < after).any():
        return {}
    is_meter = any(hints.says(hints.METER, column.name) for column in (first, second))
    if is_meter:
        now = {"as_of": present[0]} if present and present != closing else {}
        return {"start": first, "end": second} | now
    keys = [names.name_key(column.name).replace(" ", "") for column in (first, second)]
    if keys in (["start", "stop"], ["tstart", "tstop"]) and (before == 0).any():
        return {"entry": first, "time": second}  # as R's survival package has them
    raise _two_readings(first, second)


def _two_readings(first: Column, second: Column) -> InputError:
    a, b = first.typed, second.typed
    return InputError(
        f"Columns {first.title} and {second.title} hold numbers that could mean several things. "
        f"Give --start {a} --end {b} if a life is the difference of two meter readings; "
        f"--time-lower {a} --time-upper {b} if each unit failed between these ages; "
        f"--entry {a} --time {b} if each was watched from one age to the other; "
        f"--time {a} --right-truncation {b} if each is listed only because it failed by the "
        "second; or, if one column alone holds the lives, choose it with --time."
    )


def several_times(found: list[Column], has_commas: bool) -> InputError:
    """The question to ask, with every reading that the numbers allow."""
    titles = listed(f"{c.title} (number {c.number})" if c.name else c.title for c in found)
    periods = in_sequence([column.name for column in found])
    if periods and "{}" not in periods[0].kind:
        return InputError(
            f"Columns {titles} name periods, but the table is not laid out as a warranty table. "
            "Give each shipment a row: its period, its size, then its returns in each period, "
            "with empty cells before its first. Or name a column of lives with --time."
        )
    choices = ["If one holds the lives, choose it with --time, by name or number."]
    values = [_top(column) for column in found[:20]]
    is_headless = not any(column.name for column in found)
    if len(found) == 2:
        (a, b), (x, y) = found, values
        if not is_headless and (_is_ordered(x, y) or _is_ordered(y, x)):
            first, second = (a, b) if _is_ordered(x, y) else (b, a)
            units = {unit_named(names.unit_of(column.name) or "") for column in found} - {None}
            is_near = bool((np.minimum(x, y) > np.maximum(x, y) / 3).any())
            if (
                is_near
                and len(units) < 2
                and not any(hints.describes_the_unit(c.name) for c in found)
            ):
                return _two_readings(first, second)
        if np.isnan(x).any() or np.isnan(y).any():
            choices.append(
                f"If one lists failures and the other survivors, give --failures {a.typed} "
                f"--survivors {b.typed}, or the other way round."
            )
    if is_headless or len({names.unit_of(column.name) for column in found}) == 1:
        choices.insert(
            0 if is_headless else len(choices), "If every cell is a life, give --time all."
        )
    if is_headless and has_commas:
        choices.insert(0, "If the commas are decimal marks, give --decimal ','.")
    return InputError(f"Several columns could hold the times: {titles}. {' '.join(choices)}")
