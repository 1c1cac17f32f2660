"""Checks of whether an unused column holds times, other ages of the units, or a unit of time."""

import numpy as np

from lifemix.arrays import Floats
from lifemix.reading import dates, hints, names
from lifemix.reading.columns import Column, Doubt
from lifemix.reading.contents import holds_meter_readings, holds_ranges, holds_units
from lifemix.reading.doubts.sample import Sample, Unused
from lifemix.reading.guesses import with_earlier_age
from lifemix.reading.options import DATE_ORDERS
from lifemix.reading.units import seconds_in, unit_named

_UNLIKELY = 0.05  # the significance level at which two columns are taken to be paired
_NEGLIGIBLE = 0.2  # of the median time: ages below it hardly change a fit
_NEAR = 5  # times as long: a limit this close to the data has probably cut them off
_OLDEST_PERSON = 110  # years: an `Age` up to this may be a patient's, and not a lifetime


def _distinct(values: Floats) -> int:
    """The number of distinct values."""
    return np.unique(values[~np.isnan(values)]).size


def _chance_of_order(below: Floats, above: Floats) -> float:
    """The chance, under random pairing, that no `below` exceeds its `above`: a p-value."""
    choices = np.searchsorted(np.sort(below), np.sort(above), side="right") - np.arange(below.size)
    return float(np.prod(choices.clip(min=0) / np.arange(below.size, 0, -1)))


def as_other_time(sample: Sample, column: Unused) -> Doubt | None:
    """A doubt if the column may hold the lives, in place of the chosen column or beside it."""
    if holds_ranges(column) and not sample.is_stated("time") and len(column.levels) > 2:
        chosen = sample.roles.get("time")
        guess = {"time_lower": column, "time_upper": column}
        is_open = chosen and not hints.names_a_time(chosen.name)
        return column.may("hold intervals of time", guess, is_likely=True) if is_open else None
    is_index = column.is_index and column.name == "index"
    values = column.values if is_index or not column.is_descriptive else None
    if values is None or np.nanmin(values) < 0 or _distinct(values) < min(3, values.size):
        return None
    chosen = sample.roles.get("time")
    if chosen is None:
        is_rising = values.size > 2 and (np.diff(values) > 0).all()
        are_counts = sample.is_tallied and "time_upper" not in sample.roles
        if are_counts and is_rising and not (sample.times % 1).any():
            is_likely = not sample.numbers_the_rows(values)
            could = "hold the times at which the rest are counts"
            return column.may(could, {"time": column}, is_likely=is_likely)
        return None
    if sample.repeats_the_time(values) or sample.is_one_of_two_readings(column):
        return None
    is_alike = 1 / 3 < np.nanmedian(values) / np.median(sample.times) < 3
    is_chosen = sample.is_stated("time") and chosen.name
    if is_alike and len(sample.roles) == 1 and sample.lacks_status and not (is_chosen or is_index):
        is_varied = _distinct(values) > int(np.count_nonzero(~column.blank)) / 2
        if is_varied and not column.holds_years and not chosen.says(hints.AGE):
            return column.may("hold times too", {"time": "all"}, may_be=("layout",))
    if "time" in sample.options.columns or column.holds_years or sample.numbers_the_rows(values):
        return None
    is_timed = hints.names_a_time(column.name)
    if chosen.says(hints.AGE) and sample.times.max() <= _OLDEST_PERSON:
        is_code = bool(np.nanmax(values) <= 5) and column.whole_numbers is not None
        is_possible, is_likely = is_timed or not is_code, is_timed
    elif is_index or chosen.says(hints.NOT_A_LIFE):
        is_possible = is_likely = not (is_index and hints.names_a_time(chosen.name))
    elif chosen.says(hints.CALENDAR) and not sample.is_tallied:  # such as `Year`
        is_possible = _distinct(values) > 1.5 * _distinct(sample.times) and not column.blank.any()
        is_likely = bool(((sample.times >= 1900) & (sample.times <= 2100)).all())
        is_possible |= is_timed and column.key != "age" and _distinct(values) > 4
    else:
        # `Week` and `Month` belong to a calendar, and a few dwell times are settings.
        is_calendar = column.says(hints.CALENDAR) and bool(np.nanmax(values) <= 99)
        is_varied = _distinct(values) >= min(5, values.size) and bool(column.blank.mean() < 0.1)
        is_age = column.says(hints.AGE) and bool(np.nanmax(values) <= _OLDEST_PERSON)
        is_possible, is_likely = is_timed and is_varied and not (is_calendar or is_age), False
        is_possible &= "time" in column.named_roles or not sample.is_stated("time")
    could = f"hold the times, which were taken from {chosen}"
    doubt = column.may(could, {"time": column}, is_likely=is_likely, kept={"time": chosen})
    return doubt if is_possible else None


