"""The ways in which a column without a role could change the answer, each judged by contents."""

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats
from lifemix.reading import hints, names
from lifemix.reading.columns import Column
from lifemix.reading.contents import holds_units, says_who_failed
from lifemix.reading.evidence import Leftover, Scene, chance_of_order
from lifemix.reading.labels import says_survivor
from lifemix.reading.statuses import Status, holds_flags, status_named, typed_values
from lifemix.reading.text import listed, quoted
from lifemix.reading.units import unit_named

_MOST_STATUSES = 12
_UNLIKELY = 0.05  # as a chance
_NEGLIGIBLE = 0.2  # of the median time: ages below it hardly change a fit
_OLDEST_PERSON = 110


@dataclass(frozen=True)
class Doubt:
    column: Column
    could: str  # follows "may"
    advice: str  # whole sentences, with options to paste
    is_likely: bool = False
    plain_role: str | None = None  # if there is no doubt after all


def as_status(scene: Scene, leftover: Leftover) -> Doubt | None:
    if "status" in scene.roles:
        return _as_second_status(scene, leftover)
    if scene.is_tallied or scene.options.has_scheme or "time_upper" in scene.roles:
        return None
    column, could = leftover.column, "say which units failed"
    is_hinted = hints.says(hints.OUTCOME, leftover.name)
    failed = ~scene.rows.is_censored
    if leftover.values is None and (survivors := _surviving_words(leftover, failed)):
        advice = _status_advice(scene, leftover, survivors)
        return Doubt(column, could, advice, is_hinted or not leftover.is_descriptive)
    if not scene.lacks_status or scene.options.closes("status"):
        return None
    if leftover.is_descriptive and not is_hinted:
        return None
    levels = {text: rows for text, rows in leftover.levels.items() if (rows & failed).any()}
    if len(levels) < 2:
        return None
    if "" in levels and (leftover.is_dated or leftover.values is not None or len(levels) > 3):
        advice = (
            f"If the units with nothing there are survivors, give --status {column.typed} "
            f"--censored empty; if they are the failures, give --status {column.typed} --failed "
            "empty."
        )
        is_ending = leftover.is_dated and "end" in names.roles_named(leftover.name)
        return Doubt(column, could, advice, is_ending)
    if leftover.is_dated or not _splits(leftover, levels, is_hinted):
        return None
    stopped = _stopped_together(scene, levels)
    return Doubt(column, could, _status_advice(scene, leftover, stopped), bool(stopped))


def _splits(leftover: Leftover, levels: dict[str, Bools], is_hinted: bool) -> bool:
    """Whether it sorts the rows into a few kinds, or sets one kind apart from all the rest."""
    rows, commonest = len(leftover.cells), max(int(rows.sum()) for rows in levels.values())
    if leftover.values is not None:
        codes = leftover.values
        is_small = np.nanmax(np.abs(codes)) <= 9 and len(levels) <= 5
        is_coded = not (np.nan_to_num(codes) % 1).any() and (
            len(levels) <= 3 or is_small or is_hinted
        )
        return is_coded and commonest > 1
    if commonest < 2:
        return is_hinted
    return len(levels) <= _MOST_STATUSES or commonest >= 0.1 * rows or is_hinted


def _surviving_words(leftover: Leftover, among: Bools) -> list[str]:
    return [
        text
        for text, rows in leftover.levels.items()
        if (
            hints.sounds_like_survival(text)
            or (says_survivor(text) and not leftover.is_descriptive)
        )
        and text.lower() != "right"
        and (rows & among).any()
    ]


def _stopped_together(scene: Scene, levels: dict[str, Bools]) -> list[str]:
    """The value whose units all sit at the last time, as a test's survivors do."""
    at_last = scene.times == scene.times.max()
    found = [text for text, rows in levels.items() if rows.sum() > 1 and (rows == at_last).all()]
    return found if np.unique(scene.times).size > 2 else []


