"""Could a column count units?"""

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.reading import hints, names
from lifemix.reading.doubts.evidence import ColumnDoubt, Leftover, Scene
from lifemix.reading.numbers import is_number


def as_count(scene: Scene, leftover: Leftover) -> ColumnDoubt | None:
    name, column = leftover.name, leftover.column
    is_named = hints.names_a_count(name)
    is_other = leftover.is_descriptive or hints.says(hints.OCCURRENCES, name)
    is_other = hints.names_a_time(name) or (is_other and not is_named)
    if not column.mostly(is_number):
        return None
    values = leftover.whole_numbers
    if values is None or leftover.holds_years or scene.numbers_the_rows(values):
        return None
    counts = np.nan_to_num(values, nan=1)
    if (counts == 1).all() or (counts == 0).all():
        return None
    if scene.is_tallied or "count" in scene.roles:
        return None if is_other else _as_further_tally(scene, leftover, np.nan_to_num(values))
    if scene.options.closes("count"):
        return None
    could = "count the units in each row"
    advice = f"If it counts them, give --count {column.typed}."
    is_grouped = _are_groups_of_survivors(counts, ~scene.failed)
    if is_other:  # no name outweighs such contents
        is_repeated = np.unique(counts).size < counts.size and counts.min() <= 2
        return ColumnDoubt(column, could, advice) if is_grouped and is_repeated else None
    is_plain = is_named and (is_grouped or hints.says(hints.THINGS, name))
    if is_plain and counts.min() > 0 and not hints.says(hints.FAILURE, name):
        return ColumnDoubt(column, could, advice, is_likely=True, plain_role="count")
    on_grid = _is_on_a_grid(scene)
    if not (
        is_named or is_grouped or on_grid or _look_like_counts(scene, counts, hints.is_plural(name))
    ):
        return None
    if (on_grid or counts.min() == 0) and (scene.lacks_status or "time_upper" in scene.roles):
        advice += _tally_advice(scene, leftover, counts)
    is_cumulative = "cumulative_failures" in names.roles_named(name)
    return ColumnDoubt(
        column, could, advice, is_grouped or (on_grid and (is_named or is_cumulative))
    )


def _are_groups_of_survivors(counts: Floats, survived: Bools) -> bool:
    """Failures come in ones and twos, and survivors in crowds."""
    failures, survivors = counts[~survived], counts[survived]
    if failures.size < 2 or not survivors.size or failures.min() < 1 or np.median(failures) > 8:
        return False
    is_clear = np.mean(survivors[:, None] > failures) >= 0.85 or (failures == 1).all()
    return bool(is_clear and survivors.mean() >= 3 * failures.mean() and survivors.max() > 4)


def _has_alike_rows(scene: Scene) -> bool:
    """Whoever counts units gives alike ones a single row, unless another column parts them."""
    rows = scene.rows
    parts = [
        each.cells.distinct()[1]
        for each in scene.leftovers
        if each.is_descriptive and len(each.levels) <= len(rows) / 3
    ]
    alike = np.column_stack([rows.lower, rows.upper, rows.component, rows.entry, *parts])
    return len(set(map(tuple, alike.tolist()))) < 0.9 * len(rows)


def _is_on_a_grid(scene: Scene) -> bool:
    """Whether the rows look like a table by age, one row to a time, and not like single units."""
    times = np.unique(scene.times)
    if times.size < 3 or _has_alike_rows(scene):
        return False
    if scene.rows.is_interval.any():
        return bool(np.isin(scene.rows.lower[scene.rows.is_interval], [0, *times]).all())
    steps = np.diff(times)
    is_sorted = np.mean(np.diff(scene.times) < 0) <= 0.2
    is_regular = np.mean(np.isclose(steps, np.median(steps))) >= 0.6
    is_round = not (times % 1).any() and np.gcd.reduce(times.clip(max=2**53).astype(np.int64)) >= 4
    return bool(is_sorted and (is_regular or (is_round and times.size <= 15)))


def _are_coarse(scene: Scene) -> bool:
    times = np.unique(scene.times[scene.failed])
    if scene.rows.is_interval.any() or times.size < 2:
        return times.size > 1
    steps = times / np.diff(times).min()
    return bool(np.allclose(steps, steps.round()) and steps[-1] <= 3 * times.size)


