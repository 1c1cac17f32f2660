"""Could a column hold the times, other ages of the same units, or the times' unit?"""

import numpy as np

from lifemix.arrays import Floats
from lifemix.reading import dates, hints, names
from lifemix.reading.columns import Cells
from lifemix.reading.contents import holds_readings, holds_units, is_dated
from lifemix.reading.doubts.evidence import ColumnDoubt, Leftover, Scene
from lifemix.reading.options import DATE_ORDERS
from lifemix.reading.units import seconds_in, unit_named

_UNLIKELY = 0.05  # as a chance
_NEGLIGIBLE = 0.2  # of the median time: ages below it hardly change a fit
_OLDEST_PERSON = 110


def _kinds(values: Floats) -> int:
    return np.unique(values[~np.isnan(values)]).size


def _chance_of_order(below: Floats, above: Floats) -> float:
    """The chance that each of `below` stays under its partner when they are paired at random."""
    choices = np.searchsorted(np.sort(below), np.sort(above), side="right") - np.arange(below.size)
    return float(np.prod(choices.clip(min=0) / np.arange(below.size, 0, -1)))


def as_rival_time(scene: Scene, leftover: Leftover) -> ColumnDoubt | None:
    name, column = leftover.name, leftover.column
    is_index = column.is_index and name == "index"
    values = leftover.values if is_index or not leftover.is_descriptive else None
    if values is None or np.nanmin(values) < 0 or _kinds(values) < min(3, values.size):
        return None
    advice = f"If it holds the lives, give --time {column.typed}."
    chosen = scene.roles.get("time")
    if chosen is None:
        is_rising = values.size > 2 and (np.diff(values) > 0).all()
        are_counts = scene.is_tallied and "time_upper" not in scene.roles
        if are_counts and is_rising and not (scene.times % 1).any():
            is_likely = not scene.numbers_the_rows(values)
            return ColumnDoubt(
                column, "hold the times at which the rest are counts", advice, is_likely
            )
        return None
    if scene.repeats_the_time(values) or scene.is_one_of_two_readings(leftover):
        return None
    is_alike = 1 / 3 < np.nanmedian(values) / np.median(scene.times) < 3
    is_chosen = scene.is_stated("time") and chosen.name
    if is_alike and len(scene.roles) == 1 and scene.lacks_status and not (is_chosen or is_index):
        advice = "If every cell of the table is a life, give --time all."
        if name and chosen.name:
            advice += (
                f" If it lists survivors, give --failures {chosen.typed} --survivors "
                f"{column.typed}. If it alone holds the lives, give --time {column.typed}."
            )
        is_varied = _kinds(values) > int(np.count_nonzero(~leftover.blank)) / 2
        if is_varied and not leftover.holds_years and not hints.says(hints.AGE, chosen.name):
            return ColumnDoubt(column, "hold times too", advice)
    if "time" in scene.options.columns or leftover.holds_years or scene.numbers_the_rows(values):
        return None
    is_timed = hints.names_a_time(name)
    if hints.says(hints.AGE, chosen.name) and scene.times.max() <= _OLDEST_PERSON:
        is_code = bool(np.nanmax(values) <= 5) and leftover.whole_numbers is not None
        is_rival, is_likely = is_timed or not is_code, is_timed
    elif is_index or hints.says(hints.NOT_A_LIFE, chosen.name):
        is_rival = is_likely = not (is_index and hints.names_a_time(chosen.name))
    else:
        # `Week` and `Month` belong to a calendar, and a few dwell times are settings.
        is_calendar = hints.says(hints.CALENDAR, name) and bool(np.nanmax(values) <= 53)
        is_varied = _kinds(values) >= min(5, values.size)
        is_age = hints.says(hints.AGE, name) and bool(np.nanmax(values) <= _OLDEST_PERSON)
        is_rival, is_likely = is_timed and is_varied and not (is_calendar or is_age), False
    advice += f" If {chosen.title} does, give --time {chosen.typed}."
    could = f"hold the times, which were taken from {chosen}"
    return ColumnDoubt(column, could, advice, is_likely) if is_rival else None