def _status_advice(scene: Scene, leftover: Leftover, survivors: list[str]) -> str:
    column = leftover.column
    start = f"--status {column.typed}"
    if column is scene.roles.get("component"):
        start += f" --component {column.typed}"
    values = [text for text in leftover.levels if text]
    has_gaps = "" in leftover.levels
    if survivors:
        rest = [text for text in values if text not in survivors]
        is_running = has_gaps and scene.rows.is_censored[leftover.blank].all()
        listing = typed_values([*survivors, *[""] * (is_running and "" not in survivors)])
        failures = f"If the failures are {listed(map(quoted, rest))}" if rest else "If none failed"
        if has_gaps and not is_running and "" not in survivors:
            return (
                f"{failures}, give {start} --censored {typed_values([*survivors, ''])}; if the "
                f"empty cells are failures too, add --failed {typed_values([*rest, ''])} and take "
                "`empty` out of --censored."
            )
        return f"{failures}, give {start} --censored {listing}; list any other survivors there too."
    if len(leftover.levels) == 2:
        options = (f"{start} --failed {typed_values([text])}" for text in leftover.levels)
        return f"If so, name the failures: give {', or '.join(options)}."
    return (
        f"If so, give {start} --censored VALUE,.. with those of its values that are not failures: "
        f"{listed(map(quoted, [*values, *['empty'] * has_gaps]), _MOST_STATUSES)}."
    )


def _as_second_status(scene: Scene, leftover: Leftover) -> Doubt | None:
    """A status column may be about something else, such as a ticket, while this one is it."""
    column, failed = leftover.column, ~scene.rows.is_censored
    if (
        "status" in scene.options.columns
        or leftover.is_descriptive
        or (leftover.values is not None and not holds_flags(column))
    ):
        return None
    is_named = names.roles_named(column.name).get("status", names.LOOSE) < names.LOOSE
    is_status = says_who_failed(column) or (
        holds_flags(column) and (is_named or not scene.has_survivors)
    )
    survivors = _surviving_words(leftover, failed)
    if is_status:
        is_mixed = any(len(set(failed[rows].tolist())) > 1 for rows in leftover.levels.values())
        if not is_mixed:
            return None
    elif not (survivors and hints.says(hints.OUTCOME, column.name)):
        return None
    could = f"say which units failed, and disagrees with {scene.roles['status']}"
    is_known = all(
        status_named(text) in (Status.FAILED, Status.CENSORED) for text in leftover.levels
    )
    advice = f"If it is the status, give --status {column.typed}."
    return Doubt(column, could, advice if is_known else _status_advice(scene, leftover, survivors))


def as_survivors_among_modes(scene: Scene, modes: Leftover) -> Doubt | None:
    """Without a status, a column of failure modes may be what marks the survivors."""
    options = scene.options
    if scene.is_tallied or options.has_scheme or options.labels or "status" in options.columns:
        return None
    words = _surviving_words(modes, ~scene.rows.is_censored)
    survivors = list(words)
    if words:
        survivors += [text for text in modes.levels if says_survivor(text) and text not in words]
    elif scene.lacks_status and not scene.is_stated("component"):
        gaps = (
            [""] if (modes.blank & ~scene.rows.is_censored).any() and not modes.blank.all() else []
        )
        survivors = _stopped_together(scene, modes.levels) or gaps
    if not survivors:
        return None
    advice = f"{_status_advice(scene, modes, survivors)} If it marks none, give --status none."
    return Doubt(modes.column, "mark survivors", advice, bool(words))


