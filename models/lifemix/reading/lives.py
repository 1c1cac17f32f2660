"""Turn each layout of times, counts or dates into bounds on the units' failure times."""

from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.reading import dates, hints
from lifemix.reading.columns import Guess, question
from lifemix.reading.fields import Fields
from lifemix.reading.numbers import parse_number
from lifemix.reading.statuses import Status
from lifemix.reading.text import quoted, rows_text, text_of
from lifemix.reading.units import DAY, seconds_in

_BEFORE_LOWER = "which is before the lower time. Correct or swap them."


@dataclass(frozen=True)
class Lives:
    """The bounds on each life, as in `Data`."""

    lower: Floats
    upper: Floats
    withdrawn: Bools | bool = False
    count: Floats | None = None
    origin: Ints | None = None  # the table's row for each life, unless they pair off in order
    fails_later: Bools | bool = False  # after the as-of date, so that its mode is not yet known


def _counted(lower: Floats, upper: Floats, failures: Floats, survivors: Floats) -> Lives:
    """Lives from counts by row: failures between the bounds, survivors at the last finite one."""
    failed, survived = np.flatnonzero(failures), np.flatnonzero(survivors)
    return Lives(
        np.append(lower[failed], np.where(np.isinf(upper), lower, upper)[survived]),
        np.append(upper[failed], np.full(survived.size, np.inf)),
        count=np.append(failures[failed], survivors[survived]),
        origin=np.append(failed, survived),
    )


def read_lives(fields: Fields) -> Lives:
    """The lives in the table, whatever its layout, with left-censored failures starting at 0."""
    lives, time = _by_layout(fields), fields.roles.get("time")
    is_exact = lives.lower == lives.upper
    if fields.options.all_failed_before or "inspected" in fields.roles:
        fields.table.note("Each failure came at some time before its row's time.")
        return replace(lives, lower=np.where(np.isinf(lives.upper), lives.lower, 0.0))
    if lives.origin is None and fields.statuses is not None:
        before = fields.has(Status.FAILED_BEFORE) & ~np.asarray(lives.fails_later)
        lives = replace(lives, lower=np.where(before, 0.0, lives.lower)) if before.any() else lives
    is_open = fields.options.rounded is None and not fields.options.has_scheme
    is_inspection = time and is_open and time.says(hints.INSPECTED)
    if time and is_inspection and is_exact.any() and is_exact[np.isfinite(lives.upper)].all():
        message = f"Column {time.title} may give when failures were found, not when they happened."
        kept: Guess = {"rounded": "nearest" if fields.options.resolution else "no"}
        fields.table.warn(message, time, {"failed_before": "all"}, kept=kept)
    return lives


def _by_layout(fields: Fields) -> Lives:
    roles = fields.roles.keys()
    if "start" in roles:
        lives = _from_meters(fields) if fields.has_meter else _from_dates(fields)
    elif roles & {"at_risk", "remaining", "cumulative_failures"}:
        return _from_readouts(fields)
    elif roles & {"failures", "survivors"}:
        return _from_tallies(fields) if roles & {"time", "time_upper"} else _from_lists(fields)
    else:
        lives = _from_bounds(fields) if "time_upper" in roles else _from_times(fields)
    _refuse_reversed_flags(fields, lives)
    return replace(lives, count=fields.counts("count") if "count" in roles else None)


def _from_times(fields: Fields) -> Lives:
    """Lives from one column of times, censored by a status or by signs such as `+` and `<`."""
    numbers = fields.times("time")
    times, before = numbers.values, numbers.less
    problem = "but each unit needs a time. Fill it in, or delete the row."
    fields.refuse(np.isnan(times), "time", problem)
    survived, withdrawn = fields.survived(numbers.more)
    clash = (numbers.more & ~survived) | (before & survived)
    fields.refuse(clash, "time", "which contradicts the row's status. Correct one of them.")
    if fields.statuses is not None:
        between = fields.has(Status.FAILED_BETWEEN)
        if "time_lower" not in fields.roles and between.any():
            problem = "but only one time. Give its ends in columns time_lower and time_upper."
            fields.refuse(between, "status", problem)
    elif survived.any():
        fields.table.note("Times marked with + or > are survivors; the rest failed.")
    else:
        _refuse_total(fields, times)
        if not (fields.options.has_scheme or fields.roles.keys() & {"failures", "survivors"}):
            fields.table.note("There is no status column, so every row is a failure.")
    lower = np.where(before, 0.0, times) if before.any() else times
    if "time_lower" in fields.roles:
        previous = np.nan_to_num(fields.unmarked("time_lower"))
        fields.refuse(previous > times, "time_lower", "which is after the row's time. Correct it.")
        lower = np.where(survived, times, previous)
        fields.table.note("Each failure lies between the row's lower time and its time.")
    return Lives(lower, np.where(survived, np.inf, times), withdrawn)