def as_earlier_age(scene: Scene, leftover: Leftover) -> ColumnDoubt | None:
    """Never above the time: an entry age, the start of an interval, or a meter's first reading."""
    name, column, times = leftover.name, leftover.column, scene.times
    is_previous = "time_lower" in names.roles_named(name)
    is_opening = hints.says(hints.OPENING, name) or is_previous
    is_count = hints.names_a_count(name) or hints.says(hints.OCCURRENCES, name)
    is_measure = leftover.is_descriptive and not names.is_identifier(name)
    if is_measure or is_count or not scene.roles.keys() & {"time", "time_upper"}:
        return None
    if leftover.values is None or (scene.numbers_the_rows(leftover.values) and not is_opening):
        return None
    values = np.nan_to_num(leftover.values)
    if values.min() < 0 or (values > times).any() or not ((values > 0) & (values < times)).any():
        return None
    if not is_opening and (scene.is_tallied or scene.repeats_the_time(values)):
        return None
    if np.array_equal(values, scene.rows.entry) or scene.is_one_of_two_readings(leftover):
        return None
    time = scene.roles["time"] if scene.has_one_time and "time_lower" not in scene.roles else None
    are_readouts = bool(time and np.isin(values, [0, *times]).all() and _kinds(values) > 2)
    chance = _chance_of_order(values, times)
    if leftover.is_descriptive and (chance > _UNLIKELY or scene.is_sorted):
        return None
    is_linked = chance < _UNLIKELY
    is_large = values.max() >= _NEGLIGIBLE * np.median(times)
    is_varied = _kinds(values) > min(4, values.size - 1) or (values == 0).any()
    is_varied = is_linked or (is_varied and names.name_key(name) != "age")
    is_varied = is_varied or (_kinds(values) == 1 and values[0] > 0.7 * times.min())  # a burn-in
    takes_entry = "entry" not in scene.roles and not scene.options.closes("entry")
    if not (is_opening or are_readouts or (is_large and is_varied and takes_entry)):
        return None
    choices = [f"If each unit was watched only from that age, give --entry {column.typed}."]
    choices = choices if takes_entry else []
    if time:
        choices += [
            f"If it is the last inspection that a unit passed, give --time-lower {column.typed} "
            f"--time {time.typed}.",
            f"If it is a meter's first reading, give --start {column.typed} --end {time.typed}.",
        ]
    is_plain = is_previous and time and (are_readouts or hints.says(hints.INSPECTION, time.name))
    doubt = ColumnDoubt(
        column,
        "hold an earlier age of each unit: it is never above the time",
        " ".join(choices),
        is_likely=(is_opening and not is_previous) or (are_readouts and is_linked),
        plain_role="time_lower" if is_plain else None,
    )
    return doubt if choices else None


def as_later_age(scene: Scene, leftover: Leftover) -> ColumnDoubt | None:
    """Never below the time: the end of an interval, a meter's last reading, or a horizon."""
    column, times, time = leftover.column, scene.times, scene.roles.get("time")
    if leftover.is_descriptive or time is None or not scene.has_one_time or scene.is_tallied:
        return None
    values = leftover.values
    if values is None or scene.rows.is_truncated or scene.is_one_of_two_readings(leftover):
        return None
    if (values < times).any() or not (values > times).any() or scene.repeats_the_time(values):
        return None
    filled = ~np.isnan(values)
    units = {unit_named(names.unit_of(c.name) or "") for c in (column, time)} - {None}
    is_near = np.median(values[filled] / times[filled]) < 10 and _kinds(values) > 2
    if leftover.holds_years or len(units) > 1 or not is_near:
        return None
    is_linked = _chance_of_order(times[filled], values[filled]) < _UNLIKELY
    marks_failures = not filled.all() and (scene.lacks_status or (filled == scene.failed).all())
    if not (marks_failures or is_linked or not scene.has_survivors):
        return None
    pair = f"{time.typed} --time-upper {column.typed}"
    choices = []
    if marks_failures or not scene.has_survivors:
        choices.append(f"If each unit failed between the two, give --time-lower {pair}.")
    if not scene.has_survivors and not scene.options.closes("right_truncation"):
        choices.append(
            "If a unit is listed only because it failed by that age, give --right-truncation "
            f"{column.typed}."
        )
    choices.append(
        f"If both are a meter's readings, give --start {time.typed} --end {column.typed}."
    )
    could = "hold a later age of each unit: it is never below the time"
    return ColumnDoubt(column, could, " ".join(choices), bool(marks_failures and is_linked))


