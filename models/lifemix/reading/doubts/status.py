"""Could a column say which units failed?"""

from dataclasses import replace

import numpy as np

from lifemix.arrays import Bools
from lifemix.reading import hints, names
from lifemix.reading.columns import Doubt, Guess
from lifemix.reading.contents import says_who_failed
from lifemix.reading.doubts.sample import Sample, Unused
from lifemix.reading.labels import says_survivor
from lifemix.reading.statuses import Status, holds_flags, is_status_word, status_options

_MOST_STATUSES = 12
_MOST_CODES = 6
_COULD = "say which units failed"


def _doubt(unused: Unused, survivors: list[str], is_likely: bool = False, why: str = "") -> Doubt:
    """`survivors` are the values that seem to mark them. Other divisions are tried too."""
    meanings = {t: Status.CENSORED if t in survivors else Status.FAILED for t in unused.levels}
    guesses = [{"status": unused.column, **status_options(meanings)}] if survivors else []
    if all(map(is_status_word, unused.levels)):
        guesses.insert(0, {"status": unused.column})
    # To ignore a word such as `censored` would contradict the file.
    kept: Guess | None = {} if is_likely and any(map(says_survivor, survivors)) else None
    return unused.may(_COULD + why, *guesses, may_be=("status",), is_likely=is_likely, kept=kept)


def as_status(sample: Sample, unused: Unused) -> Doubt | None:
    if "status" in sample.roles:
        return _as_second_status(sample, unused)
    if sample.is_tallied or sample.options.has_scheme or "time_upper" in sample.roles:
        return None
    is_hinted = hints.says(hints.OUTCOME, unused.name)
    is_serial = names.is_identifier(unused.name) and not is_hinted
    if is_serial and unused.cells.matching("[0-9]", numbers=True).all():
        return None
    if survivors := _surviving_words(sample, unused):
        is_plain = is_hinted or not unused.is_descriptive or any(map(says_survivor, survivors))
        is_likely = sample.lacks_status and is_plain
        return _doubt(unused, survivors, is_likely)
    if not sample.lacks_status or sample.options.closes("status"):
        return None
    levels = {text: rows for text, rows in unused.levels.items() if (rows & sample.failed).any()}
    if len(levels) < 2:
        return None
    if unused.is_descriptive and not is_hinted:
        return _despite_its_name(sample, unused, levels)
    stopped = _stopped_together(sample, levels)
    is_worded = not unused.is_dated and unused.values is None
    if "" in levels and not (is_worded and (stopped or len(levels) <= 3)):
        return _as_gaps(sample, unused)
    if unused.is_dated or unused.holds_years or not _splits(unused, levels, is_hinted):
        return None
    return _doubt(unused, stopped, is_likely=bool(stopped))


def _as_gaps(sample: Sample, unused: Unused, why: str = "") -> Doubt:
    """The units with an empty cell may be the survivors, or the failures."""
    is_ending = unused.is_dated and "end" in names.roles_named(unused.name)
    guesses = ({"status": unused.column, side: "empty"} for side in ("censored", "failed"))
    return unused.may(_COULD + why, *guesses, is_likely=is_ending and sample.lacks_status)


def _despite_its_name(sample: Sample, unused: Unused, levels: dict[str, Bools]) -> Doubt | None:
    """A serial, a lot or a cost may still part the rows in a way that none of those would."""
    size = len(unused.cells)
    many = max(2, 0.2 * size)
    counts = {text: int(rows.sum()) for text, rows in levels.items()}
    if stopped := _stopped_together(sample, levels):
        return _doubt(unused, stopped, is_likely=hints.says(hints.REMARKS, unused.name))
    oldest = next((text for text, rows in levels.items() if rows[sample.times.argmax()]), "")
    remarks = [text for text in levels if text and "" in levels]
    remarks = remarks if hints.says(hints.REMARKS, unused.name) else []
    if remarks == [oldest] or (len(remarks) == 1 and counts[remarks[0]] >= many):
        return _doubt(unused, remarks)
    is_long_lived = oldest and sample.times[levels[oldest]].min() >= np.median(sample.times)
    if oldest in remarks and counts[oldest] > 1 and is_long_lived:
        return _doubt(unused, [oldest])
    are_codes = all(" " not in text and any(map(str.isdigit, text)) for text in levels if text)
    if counts.get("", 0) >= many and (are_codes or not hints.says(hints.REMARKS, unused.name)):
        return _as_gaps(sample, unused)
    commonest = max(counts, key=counts.__getitem__)
    is_spike = unused.values is not None and counts[commonest] >= max(3, 0.25 * size)
    if is_spike and len(counts) > max(3, 0.8 * (size - counts[commonest])):
        return _doubt(unused, [])
    ended = {text for text in levels if hints.sounds_like_damage(text) or text in (">", ">=", "+")}
    others = [count for text, count in counts.items() if text not in ended]
    if sum(map(counts.__getitem__, ended)) >= many and max(others, default=0) > 1:
        return _doubt(unused, [])
    return None