def _refuse_total(fields: Fields, times: Floats) -> None:
    """Refuse a last time that is the sum of all the others."""
    is_far_above = times.size > 6 and times[-1] > 2 * times[:-1].max()
    if is_far_above and np.isclose(times[:-1].sum(), times[-1], rtol=1e-9, atol=0):
        problem = "the sum of the rows above. If it is not a total, move it up."
        fields.refuse(np.arange(times.size) == times.size - 1, "time", problem)


def _from_bounds(fields: Fields) -> Lives:
    """Lives from columns of lower and upper times."""
    lower = fields.unmarked("time_lower", more=True)
    upper = fields.unmarked("time_upper", may_be_infinite=True)
    if "time" in fields.roles:
        times = fields.unmarked("time")
        problem = "outside the row's interval. Correct it, or choose columns with --time."
        fields.refuse((times < lower) | (times > upper), "time", problem)
        alone = np.isnan(lower) & np.isnan(upper)
        lower[alone] = upper[alone] = times[alone]
    if fields.statuses is not None:  # the one time of a left-censored unit may be in either column
        upper = np.where(fields.has(Status.FAILED_BEFORE) & np.isnan(upper), lower, upper)
    is_open = ~np.isfinite(upper)
    problem = "and no upper time either. Fill one in, or delete the row."
    fields.refuse(np.isnan(lower) & is_open, "time_lower", problem)
    lower = np.nan_to_num(lower)
    fields.refuse(upper < lower, "time_upper", _BEFORE_LOWER)
    survived, withdrawn = fields.survived(is_open)
    problem = "but the unit failed. Give the time by which it had failed, or mark it censored."
    fields.refuse(is_open & ~survived, "time_upper", problem)
    problem = "but the unit is a survivor. Empty the cell, or mark the unit failed."
    fields.refuse(survived & ~is_open & (upper > lower), "time_upper", problem)
    first, last = fields.roles["time_lower"], fields.roles["time_upper"]
    is_guessed = fields.is_guessed("time_lower") and last.key.startswith("to")
    # Inspections are shared or follow on from one another. The readings of meters do not.
    ends = np.append(lower, upper)
    if is_guessed and not survived.any() and np.unique(ends).size > max(0.9 * ends.size, 6):
        both = f"{first.title} and {last.title}"
        message = f"{both} were read as intervals, but may be a meter's readings."
        kept = {"time_lower": first, "time_upper": last}
        fields.table.warn(message, first, {"start": first, "end": last}, kept=kept)
    return Lives(lower, np.where(survived, np.inf, upper), withdrawn)


def _from_lists(fields: Fields) -> Lives:
    """Lives from a column of failure times beside a column of survivors' ages."""
    nothing = np.full(fields.table.rows.size, np.nan)
    failures, survivors = (
        fields.unmarked(role, more=role == "survivors") if role in fields.roles else nothing
        for role in ("failures", "survivors")
    )
    failed, survived = ~np.isnan(failures), ~np.isnan(survivors)
    has_gaps = any((~filled[:-1] & filled[1:]).any() for filled in (failed, survived))
    is_stated = "survivors" in fields.options.columns
    if has_gaps and is_stated and survived.all() and not (failures > survivors).any():
        fields.table.note("A row with a failure time is a failure, whatever its age now.")
        survived = ~failed
    for role in sorted(fields.roles.keys() & {"count", "entry"}):
        problem = "for both a failure and a survivor. Give each a row of its own."
        fields.refuse(failed & survived, role, problem)
    if has_gaps and "survivors" in fields.roles:
        problem = (
            "beside a failure time, and the columns do not look like two separate lists. Close "
            "the gaps if they are; otherwise keep one time in each row."
        )
        fields.refuse(failed & survived, "survivors", problem)
    if (neither := ~failed & ~survived).any():
        fields.table.note(f"Skipped {rows_text(fields.table.rows[neither])}: no time.")
    origin = np.append(np.flatnonzero(failed), np.flatnonzero(survived))
    lower = np.append(failures[failed], survivors[survived])
    upper = np.append(failures[failed], np.full(survived.sum(), np.inf))
    count = fields.counts("count")[origin] if "count" in fields.roles else None
    return Lives(lower, upper, count=count, origin=origin)