def _look_like_counts(scene: Scene, counts: Floats, is_plural: bool) -> bool:
    """Small numbers of many sizes, or mostly ones. A code uses a few numbers evenly."""
    kinds, top = np.unique(counts).size, counts.max()
    is_mostly_ones = np.mean(counts == 1) >= (0.75 if top == 2 else 0.5)
    is_spread = top > 5 and 4 <= kinds < counts.size and counts.min() <= 5
    is_small = np.median(counts) <= max(10, float(top) / 3)
    # Crowds do not fail at one instant, so large numbers need coarse times.
    could_be_crowds = kinds > 4 and top > 3 * counts.min() and (is_plural or _are_coarse(scene))
    is_like = counts.min() > 0 and (is_mostly_ones or (is_spread and is_small) or could_be_crowds)
    return bool(is_like and not _has_alike_rows(scene))


def _tally_advice(scene: Scene, leftover: Leftover, counts: Floats) -> str:
    mine = leftover.column.typed
    for other in scene.leftovers:
        if other is not leftover and not other.is_descriptive and other.whole_numbers is not None:
            pair = [mine, other.column.typed]
            failures, rest = pair if counts.sum() <= np.nansum(other.whole_numbers) else pair[::-1]
            return f" {_readout_advice(scene, failures, rest)} Swap the two if need be."
    if (np.diff(counts) >= 0).all():
        return f" If it adds up the failures so far, give --cumulative-failures {mine}."
    if (np.diff(counts) <= 0).all():
        return f" If it counts the units still working, give --remaining {mine}."
    return ""


def _readout_advice(scene: Scene, failures: str, other: str) -> str:
    time = f"--time {scene.roles['time'].typed} " if "time" in scene.roles else ""
    return (
        f"If {failures} counts failures, give {time}--failures {failures} with one of these: "
        f"--survivors {other} for units that left at each time, --at-risk {other} for those on "
        f"test before each readout or at the start, --remaining {other} for those still working "
        "after each."
    )


def _as_further_tally(scene: Scene, leftover: Leftover, values: Floats) -> ColumnDoubt | None:
    """Beside a count of failures, more whole numbers may be survivors or units at risk."""
    roles, column = scene.roles, leftover.column
    failures = scene.rows.count * scene.failed
    if np.array_equal(np.diff(values), failures[1:]) or np.array_equal(values, failures):
        return None
    is_falling = bool((np.diff(values) <= 0).all())
    if "count" in roles:
        is_named = hints.names_a_count(column.name) or bool(names.roles_named(column.name))
        could_hold_them = is_falling and values[0] >= failures.sum()
        is_like = is_named or could_hold_them or (values == 0).any() or _is_on_a_grid(scene)
        if scene.has_survivors or not is_like or (np.ptp(values) == 0 and not could_hold_them):
            return None
        advice = _readout_advice(scene, roles["count"].typed, column.typed)
        is_likely = is_named or (could_hold_them and np.unique(values).size > 3)
        return ColumnDoubt(column, "count units that did not fail", advice, bool(is_likely))
    is_complete = bool(roles.keys() & {"at_risk", "remaining"})
    if is_complete and not hints.says(hints.FAILURE, column.name):
        return None
    is_implied = is_falling and "survivors" in roles and values[0] <= scene.units
    if is_implied or not roles.keys() & {"time", "time_upper"}:
        return None
    if not is_complete and "survivors" not in roles and "failures" in roles:
        advice = _readout_advice(scene, roles["failures"].typed, column.typed)
    elif "cumulative_failures" in roles and not is_complete:
        advice = f"If they are on test before each readout, add --at-risk {column.typed}."
    elif np.ptp(values) == 0:
        return None
    else:
        advice = "If it does, add its numbers to the failures or to the survivors."
    return ColumnDoubt(column, "count further units", advice)


def as_share(scene: Scene, leftover: Leftover) -> ColumnDoubt | None:
    """Beside regular times and no status, a steady rise or fall is a curve, and no row a unit."""
    values = leftover.values
    if values is None or not scene.lacks_status or "count" in scene.roles or values.size < 4:
        return None
    if leftover.whole_numbers is not None and not leftover.is_descriptive:
        return None  # it may count units
    steps = np.diff(values)
    is_steady = ((steps >= 0).all() or (steps <= 0).all()) and np.mean(steps != 0) > 0.5
    if not is_steady or values.min() < 0 or values.max() > 100 or np.ptp(steps) < 1e-9:
        return None
    if not _is_on_a_grid(scene) or scene.repeats_the_time(values):
        return None
    advice = (
        "If it is, lifemix needs the numbers of units behind it: give a column of failures and one "
        "of units at risk."
    )
    return ColumnDoubt(leftover.column, "be the share failed or surviving at each time", advice)