def as_earlier_age(sample: Sample, column: Unused) -> Doubt | None:
    """A doubt if a column never above the time may be an entry age, a lower time or a meter."""
    times = sample.times
    is_previous = "time_lower" in column.named_roles
    is_opening = column.says(hints.OPENING) or is_previous
    is_count = hints.names_a_count(column.name) or column.says(hints.OCCURRENCES)
    is_measure = column.is_descriptive and not names.is_identifier(column.name)
    # A constant in the times' own unit may be a proof load, which truncates the strengths.
    if "time" in sample.roles and names.bracketed(column.name) and len(column.levels) == 1:
        is_measure &= names.bracketed(column.name) != names.bracketed(sample.roles["time"].name)
    if is_measure or is_count or not sample.roles.keys() & {"time", "time_upper"}:
        return None
    if column.values is None or (sample.numbers_the_rows(column.values) and not is_opening):
        return None
    values = np.nan_to_num(column.values)
    if values.min() < 0 or (values > times).any() or not ((values > 0) & (values < times)).any():
        return None
    if not is_opening and (sample.is_tallied or sample.repeats_the_time(values)):
        return None
    if np.array_equal(values, sample.rows.entry) or sample.is_one_of_two_readings(column):
        return None
    is_alone = sample.has_one_time and "time_lower" not in sample.roles
    time = sample.roles["time"] if is_alone else None
    are_readouts = bool(time and np.isin(values, [0, *times]).all() and _distinct(values) > 2)
    chance = _chance_of_order(values, times)
    if names.is_identifier(column.name) and (chance > _UNLIKELY or sample.is_sorted):
        return None
    is_linked = chance < _UNLIKELY
    is_large = values.max() >= _NEGLIGIBLE * np.median(times)
    is_varied = _distinct(values) > min(4, values.size - 1) or (values == 0).any()
    is_varied = is_linked or (is_varied and column.key != "age")
    # One age for all matters, however small, if failures begin soon after it: a burn-in.
    is_constant = _distinct(values) == 1 and values[0] > times.min() / _NEAR
    is_constant |= _distinct(values) == 1 and hints.fits(column.name, "entry")
    takes_entry = "entry" not in sample.roles and not sample.options.closes("entry")
    may_be_entry = takes_entry and (is_constant or (is_large and is_varied))
    if not (is_opening or are_readouts or may_be_entry):
        return None
    guesses = with_earlier_age(column, time) if time and not is_constant else [{"entry": column}]
    is_plain = is_previous and time and (are_readouts or time.says(hints.INSPECTION))
    doubt = column.may(
        "hold an earlier age of each unit: it is never above the time",
        *(guess for guess in guesses if takes_entry or "entry" not in guess),
        is_likely=(is_opening and not is_previous) or (are_readouts and is_linked),
        plain_role="time_lower" if is_plain else None,
    )
    return doubt if doubt.guesses else None


def as_later_age(sample: Sample, column: Unused) -> Doubt | None:
    """A doubt if a column never below the time may be an upper time, a meter or a truncation."""
    times, time = sample.times, sample.roles.get("time")
    if column.is_descriptive or time is None or not sample.has_one_time or sample.is_tallied:
        return None
    values = column.values
    if values is None or sample.rows.is_truncated or sample.is_one_of_two_readings(column):
        return None
    if (values < times).any() or not (values > times).any():
        return None
    filled = ~np.isnan(values)
    units = {c.known_unit for c in (column, time)} - {None}
    if _distinct(values) == 1 and filled.all() and len(units) < 2 and not sample.has_survivors:
        is_named = hints.fits(column.name, "right_truncation")
        could = "be the age by which a unit had to fail to be listed"
        is_limit = is_named or (values[0] < _NEAR * times.max() and not column.holds_years)
        is_limit &= not (sample.options.closes("right_truncation") or sample.options.has_scheme)
        return column.may(could, {"right_truncation": column}) if is_limit else None
    is_near = np.median(values[filled] / times[filled]) < 10 and _distinct(values) > 2
    is_near &= not sample.repeats_the_time(values)
    if column.holds_years or len(units) > 1 or not is_near:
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
    return column.may(could, *guesses, is_likely=bool(marks_failures and is_linked))