def _refuse_second_count(fields: Fields) -> None:
    if "count" in fields.roles:
        raise question(
            f"The units are counted both in {fields.roles['count']} and as failures and "
            "survivors. Give --count none, or name a status column with --status.",
            {"count": "none"},
            may_be=("tally",),
        )


def _from_tallies(fields: Fields) -> Lives:
    """Lives from a life table, which counts the failed and censored at each time or interval."""
    _refuse_second_count(fields)
    times = _from_bounds(fields) if "time_upper" in fields.roles else _from_times(fields)
    failures, survivors = (
        fields.counts(role) if role in fields.roles else np.zeros(times.lower.size)
        for role in ("failures", "survivors")
    )
    if "inspected" in fields.roles:
        survivors = fields.counts("inspected") - failures
        fields.refuse(survivors < 0, "inspected", "which is fewer than its failures. Correct it.")
    if "failures" in fields.roles:
        problem = "but no time by which they failed. Give one, or count them as survivors."
        fields.refuse(np.isinf(times.upper) & (failures > 0), "failures", problem)
    is_falling = (-np.diff(survivors) >= failures[1:]).all() and survivors[-1]
    if is_falling and survivors.size > 2 and fields.is_guessed("survivors"):
        column = fields.roles["survivors"]
        message = f"The numbers in {column} were read as units that left, but they only fall."
        others = {role: fields.roles[role] for role in fields.roles if role != "survivors"}
        fields.table.warn(message, column, others | {"remaining": column}, kept=dict(fields.roles))
    note = "Each row counts the units that failed, and those last seen working at its end."
    fields.table.note(note)
    return _counted(times.lower, times.upper, failures, survivors)