def as_count(scene: Scene, leftover: Leftover) -> Doubt | None:
    name, column = leftover.name, leftover.column
    is_named = hints.names_a_count(name)
    is_numbered = names.is_identifier(name) and not hints.says(hints.DESCRIPTIVE, name)
    is_other = hints.names_a_time(name) or hints.says(hints.OCCURRENCES, name)
    if is_other or (leftover.is_descriptive and not (is_named or is_numbered)):
        return None
    values = leftover.whole_numbers
    if (
        values is None
        or scene.numbers_the_rows(values)
        or (np.nan_to_num(values, nan=1) == 1).all()
    ):
        return None
    if scene.is_tallied or "count" in scene.roles:
        return None if leftover.is_descriptive else _as_further_tally(scene, leftover, values)
    if scene.options.closes("count") or (values == 0).all():
        return None
    counts = np.nan_to_num(values, nan=1)
    could, advice = (
        "count the units in each row",
        f"If it counts them, give --count {column.typed}.",
    )
    is_grouped = _are_groups_of_survivors(counts, scene.rows.is_censored)
    if is_numbered and not is_named:
        is_repeated = np.unique(counts).size < counts.size
        return Doubt(column, could, advice) if is_grouped and is_repeated else None
    is_plain = is_named and (is_grouped or hints.says(hints.THINGS, name))
    if is_plain and counts.min() > 0 and not hints.says(hints.FAILURE, name):
        return Doubt(column, could, advice, True, "count")
    on_grid = _is_on_a_grid(scene)
    if not (is_named or is_grouped or on_grid or _look_like_counts(scene, counts)):
        return None
    if on_grid and scene.lacks_status:
        advice += " " + _tally_advice(scene, leftover, counts)
    is_cumulative = "cumulative_failures" in names.roles_named(name)
    return Doubt(
        column, could, advice.strip(), is_grouped or (on_grid and (is_named or is_cumulative))
    )


def _are_groups_of_survivors(counts: Floats, survived: Bools) -> bool:
    """Failures come in ones and twos, and survivors in crowds."""
    failures, survivors = counts[~survived], counts[survived]
    if failures.size < 2 or not survivors.size or failures.min() < 1 or np.median(failures) > 8:
        return False
    larger = float(np.mean(survivors[:, None] > failures))
    is_clear = larger >= 0.85 or (failures == 1).all()
    return bool(is_clear and survivors.mean() >= 3 * failures.mean() and survivors.max() > 4)


def _has_alike_rows(scene: Scene) -> bool:
    rows = scene.rows
    alike = np.column_stack([rows.lower, rows.upper, rows.component, rows.entry])
    return len(np.unique(alike, axis=0)) < 0.9 * len(rows)


def _is_on_a_grid(scene: Scene) -> bool:
    """Whether the rows look like a table by age, one row to a time, and not like single units."""
    times = np.unique(scene.times)
    if times.size < 3 or _has_alike_rows(scene):
        return False
    if scene.rows.is_interval.any():
        return bool(np.isin(scene.rows.lower[scene.rows.is_interval], [0, *times]).all())
    steps = np.diff(times)
    is_sorted = (np.diff(scene.times) >= 0).all()
    is_regular = np.mean(np.isclose(steps, np.median(steps))) >= 0.6
    is_round = np.gcd.reduce(times.clip(max=2**53).astype(np.int64)) >= 4 and not (times % 1).any()
    return bool(is_sorted and (is_regular or (is_round and times.size <= 15)))


def _look_like_counts(scene: Scene, counts: Floats) -> bool:
    """Mostly ones with a tail of larger numbers, where a code uses its few numbers evenly."""
    if counts.min() != 1 or _has_alike_rows(scene):
        return False
    kinds, top = np.unique(counts).size, counts.max()
    is_mostly_ones = np.mean(counts == 1) >= (0.75 if top == 2 else 0.5)
    return bool(is_mostly_ones or (top > 5 and kinds < 0.8 * top and np.median(counts) <= top / 3))


