"""Could a column hold the times, other ages of the same units, or the times' unit?"""

import numpy as np

from lifemix.arrays import Floats
from lifemix.reading import dates, hints, names
from lifemix.reading.columns import Cells, Doubt
from lifemix.reading.contents import holds_ranges, holds_readings, holds_units, is_dated
from lifemix.reading.doubts.sample import Sample, Unused
from lifemix.reading.guesses import with_earlier_age
from lifemix.reading.options import DATE_ORDERS
from lifemix.reading.units import seconds_in, unit_named

_UNLIKELY = 0.05  # as a chance
_NEGLIGIBLE = 0.2  # of the median time: ages below it hardly change a fit
_NEAR = 5  # times as long: a limit this close to the data has probably cut them off
_OLDEST_PERSON = 110


def _kinds(values: Floats) -> int:
    return np.unique(values[~np.isnan(values)]).size


def _chance_of_order(below: Floats, above: Floats) -> float:
    """The chance that each of `below` stays under its partner when they are paired at random."""
    choices = np.searchsorted(np.sort(below), np.sort(above), side="right") - np.arange(below.size)
    return float(np.prod(choices.clip(min=0) / np.arange(below.size, 0, -1)))


def as_other_time(sample: Sample, unused: Unused) -> Doubt | None:
    name, column = unused.name, unused.column
    if holds_ranges(column) and not sample.is_stated("time") and len(unused.levels) > 2:
        chosen = sample.roles.get("time")
        guess = {"time_lower": column, "time_upper": column}
        is_open = chosen and not hints.names_a_time(chosen.name)
        return unused.may("hold intervals of time", guess, is_likely=True) if is_open else None
    is_index = column.is_index and name == "index"
    values = unused.values if is_index or not unused.is_descriptive else None
    if values is None or np.nanmin(values) < 0 or _kinds(values) < min(3, values.size):
        return None
    chosen = sample.roles.get("time")
    if chosen is None:
        is_rising = values.size > 2 and (np.diff(values) > 0).all()
        are_counts = sample.is_tallied and "time_upper" not in sample.roles
        if are_counts and is_rising and not (sample.times % 1).any():
            is_likely = not sample.numbers_the_rows(values)
            could = "hold the times at which the rest are counts"
            return unused.may(could, {"time": column}, is_likely=is_likely)
        return None
    if sample.repeats_the_time(values) or sample.is_one_of_two_readings(unused):
        return None
    is_alike = 1 / 3 < np.nanmedian(values) / np.median(sample.times) < 3
    is_chosen = sample.is_stated("time") and chosen.name
    if is_alike and len(sample.roles) == 1 and sample.lacks_status and not (is_chosen or is_index):
        is_varied = _kinds(values) > int(np.count_nonzero(~unused.blank)) / 2
        if is_varied and not unused.holds_years and not hints.says(hints.AGE, chosen.name):
            return unused.may("hold times too", {"time": "all"}, may_be=("layout",))
    if "time" in sample.options.columns or unused.holds_years or sample.numbers_the_rows(values):
        return None
    is_timed = hints.names_a_time(name)
    if hints.says(hints.AGE, chosen.name) and sample.times.max() <= _OLDEST_PERSON:
        is_code = bool(np.nanmax(values) <= 5) and unused.whole_numbers is not None
        is_possible, is_likely = is_timed or not is_code, is_timed
    elif is_index or hints.says(hints.NOT_A_LIFE, chosen.name):
        is_possible = is_likely = not (is_index and hints.names_a_time(chosen.name))
    elif hints.says(hints.CALENDAR, chosen.name) and not sample.is_tallied:  # such as `Year`
        is_possible = _kinds(values) > 1.5 * _kinds(sample.times) and not unused.blank.any()
        is_likely = bool(((sample.times >= 1900) & (sample.times <= 2100)).all())
        is_possible |= is_timed and names.name_key(name) != "age" and _kinds(values) > 4
    else:
        # `Week` and `Month` belong to a calendar, and a few dwell times are settings.
        is_calendar = hints.says(hints.CALENDAR, name) and bool(np.nanmax(values) <= 99)
        is_varied = _kinds(values) >= min(5, values.size) and bool(unused.blank.mean() < 0.1)
        is_age = hints.says(hints.AGE, name) and bool(np.nanmax(values) <= _OLDEST_PERSON)
        is_possible, is_likely = is_timed and is_varied and not (is_calendar or is_age), False
        is_possible &= "time" in names.roles_named(name) or not sample.is_stated("time")
    could = f"hold the times, which were taken from {chosen}"
    doubt = unused.may(could, {"time": column}, is_likely=is_likely, kept={"time": chosen})
    return doubt if is_possible else None