def _from_readouts(fields: Fields) -> Lives:
    """Lives from a readout table, whose failures lie between successive inspections.

    Units that go missing between two readouts are censored at the first.
    """
    roles = fields.roles
    if not roles.keys() & {"at_risk", "remaining"}:
        _refuse_second_count(fields)
    timed = "time_upper" if "time_upper" in roles else "time"
    times = fields.unmarked(timed)
    fields.refuse(np.isnan(times), timed, "but each readout needs a time. Fill it in.")
    is_first = np.append(True, np.diff(times) <= 0)  # of a group's readouts
    is_last = np.append(is_first[1:], True)

    def before(values: Floats) -> Floats:
        return np.where(is_first, 0.0, np.roll(values, 1))

    if is_first.sum() > max(1, times.size / 2):
        problem = "which is not after the row above. List the readouts in order, each once."
        fields.refuse(is_first & (np.arange(times.size) > 0), timed, problem)
    population = next((role for role in ("at_risk", "remaining") if role in roles), None)
    units: Floats = np.zeros(times.size)
    is_at_start = False
    if population:
        units, is_empty = fields.counts(population), roles[population].blank
        repeats = bool((is_first | is_empty | (units == before(units))).all())
        is_at_start = population == "at_risk" and not fields.is_guessed(population) and repeats
        problem = "but each readout needs its number of units. Fill it in."
        fields.refuse(is_empty & (is_first | (not is_at_start)), population, problem)
    if "failures" in roles:
        failures = fields.counts("failures")
    elif "cumulative_failures" in roles:
        total = fields.counts("cumulative_failures")
        failures = total - before(total)
        problem = "which is below the row above. Correct it."
        fields.refuse(failures < 0, "cumulative_failures", problem)
        if population == "remaining" and np.ptp(total + units) == 0:
            _mention_fresh_samples(fields)
    else:
        problem = "but without failures the table must start with all units at time 0."
        fields.refuse(is_first & (times > 0), timed, f"{problem} Add that row.")
        failures = np.where(is_first, 0.0, np.fmax(before(units) - units, 0.0))
    if is_at_start:
        first = np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
        earlier = np.cumsum(failures) - failures
        units = units[first] - (earlier - earlier[first])
        fields.table.note(f"The numbers in {roles['at_risk']} are of the units at the start.")
    left = removed = fields.counts("survivors") if "survivors" in roles else np.zeros(times.size)
    if population:
        at_risk = units if population == "at_risk" else units + failures + removed
        left = at_risk - failures - np.where(is_last, 0.0, np.roll(at_risk, -1))
        problem = "too few for its failures and the units of the next readout. Correct the numbers."
        fields.refuse(left < 0, population, problem)
    previous = before(times)
    if "time_lower" in roles:
        previous = np.nan_to_num(fields.unmarked("time_lower"))
    fields.refuse(previous > times, timed, _BEFORE_LOWER)
    is_survfit = "failures" in roles and roles["failures"].key == "n event"  # R lists exact times
    is_exact = fields.options.rounded == "no" or (is_survfit and not fields.options.rounded)
    where = "at their readouts" if is_exact else "between readouts (--rounded no if exact)"
    rest = ", and the other units are survivors at the last that counts them" if population else ""
    fields.table.note(f"This is a readout table: failures lie {where}{rest}.")
    lives = _counted(times if is_exact else previous, times, failures, left)
    return replace(lives, withdrawn=np.isinf(lives.upper) & ~is_last[lives.origin])


def _mention_fresh_samples(fields: Fields) -> None:
    """Say that the table was read as the same units throughout, and not as current-status data.

    Readouts of the same units are far commoner, so only a name such as `Age` raises a doubt.
    """
    roles = fields.roles
    failed, sound, time = roles["cumulative_failures"], roles["remaining"], roles.get("time")
    if time is None or fields.options.columns.keys() & {"cumulative_failures", "remaining"}:
        return
    message = (
        f"Columns {failed.title} and {sound.title} were read as the same units at each readout, "
        "and not as a new sample each time."
    )
    if time.says(hints.SAMPLED_AGE):
        once = {"time": time, "failures": failed, "survivors": sound, "failed_before": "all"}
        kept = {"cumulative_failures": failed, "remaining": sound}
        fields.table.warn(message, failed, once, kept=kept)
    else:
        fields.table.note(message)


def _from_meters(fields: Fields) -> Lives:
    """Lives as the difference between two readings of a meter."""
    start, end = fields.unmarked("start"), fields.unmarked("end")
    fields.refuse(np.isnan(start), "start", "but each unit needs a first reading. Fill it in.")
    is_open = np.isnan(end)
    survived, withdrawn = fields.survived(is_open)
    fields.refuse(is_open & ~survived, "end", "but the unit failed. Fill in the reading.")
    if "as_of" in fields.roles:
        end = np.where(is_open, fields.unmarked("as_of"), end)
    elif present := parse_number(fields.options.as_of or "", "."):
        end = np.where(is_open, present.value, end)
    problem = "so the unit is still running. Give the present reading, or its column, with --as-of."
    fields.refuse(np.isnan(end), "end", problem)
    fields.refuse(end < start, "start", "which is above the last reading. Correct one of them.")
    ended = "; units with a last reading failed" if fields.statuses is None else ""
    fields.table.note(f"A life is the difference of the two readings{ended}.")
    return Lives(end - start, np.where(survived, np.inf, end - start), withdrawn)