def _splits(unused: Unused, levels: dict[str, Bools], is_hinted: bool) -> bool:
    """Whether it sorts the rows into a few kinds, or sets one kind apart from all the rest."""
    size, commonest = len(unused.cells), max(int(rows.sum()) for rows in levels.values())
    if commonest < 2:
        return is_hinted and unused.values is None
    if unused.values is None:
        return len(levels) <= _MOST_STATUSES or commonest >= 0.1 * size or is_hinted
    is_few = len(levels) <= min(_MOST_CODES, max(2, 0.6 * size))
    is_whole = not (np.nan_to_num(unused.values) % 1).any()
    # Such as a cost or a code of 0 for every survivor.
    is_spike = commonest >= max(3, 0.25 * size) > size / len(levels)
    return (is_whole and (is_few or is_hinted)) or is_spike


def _surviving_words(sample: Sample, unused: Unused) -> list[str]:
    """Values that speak of survival, on rows that were read as failures."""
    if unused.values is not None:
        return []
    takes_any = sample.lacks_status and not unused.is_descriptive
    return [
        text
        for text, rows in unused.levels.items()
        if (rows & sample.failed).any()
        and (hints.sounds_like_survival(text) or (takes_any and says_survivor(text)))
        and text.lower() != "right"
    ]


def _stopped_together(sample: Sample, levels: dict[str, Bools]) -> list[str]:
    """The value that every unit at the last time has, and few others: a test's survivors."""
    at_last = sample.times == sample.times.max()
    found = [t for t, rows in levels.items() if rows[at_last].all() and at_last[rows].mean() > 0.6]
    return found if at_last.sum() > 1 and np.unique(sample.times).size > 2 else []


def _as_second_status(sample: Sample, unused: Unused) -> Doubt | None:
    """A status column may be about something else, such as a ticket, while this one is it."""
    column, failed = unused.column, sample.failed
    if "status" in sample.options.columns or unused.is_descriptive:
        return None
    why = f", and disagrees with {sample.roles['status']}"
    if hints.says(hints.FAILURE, column.name) and unused.is_dated and "start" not in sample.roles:
        disagrees = np.mean(unused.blank == failed) > 0.25 and unused.blank.any()
        return _as_gaps(sample, unused, why) if disagrees else None
    is_named = names.roles_named(column.name).get("status", names.LOOSE) < names.LOOSE
    is_idle = not failed.any() or (failed.all() and not sample.is_stated("status"))
    is_flag = holds_flags(column) and (is_named or is_idle)
    survivors = _surviving_words(sample, unused) if hints.says(hints.OUTCOME, column.name) else []
    if is_flag or says_who_failed(column):
        is_split = len(unused.levels) > 1 and (failed.all() or not failed.any())
        if not is_split and all(np.ptp(failed[rows] * 1) == 0 for rows in unused.levels.values()):
            return None
    elif not survivors:
        return None
    return _doubt(unused, survivors, why=why)


def as_survivors_among_modes(sample: Sample, modes: Unused) -> Doubt | None:
    """Without a status, a column of failure modes may be what marks the survivors."""
    options = sample.options
    if sample.is_tallied or options.has_scheme or options.labels or "status" in options.columns:
        return None
    survivors = words = _surviving_words(sample, modes)
    if words:
        survivors = words + [t for t in modes.levels if says_survivor(t) and t not in words]
    elif sample.lacks_status and not sample.is_stated("component"):
        has_gaps = (modes.blank & sample.failed).any() and not modes.blank.all()
        survivors = _stopped_together(sample, modes.levels) or [""] * bool(has_gaps)
    if not (survivors or _has_unknown_modes(sample, modes)):
        return None
    doubt = _doubt(modes, survivors, is_likely=bool(words))
    message = f"Column {modes.column.title} gave the failure modes, but may mark survivors."
    guesses = [{**guess, "component": modes.column} for guess in doubt.guesses]
    return replace(doubt, message=message, guesses=guesses, kept={"status": "none"})


def _has_unknown_modes(sample: Sample, modes: Unused) -> bool:
    """Where nothing says that all units failed, any word could be the one for a survivor."""
    time = sample.roles.get("time") or sample.roles.get("end")
    if not sample.lacks_status or time is None or hints.says(hints.FAILURE, time.name):
        return False
    if sample.is_stated("time") or sample.is_stated("component") or len(modes.levels) < 2:
        return False
    return any(len(text) > 2 and not hints.sounds_like_damage(text) for text in modes.levels)