def as_earlier_age(sample: Sample, unused: Unused) -> Doubt | None:
    """Never above the time: an entry age, the start of an interval, or a meter's first reading."""
    name, column, times = unused.name, unused.column, sample.times
    is_previous = "time_lower" in names.roles_named(name)
    is_opening = hints.says(hints.OPENING, name) or is_previous
    is_count = hints.names_a_count(name) or hints.says(hints.OCCURRENCES, name)
    is_measure = unused.is_descriptive and not names.is_identifier(name)
    if "time" in sample.roles and names.bracketed(name) and len(unused.levels) == 1:  # a proof load
        is_measure &= names.bracketed(name) != names.bracketed(sample.roles["time"].name)
    if is_measure or is_count or not sample.roles.keys() & {"time", "time_upper"}:
        return None
    if unused.values is None or (sample.numbers_the_rows(unused.values) and not is_opening):
        return None
    values = np.nan_to_num(unused.values)
    if values.min() < 0 or (values > times).any() or not ((values > 0) & (values < times)).any():
        return None
    if not is_opening and (sample.is_tallied or sample.repeats_the_time(values)):
        return None
    if np.array_equal(values, sample.rows.entry) or sample.is_one_of_two_readings(unused):
        return None
    time = (
        sample.roles["time"] if sample.has_one_time and "time_lower" not in sample.roles else None
    )
    are_readouts = bool(time and np.isin(values, [0, *times]).all() and _kinds(values) > 2)
    chance = _chance_of_order(values, times)
    if names.is_identifier(name) and (chance > _UNLIKELY or sample.is_sorted):
        return None
    is_linked = chance < _UNLIKELY
    is_large = values.max() >= _NEGLIGIBLE * np.median(times)
    is_varied = _kinds(values) > min(4, values.size - 1) or (values == 0).any()
    is_varied = is_linked or (is_varied and names.name_key(name) != "age")
    # One age for all matters, however small, if failures begin soon after it: a burn-in.
    is_constant = _kinds(values) == 1 and values[0] > times.min() / _NEAR
    is_constant |= _kinds(values) == 1 and hints.cost_of_name(name, "entry") < 0
    takes_entry = "entry" not in sample.roles and not sample.options.closes("entry")
    if not (
        is_opening or are_readouts or (takes_entry and (is_constant or (is_large and is_varied)))
    ):
        return None
    guesses = with_earlier_age(column, time) if time and not is_constant else [{"entry": column}]
    is_plain = is_previous and time and (are_readouts or hints.says(hints.INSPECTION, time.name))
    doubt = unused.may(
        "hold an earlier age of each unit: it is never above the time",
        *(guess for guess in guesses if takes_entry or "entry" not in guess),
        is_likely=(is_opening and not is_previous) or (are_readouts and is_linked),
        plain_role="time_lower" if is_plain else None,
    )
    return doubt if doubt.guesses else None


def as_later_age(sample: Sample, unused: Unused) -> Doubt | None:
    """Never below the time: the end of an interval, a meter's last reading, or a horizon."""
    column, times, time = unused.column, sample.times, sample.roles.get("time")
    if unused.is_descriptive or time is None or not sample.has_one_time or sample.is_tallied:
        return None
    values = unused.values
    if values is None or sample.rows.is_truncated or sample.is_one_of_two_readings(unused):
        return None
    if (values < times).any() or not (values > times).any():
        return None
    filled = ~np.isnan(values)
    units = {unit_named(names.unit_of(c.name) or "") for c in (column, time)} - {None}
    if _kinds(values) == 1 and filled.all() and len(units) < 2 and not sample.has_survivors:
        is_named = hints.cost_of_name(column.name, "right_truncation") < 0
        could = "be the age by which a unit had to fail to be listed"
        is_limit = is_named or (values[0] < _NEAR * times.max() and not unused.holds_years)
        is_limit &= not (sample.options.closes("right_truncation") or sample.options.has_scheme)
        return unused.may(could, {"right_truncation": column}) if is_limit else None
    is_near = np.median(values[filled] / times[filled]) < 10 and _kinds(values) > 2
    is_near &= not sample.repeats_the_time(values)
    if unused.holds_years or len(units) > 1 or not is_near:
        return None
    is_linked = _chance_of_order(times[filled], values[filled]) < _UNLIKELY
    marks_failures = not filled.all() and (sample.lacks_status or (filled == sample.failed).all())
    if not (marks_failures or is_linked or not sample.has_survivors):
        return None
    guesses = [{"start": time, "end": column}]
    if not sample.has_survivors:
        guesses += [{"right_truncation": column}]
    if marks_failures or not sample.has_survivors:
        guesses += [{"time_lower": time, "time_upper": column}]
    could = "hold a later age of each unit: it is never below the time"
    return unused.may(could, *guesses, is_likely=bool(marks_failures and is_linked))