def as_unit(scene: Scene, leftover: Leftover) -> ColumnDoubt | None:
    column, time = leftover.column, scene.roles.get("time")
    is_named = bool(hints.UNIT.fullmatch(names.name_key(column.name)))
    if scene.roles.keys() & {"unit", "start"} or (leftover.is_descriptive and not is_named):
        return None
    levels = {text: rows for text, rows in leftover.levels.items() if text}
    if not 1 < len(levels) <= 4 or leftover.values is not None:
        return None
    has_unit = time is not None and unit_named(names.unit_of(time.name) or "") is not None
    is_known = holds_units(column) or any(unit_named(text) and len(text) > 2 for text in levels)
    is_known = is_known or (all(map(unit_named, levels)) and max(map(len, levels)) > 1)
    medians = [np.median(scene.times[rows]) for rows in levels.values()]
    is_repeated = min(rows.sum() for rows in levels.values()) > 1
    is_the_status = all(np.ptp(scene.failed[rows] * 1) == 0 for rows in levels.values())
    is_far_apart = is_repeated and max(medians) > 6 * min(medians) and not has_unit
    if not (is_known or (is_far_apart and not (is_the_status and scene.has_survivors))):
        return None
    advice = (
        "If it does, call it `unit`, write each unit in English, such as hours or days, and take "
        "any unit out of the heading of the times; or convert the times yourself."
    )
    return ColumnDoubt(column, "give each row's unit of time", advice, is_named and not has_unit)


def as_further_date(scene: Scene, leftover: Leftover) -> ColumnDoubt | None:
    """Beside dates of start and end, another may be the true start or end, or an entry."""
    if "end" not in scene.roles or leftover.is_descriptive or not leftover.is_dated:
        return None
    if holds_readings(scene.roles["start"]):
        return None
    column = leftover.column
    if "as_of" not in scene.roles and leftover.blank[scene.failed].all():
        advice = (
            f"If it does, give --as-of {column.typed}, with the present date in the cells of units "
            "that still run."
        )
        return ColumnDoubt(column, "say when survivors left service", advice)
    times = scene.times[~leftover.blank]
    for order in DATE_ORDERS:
        seconds = _moments(leftover.cells, order) - _moments(scene.sampled("start"), order)
        ages = seconds[~leftover.blank] / seconds_in(scene.options.unit)
        if not ((ages >= 0) & (ages <= times)).all():
            continue
        is_end = np.median(ages / times) > 0.95
        if not is_end and ages.max() >= _NEGLIGIBLE * np.median(scene.times):
            advice = (
                f"If service began then, give --start {column.typed}; if a unit was watched only "
                f"from then, --entry {column.typed}; if it failed then, --end {column.typed}; if "
                f"it last passed an inspection then, --start {scene.roles['start'].typed} "
                f"--time-lower {column.typed}."
            )
            return ColumnDoubt(
                column, "matter: its dates lie between the start and the end", advice
            )
    return None


def as_rival_dates(scene: Scene, leftover: Leftover) -> ColumnDoubt | None:
    """Hours that do not grow with the span from start to end may be those of the repair."""
    time = scene.roles.get("time")
    if time is None or scene.is_stated("time") or "start" not in names.roles_named(leftover.name):
        return None
    ends = [(each.column, each.cells) for each in scene.leftovers]
    ends += [(scene.roles["status"], scene.sampled("status"))] if "status" in scene.roles else []
    ends = [(c, cells) for c, cells in ends if "end" in names.roles_named(c.name) and is_dated(c)]
    if not ends or not leftover.is_dated:
        return None
    spans = max(
        (_moments(ends[0][1], order) - _moments(leftover.cells, order) for order in DATE_ORDERS),
        key=lambda seconds: int(np.sum(seconds >= 0)),
    )
    spans, times = spans[spans > 0], scene.times[spans > 0]
    if (
        spans.size < 3
        or np.corrcoef(spans.argsort().argsort(), times.argsort().argsort())[0, 1] > 0.5
    ):
        return None
    is_brief = names.unit_of(time.name) == "hours" and np.median(times * 3600 / spans) < 0.005
    if not is_brief and names.roles_named(time.name).get("time") != names.LOOSE:
        return None
    advice = (
        f"If lives run between the dates, give --start {leftover.column.typed} --end "
        f"{ends[0][0].typed} --ignore {time.typed}."
    )
    return ColumnDoubt(leftover.column, f"start each life, since {time} does not follow it", advice)


def _moments(cells: Cells, order: str) -> Floats:
    distinct, codes = cells.distinct()
    return np.array([dates.parse_date(cell, order) for cell in distinct], dtype=float)[codes]