def as_unit(sample: Sample, column: Unused) -> Doubt | None:
    """A doubt if the column's few words name units, or split the times into far-apart groups."""
    time = sample.roles.get("time")
    is_named = bool(hints.UNIT.fullmatch(column.key))
    if sample.roles.keys() & {"unit", "start"} or (column.is_descriptive and not is_named):
        return None
    levels = {text: rows for text, rows in column.levels.items() if text}
    if not 1 < len(levels) <= 4 or column.values is not None:
        return None
    has_unit = time is not None and time.known_unit is not None
    is_known = holds_units(column) or any(unit_named(text) and len(text) > 2 for text in levels)
    is_known = is_known or (all(map(unit_named, levels)) and max(map(len, levels)) > 1)
    medians = [np.median(sample.times[rows]) for rows in levels.values()]
    is_repeated = min(rows.sum() for rows in levels.values()) > 1
    is_the_status = sample.follows_the_status(levels)
    is_far_apart = is_repeated and max(medians) > 6 * min(medians) and not has_unit
    if not (is_known or (is_far_apart and not (is_the_status and sample.has_survivors))):
        return None
    could = "give each row's unit of time. If so, convert the times to one unit"
    return column.may(could, is_likely=is_named and not has_unit)


def as_further_date(sample: Sample, column: Unused) -> Doubt | None:
    """A doubt if a third column of dates may be the true start, end, entry or as-of date."""
    if "end" not in sample.roles or column.is_descriptive or not column.is_dated:
        return None
    start, end = sample.roles["start"], sample.roles["end"]
    if holds_meter_readings(start):
        return None
    if "as_of" not in sample.roles and column.blank[sample.failed].all():
        return column.may("say when survivors left service", {"as_of": column})
    times = sample.times[~column.blank]
    for order in DATE_ORDERS:
        seconds = _moments(column, order) - _moments(start.take(sample.places), order)
        ages = seconds[~column.blank] / seconds_in(sample.options.unit)
        if not ((ages >= 0) & (ages <= times)).all():
            continue
        is_end = np.median(ages / times) > 0.95
        if not is_end and ages.max() >= _NEGLIGIBLE * np.median(sample.times):
            roles = ("start", "entry", "end", "time_lower")
            guesses = [{"start": start, "end": end, role: column} for role in roles]
            return column.may("matter: its dates lie between the start and the end", *guesses)
    return None


def as_other_start(sample: Sample, column: Unused) -> Doubt | None:
    """A doubt if the times do not follow the span between two dates, so may be repair times."""
    time = sample.roles.get("time")
    if time is None or sample.is_stated("time") or "start" not in column.named_roles:
        return None
    status = [Unused.of(sample.roles["status"], sample.places)] if "status" in sample.roles else []
    end = next((c for c in sample.unused + status if "end" in c.named_roles and c.is_dated), None)
    if end is None or not column.is_dated:
        return None
    by_order = (_moments(end, order) - _moments(column, order) for order in DATE_ORDERS)
    spans = max(by_order, key=lambda seconds: int(np.sum(seconds >= 0)))
    spans, times = spans[spans > 0], sample.times[spans > 0]
    ranks = spans.argsort().argsort(), times.argsort().argsort()
    if spans.size < 3 or np.corrcoef(*ranks)[0, 1] > 0.5:
        return None
    is_brief = names.unit_of(time.name) == "hours" and np.median(times * 3600 / spans) < 0.005
    if not is_brief and time.named_roles.get("time") != names.LOOSE:
        return None
    guess = {"start": column, "end": end, "ignore": time}
    return column.may(f"start each life, since {time} does not follow it", guess)


def _moments(column: Column, order: str) -> Floats:
    return np.asarray(column.cells.mapped(lambda cell: dates.parse_date(cell, order)))