def _tally_advice(scene: Scene, leftover: Leftover, counts: Floats) -> str:
    others = [
        (other.column.typed, other.whole_numbers)
        for other in scene.leftovers
        if other is not leftover and not other.is_descriptive and other.whole_numbers is not None
    ]
    mine = leftover.column.typed
    if others:
        theirs, values = others[0]
        if np.nansum(values) < counts.sum():
            mine, theirs = theirs, mine
        return _readout_advice(mine, theirs) + " Swap the two if need be."
    if (np.diff(counts) >= 0).all():
        return f"If it adds up the failures so far, give --cumulative-failures {mine}."
    if (np.diff(counts) <= 0).all():
        return f"If it counts the units still working, give --remaining {mine}."
    return ""


def _readout_advice(failures: str, other: str) -> str:
    return (
        f"If {failures} counts failures, give --failures {failures} with --survivors {other} for "
        f"units that left at each time, --at-risk {other} for those on test before each readout, "
        f"or --remaining {other} for those still working after it."
    )


def _as_further_tally(scene: Scene, leftover: Leftover, values: Floats) -> Doubt | None:
    """Beside a count of failures, more whole numbers may be survivors or units at risk."""
    roles, column = scene.roles, leftover.column
    counts = scene.rows.count * ~scene.rows.is_censored
    is_sum = np.array_equal(np.diff(values), counts[1:]) or np.array_equal(values, counts)
    if is_sum or (np.ptp(np.nan_to_num(values)) == 0 and not hints.names_a_count(column.name)):
        return None
    if "count" in roles:
        if not scene.lacks_status and scene.has_survivors:
            return None
        is_falling = (np.diff(values) <= 0).all() and (values >= counts).all()
        is_named = hints.names_a_count(column.name) or bool(names.roles_named(column.name))
        if not (is_falling or is_named or (values == 0).any() or _is_on_a_grid(scene)):
            return None
        advice = _readout_advice(roles["count"].typed, column.typed)
        is_likely = is_named or bool(is_falling and values.size > 3)
        return Doubt(column, "count units that did not fail", advice, is_likely)
    is_timed = bool(roles.keys() & {"time", "time_upper"})
    is_complete = bool(roles.keys() & {"at_risk", "remaining"})
    if not is_timed or (is_complete and not hints.says(hints.FAILURE, column.name)):
        return None
    if (np.diff(values) <= 0).all() and "survivors" in roles:
        return None  # the units at risk, which the other columns imply
    advice = "If it does, add its numbers to the failures or to the survivors."
    if "survivors" not in roles and not is_complete and "failures" in roles:
        advice = _readout_advice(roles["failures"].typed, column.typed)
    return Doubt(column, "count further units", advice)


def as_rival_time(scene: Scene, leftover: Leftover) -> Doubt | None:
    name, column = leftover.name, leftover.column
    is_index = column.is_index and name == "index"
    if ("time" in scene.options.columns and name) or (leftover.is_descriptive and not is_index):
        return None
    values = leftover.values
    if (
        values is None
        or np.nanmin(values) < 0
        or np.unique(values[~np.isnan(values)]).size < min(3, values.size)
    ):
        return None
    advice = f"If it holds the lives, give --time {column.typed}."
    if "time" not in scene.roles:
        is_rising = (np.diff(values) > 0).all() and not scene.numbers_the_rows(values)
        is_counted = (
            scene.is_tallied and "time_upper" not in scene.roles and not (scene.times % 1).any()
        )
        is_times = is_counted and is_rising and values.size > 2
        return (
            Doubt(column, "hold the times, of which the rest are counts", advice, True)
            if is_times
            else None
        )
    if scene.repeats_the_time(values) or scene.is_one_of_two_readings(leftover):
        return None
    chosen, could = scene.roles["time"], "hold the times"
    if not name and not chosen.name:
        is_alike = 1 / 3 < np.nanmedian(values) / np.median(scene.times) < 3
        advice = "If every cell is a life, give --time all."
        return Doubt(column, "hold times too", advice) if is_alike else None
    if "time" in scene.options.columns:
        return None
    is_calendar = np.nanmin(values) >= 1900 and np.nanmax(values) <= 2100
    is_timed = hints.names_a_time(name) and not is_calendar
    could += f", which were taken from {chosen}"
    advice += f" If {chosen.title} does, give --time {chosen.typed}."
    if hints.says(hints.AGE, chosen.name) and scene.times.max() <= _OLDEST_PERSON:
        is_code = np.nanmax(values) <= 5 and leftover.whole_numbers is not None
        is_rival = is_timed or not (is_code or is_calendar or scene.numbers_the_rows(values))
        return Doubt(column, could, advice, is_timed) if is_rival else None
    if is_index:
        return Doubt(column, could, advice, True) if not hints.names_a_time(chosen.name) else None
    if is_timed and not hints.says(hints.AGE, name):
        return Doubt(column, could, advice)
    is_weak = hints.describes_the_unit(chosen.name) and hints.names_a_time(chosen.name)
    return Doubt(column, could, advice, True) if is_weak else None