def _from_dates(fields: Fields) -> Lives:
    """Lives from dates of start and end. A unit without an end ran until the as-of date."""
    start, end = fields.dates("start"), fields.dates("end")
    fields.starts = start
    fields.refuse(np.isnan(start), "start", "but each unit needs a start date. Fill it in.")
    fields.refuse(end < start, "end", "which is before the start date. Correct one of them.")
    is_open = np.isnan(end)
    survived, withdrawn = fields.survived(is_open)
    fields.refuse(is_open & ~survived, "end", "but the unit failed. Fill in the date.")
    if fields.statuses is None and not is_open.any() and fields.options.as_of is None:
        _warn_of_a_common_end(fields, start, end)
    as_of: Floats | float = np.nan
    until = "the as-of dates"
    is_later = np.zeros(start.size, dtype=bool)
    last_good = fields.dates("time_lower") if "time_lower" in fields.roles else None
    if "as_of" in fields.roles:
        as_of = fields.dates("as_of")
    elif fields.options.as_of is not None:
        as_of = dates.read_as_of(fields.options.as_of, fields.date_order)
        until = quoted(fields.options.as_of)
        if (start > as_of).all():
            fields.refuse(start > as_of, "start", "after the as-of date. Give a later --as-of.")
        is_later = np.floor(end / DAY) * DAY > as_of
        if (cut := is_later & (start <= as_of)).any():
            rows = rows_text(fields.table.rows[cut])
            fields.table.note(f"The units of {rows} ended after {until}: survivors then.")
        as_of = np.maximum(start, as_of)  # units that had not started are left out, at age 0
    if last_good is not None and np.isnan(as_of).all():
        as_of, until = np.where(is_open, last_good, as_of), "they last passed"
    end = np.where(is_open | is_later, as_of, end)
    problem = "so the unit is still running. Say until when with --as-of, such as 2024-12-31."
    fields.refuse(np.isnan(end), "end", problem)
    problem = "after the as-of date. Correct it, or give a later --as-of."
    fields.refuse(end < start, "start", problem)
    fields.unit = fields.options.unit or "days"
    ages = (end - start) / seconds_in(fields.unit)
    ended = "; those with one failed" if fields.statuses is None else ""
    fields.table.note(
        f"Units without an end date ran until {until}{ended}."
        if is_open.any()
        else "Every unit has an end date" + (", and failed then." if ended else ".")
    )
    survived, lower = survived | is_later, ages
    if last_good is not None:
        passed = np.fmax(last_good - start, 0.0) / seconds_in(fields.unit)
        problem = "which is after the unit failed. Correct one of the dates."
        fields.refuse(~survived & (passed > ages), "time_lower", problem)
        lower = np.where(survived, ages, passed)
    upper = np.where(survived, np.inf, ages)
    return Lives(lower, upper, withdrawn & ~is_later, fails_later=is_later)


def _warn_of_a_common_end(fields: Fields, start: Floats, end: Floats) -> None:
    """Warn if many units share the last end date, which may be that of the export or 9999-12-31."""
    is_last = end == end.max()
    is_crowd = is_last.sum() >= max(3, 0.1 * end.size) and np.unique(end).size > 3
    if is_crowd and np.ptp(start[is_last]) > 0 and not fields.options.closes("status"):
        column = fields.roles["end"]
        last = text_of(column.cells[int(is_last.argmax())])
        message = (
            f"{is_last.sum():,} units end on the last date in {column}, {quoted(last)}, and were "
            "read as failures, but may still have been running."
        )
        guess = {"start": fields.roles["start"], "end": column, "status": column, "censored": last}
        fields.table.warn(message, column, guess, kept={"status": "none"}, is_likely=True)


def _refuse_reversed_flags(fields: Fields, lives: Lives) -> None:
    """Refuse 0/1 flags that put every failure at the last time, where survivors belong."""
    if fields.flags is None:
        return
    survived = np.isinf(lives.upper)
    left, last = lives.lower[survived], lives.lower.max()
    are_spread = left.size and left.min() < left.max() and (left < last).sum() > 1
    if are_spread and (lives.lower[~survived] == last).all():
        failed, censored = fields.flags
        raise question(
            f"By its name, {quoted(failed)} in {fields.roles['status']} means failed. But all "
            f"those rows (the first is row {fields.table.rows[survived.argmin()]}) sit at the "
            f"last time, as survivors do, and the others are spread out. Give --failed.",
            {"failed": censored},
            {"failed": failed},
        )