def as_unit(sample: Sample, unused: Unused) -> Doubt | None:
    column, time = unused.column, sample.roles.get("time")
    is_named = bool(hints.UNIT.fullmatch(names.name_key(column.name)))
    if sample.roles.keys() & {"unit", "start"} or (unused.is_descriptive and not is_named):
        return None
    levels = {text: rows for text, rows in unused.levels.items() if text}
    if not 1 < len(levels) <= 4 or unused.values is not None:
        return None
    has_unit = time is not None and unit_named(names.unit_of(time.name) or "") is not None
    is_known = holds_units(column) or any(unit_named(text) and len(text) > 2 for text in levels)
    is_known = is_known or (all(map(unit_named, levels)) and max(map(len, levels)) > 1)
    medians = [np.median(sample.times[rows]) for rows in levels.values()]
    is_repeated = min(rows.sum() for rows in levels.values()) > 1
    is_the_status = all(np.ptp(sample.failed[rows] * 1) == 0 for rows in levels.values())
    is_far_apart = is_repeated and max(medians) > 6 * min(medians) and not has_unit
    if not (is_known or (is_far_apart and not (is_the_status and sample.has_survivors))):
        return None
    could = "give each row's unit of time. If so, convert the times to one unit"
    return unused.may(could, is_likely=is_named and not has_unit)


def as_further_date(sample: Sample, unused: Unused) -> Doubt | None:
    """Beside dates of start and end, another may be the true start or end, or an entry."""
    if "end" not in sample.roles or unused.is_descriptive or not unused.is_dated:
        return None
    if holds_readings(sample.roles["start"]):
        return None
    column = unused.column
    if "as_of" not in sample.roles and unused.blank[sample.failed].all():
        return unused.may("say when survivors left service", {"as_of": column})
    times = sample.times[~unused.blank]
    for order in DATE_ORDERS:
        seconds = _moments(unused.cells, order) - _moments(sample.sampled("start"), order)
        ages = seconds[~unused.blank] / seconds_in(sample.options.unit)
        if not ((ages >= 0) & (ages <= times)).all():
            continue
        is_end = np.median(ages / times) > 0.95
        if not is_end and ages.max() >= _NEGLIGIBLE * np.median(sample.times):
            start, end = sample.roles["start"], sample.roles["end"]
            guesses = [{role: column} for role in ("start", "entry", "end", "time_lower")]
            guesses = [{"start": start, "end": end} | guess for guess in guesses]
            return unused.may("matter: its dates lie between the start and the end", *guesses)
    return None


def as_other_start(sample: Sample, unused: Unused) -> Doubt | None:
    """Hours that do not grow with the span from start to end may be those of the repair."""
    time = sample.roles.get("time")
    if time is None or sample.is_stated("time") or "start" not in names.roles_named(unused.name):
        return None
    ends = [(each.column, each.cells) for each in sample.unused]
    ends += [(sample.roles["status"], sample.sampled("status"))] if "status" in sample.roles else []
    ends = [(c, cells) for c, cells in ends if "end" in names.roles_named(c.name) and is_dated(c)]
    if not ends or not unused.is_dated:
        return None
    spans = max(
        (_moments(ends[0][1], order) - _moments(unused.cells, order) for order in DATE_ORDERS),
        key=lambda seconds: int(np.sum(seconds >= 0)),
    )
    spans, times = spans[spans > 0], sample.times[spans > 0]
    if (
        spans.size < 3
        or np.corrcoef(spans.argsort().argsort(), times.argsort().argsort())[0, 1] > 0.5
    ):
        return None
    is_brief = names.unit_of(time.name) == "hours" and np.median(times * 3600 / spans) < 0.005
    if not is_brief and names.roles_named(time.name).get("time") != names.LOOSE:
        return None
    guess = {"start": unused.column, "end": ends[0][0], "ignore": time}
    return unused.may(f"start each life, since {time} does not follow it", guess)


def _moments(cells: Cells, order: str) -> Floats:
    distinct, codes = cells.distinct()
    return np.array([dates.parse_date(cell, order) for cell in distinct], dtype=float)[codes]