def as_earlier_age(scene: Scene, leftover: Leftover) -> Doubt | None:
    """Never above the time: an entry age, the start of an interval, or a meter's first reading."""
    name, column, times = leftover.name, leftover.column, scene.times
    is_opening = hints.says(hints.OPENING, name) or "time_lower" in names.roles_named(name)
    if leftover.is_descriptive or not scene.roles.keys() & {"time", "time_upper"}:
        return None
    if leftover.values is None or scene.numbers_the_rows(leftover.values):
        return None
    values = np.nan_to_num(leftover.values)
    if values.min() < 0 or (values > times).any() or not ((values > 0) & (values < times)).any():
        return None
    if scene.repeats_the_time(values) or scene.is_one_of_two_readings(leftover):
        return None
    if np.array_equal(values, scene.rows.entry) or (scene.is_tallied and not is_opening):
        return None
    is_open = scene.has_one_time and "time_lower" not in scene.roles
    are_readouts = is_open and np.isin(values, [0, *times]).all() and np.unique(values).size > 2
    is_linked = chance_of_order(values, times) < _UNLIKELY
    is_large = values.max() >= _NEGLIGIBLE * np.median(times)
    is_varied = is_linked or np.unique(values).size > min(4, values.size - 1) or (values == 0).any()
    is_age = names.name_key(name) == "age" and not is_linked
    if (
        (hints.says(hints.OCCURRENCES, name) and not is_opening)
        or hints.names_a_count(name)
        or is_age
    ):
        return None
    if not (is_opening or are_readouts or (is_large and is_varied)):
        return None
    choices = []
    if "entry" not in scene.roles and not scene.options.closes("entry"):
        choices.append(f"If each unit was watched only from that age, give --entry {column.typed}.")
    time = scene.roles.get("time")
    if time and is_open:
        choices += [
            f"If it is the last inspection that a unit passed, give --time-lower {column.typed} "
            f"--time {time.typed}.",
            f"If it is a meter's first reading, give --start {column.typed} --end {time.typed}.",
        ]
    if not choices or (len(choices) == 2 and not (is_opening or are_readouts)):
        return None
    is_previous = "time_lower" in names.roles_named(name) and time is not None and is_open
    is_plain = is_previous and time and (are_readouts or hints.says(hints.INSPECTION, time.name))
    return Doubt(
        column,
        "hold an earlier age of each unit: it is never above the time",
        " ".join(choices),
        is_likely=(is_opening and not is_previous) or bool(are_readouts and is_linked),
        plain_role="time_lower" if is_plain else None,
    )


def as_later_age(scene: Scene, leftover: Leftover) -> Doubt | None:
    """Never below the time: the end of an interval, a meter's last reading, or a horizon."""
    column, times, time = leftover.column, scene.times, scene.roles.get("time")
    if leftover.is_descriptive or time is None or not scene.has_one_time or scene.is_tallied:
        return None
    values = leftover.values
    if values is None or scene.rows.is_truncated or scene.is_one_of_two_readings(leftover):
        return None
    filled = ~np.isnan(values)
    if (values < times).any() or not (values > times).any() or scene.repeats_the_time(values):
        return None
    is_linked = chance_of_order(times[filled], values[filled]) < _UNLIKELY
    is_near = np.median(values[filled] / times[filled]) < 10 and np.unique(values[filled]).size > 2
    is_calendar = values[filled].min() >= 1900 and values[filled].max() <= 2100
    marks_failures = not filled.all() and (
        scene.lacks_status or (filled != scene.rows.is_censored).all()
    )
    is_named = hints.names_a_time(column.name) or hints.says(hints.CLOSING, column.name)
    units = {unit_named(names.unit_of(c.name) or "") for c in (column, time)} - {None}
    if is_calendar or len(units) > 1 or not is_near:
        return None
    if not (marks_failures or is_linked or (is_named and not scene.has_survivors)):
        return None
    choices = []
    if marks_failures or not scene.has_survivors:
        choices.append(
            f"If each unit failed between the two, give --time-lower {time.typed} --time-upper "
            f"{column.typed}."
        )
    if not scene.has_survivors and not scene.options.closes("right_truncation"):
        choices.append(
            "If a unit is listed only because it failed by that age, give --right-truncation "
            f"{column.typed}."
        )
    choices.append(
        f"If they are readings of a meter, give --start {time.typed} --end {column.typed}."
    )
    could = "hold a later age of each unit: it is never below the time"
    return Doubt(column, could, " ".join(choices), marks_failures and is_linked)


def as_unit(scene: Scene, leftover: Leftover) -> Doubt | None:
    column = leftover.column
    if "unit" in scene.roles or "start" in scene.roles or not 1 < len(set(column.sample)) <= 4:
        return None
    is_named = bool(hints.UNIT.fullmatch(names.name_key(column.name)))
    if any(map(str.isdigit, "".join(column.sample))) or (leftover.is_descriptive and not is_named):
        return None
    levels = [rows for text, rows in leftover.levels.items() if text]
    if len(levels) < 2 or max(rows.sum() for rows in levels) < 2:
        return None
    time = scene.roles.get("time")
    has_unit = time is not None and unit_named(names.unit_of(time.name) or "") is not None
    is_split_by_status = all(
        len(set(scene.rows.is_censored[rows].tolist())) == 1 for rows in levels
    )
    medians = [np.median(scene.times[rows]) for rows in levels]
    is_far_apart = max(medians) > 6 * min(medians) and min(rows.sum() for rows in levels) > 1
    is_far_apart &= not (is_split_by_status and scene.has_survivors)
    is_partly_known = any(unit_named(text) and len(text) > 2 for text in leftover.levels)
    if holds_units(column) or is_partly_known:
        pass
    elif has_unit or not is_far_apart:
        return None
    advice = (
        "If it does, call it `unit`, write each unit in English, such as hours or days, and take "
        "any unit out of the heading of the times."
    )
    return Doubt(column, "give each row's unit of time", advice, is_named and not has_unit)


def as_further_date(scene: Scene, leftover: Leftover) -> Doubt | None:
    """Dates for the very units that have no end date may say when those left."""
    if "end" not in scene.roles or "as_of" in scene.roles or not scene.has_survivors:
        return None
    if not leftover.is_dated or (~leftover.blank & ~scene.rows.is_censored).any():
        return None
    advice = (
        f"If it does, give --as-of {leftover.column.typed}, with the present date in the cells of "
        "units that still run."
    )
    return Doubt(leftover.column, "say when survivors left service", advice)


SUSPICIONS = (
    as_status,
    as_count,
    as_rival_time,
    as_earlier_age,
    as_later_age,
    as_unit,
    as_further_date,
)
