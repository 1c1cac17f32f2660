"""Checks of whether an unused column says which units failed."""

from dataclasses import replace

import numpy as np

from lifemix.arrays import Bools
from lifemix.reading import hints, names
from lifemix.reading.columns import Doubt, Guess
from lifemix.reading.contents import says_who_failed
from lifemix.reading.doubts.sample import Sample, Unused
from lifemix.reading.labels import says_survivor
from lifemix.reading.statuses import Status, holds_flags, is_status_word, status_options

_MOST_STATUSES = 12  # distinct words, in a column that could be a status
_MOST_CODES = 6  # distinct numbers, likewise
_COULD = "say which units failed"


def _doubt(column: Unused, survivors: list[str], is_likely: bool = False, why: str = "") -> Doubt:
    """A doubt that the column is a status, in which the values `survivors` seem to mark those."""
    meanings = {t: Status.CENSORED if t in survivors else Status.FAILED for t in column.levels}
    guesses = [{"status": column, **status_options(meanings)}] if survivors else []
    if all(map(is_status_word, column.levels)):
        guesses.insert(0, {"status": column})
    # To ignore a word such as `censored` would contradict the file.
    kept: Guess | None = {} if is_likely and any(map(says_survivor, survivors)) else None
    return column.may(_COULD + why, *guesses, may_be=("status",), is_likely=is_likely, kept=kept)


def as_status(sample: Sample, column: Unused) -> Doubt | None:
    """A doubt if the column's words, codes or empty cells may separate failures from survivors."""
    if "status" in sample.roles:
        return _as_second_status(sample, column)
    if sample.is_tallied or sample.options.has_scheme or "time_upper" in sample.roles:
        return None
    is_hinted = column.says(hints.OUTCOME)
    is_serial = names.is_identifier(column.name) and not is_hinted
    if is_serial and column.cells.matching("[0-9]", numbers=True).all():
        return None
    if survivors := _surviving_words(sample, column):
        is_plain = is_hinted or not column.is_descriptive or any(map(says_survivor, survivors))
        is_likely = sample.lacks_status and is_plain
        return _doubt(column, survivors, is_likely)
    if not sample.lacks_status or sample.options.closes("status"):
        return None
    levels = {text: rows for text, rows in column.levels.items() if (rows & sample.failed).any()}
    if len(levels) < 2:
        return None
    if column.is_descriptive and not is_hinted:
        return _despite_its_name(sample, column, levels)
    stopped = _stopped_together(sample, levels)
    is_worded = not column.is_dated and column.values is None
    if "" in levels and not (is_worded and (stopped or len(levels) <= 3)):
        return _as_gaps(sample, column)
    if column.is_dated or column.holds_years or not _splits(column, levels, is_hinted):
        return None
    return _doubt(column, stopped, is_likely=bool(stopped))


def _as_gaps(sample: Sample, column: Unused, why: str = "") -> Doubt:
    """A doubt that the column's empty cells mark the survivors, or the failures."""
    is_ending = column.is_dated and "end" in column.named_roles
    guesses = ({"status": column, side: "empty"} for side in ("censored", "failed"))
    return column.may(_COULD + why, *guesses, is_likely=is_ending and sample.lacks_status)


def _despite_its_name(sample: Sample, column: Unused, levels: dict[str, Bools]) -> Doubt | None:
    """A doubt if a column named like a serial, a lot or a cost is distributed like a status."""
    size = len(column.cells)
    many = max(2, 0.2 * size)
    counts = {text: int(rows.sum()) for text, rows in levels.items()}
    if stopped := _stopped_together(sample, levels):
        return _doubt(column, stopped, is_likely=column.says(hints.REMARKS))
    oldest = next((text for text, rows in levels.items() if rows[sample.times.argmax()]), "")
    remarks = [text for text in levels if text and "" in levels]
    remarks = remarks if column.says(hints.REMARKS) else []
    if remarks == [oldest] or (len(remarks) == 1 and counts[remarks[0]] >= many):
        return _doubt(column, remarks)
    is_long_lived = oldest and sample.times[levels[oldest]].min() >= np.median(sample.times)
    if oldest in remarks and counts[oldest] > 1 and is_long_lived:
        return _doubt(column, [oldest])
    are_codes = all(" " not in text and any(map(str.isdigit, text)) for text in levels if text)
    if counts.get("", 0) >= many and (are_codes or not column.says(hints.REMARKS)):
        return _as_gaps(sample, column)
    commonest = max(counts, key=counts.__getitem__)
    is_spike = column.values is not None and counts[commonest] >= max(3, 0.25 * size)
    if is_spike and len(counts) > max(3, 0.8 * (size - counts[commonest])):
        return _doubt(column, [])
    ended = {text for text in levels if hints.sounds_like_damage(text) or text in (">", ">=", "+")}
    others = [count for text, count in counts.items() if text not in ended]
    if sum(map(counts.__getitem__, ended)) >= many and max(others, default=0) > 1:
        return _doubt(column, [])
    return None


def _splits(column: Unused, levels: dict[str, Bools], is_hinted: bool) -> bool:
    """Whether the column has a few distinct values, or one that is far commoner than the rest."""
    size, commonest = len(column.cells), max(int(rows.sum()) for rows in levels.values())
    if commonest < 2:
        return is_hinted and column.values is None
    if column.values is None:
        return len(levels) <= _MOST_STATUSES or commonest >= 0.1 * size or is_hinted
    is_few = len(levels) <= min(_MOST_CODES, max(2, 0.6 * size))
    is_whole = not (np.nan_to_num(column.values) % 1).any()
    # Such as a cost or a code of 0 for every survivor.
    is_spike = commonest >= max(3, 0.25 * size) > size / len(levels)
    return (is_whole and (is_few or is_hinted)) or is_spike


def _surviving_words(sample: Sample, column: Unused) -> list[str]:
    """Values that speak of survival, on rows that were read as failures."""
    if column.values is not None:
        return []
    takes_any = sample.lacks_status and not column.is_descriptive
    return [
        text
        for text, rows in column.levels.items()
        if (rows & sample.failed).any()
        and (hints.sounds_like_survival(text) or (takes_any and says_survivor(text)))
        and text.lower() != "right"
    ]


def _stopped_together(sample: Sample, levels: dict[str, Bools]) -> list[str]:
    """The value that all units at the last time have, and few others, as survivors would."""
    at_last = sample.times == sample.times.max()
    found = [t for t, rows in levels.items() if rows[at_last].all() and at_last[rows].mean() > 0.6]
    return found if at_last.sum() > 1 and np.unique(sample.times).size > 2 else []


def _as_second_status(sample: Sample, column: Unused) -> Doubt | None:
    """A doubt if the column looks like a status, and disagrees with the one that was used."""
    failed = sample.failed
    if "status" in sample.options.columns or column.is_descriptive:
        return None
    why = f", and disagrees with {sample.roles['status']}"
    if column.says(hints.FAILURE) and column.is_dated and "start" not in sample.roles:
        disagrees = np.mean(column.blank == failed) > 0.25 and column.blank.any()
        return _as_gaps(sample, column, why) if disagrees else None
    is_named = column.named_roles.get("status", names.LOOSE) < names.LOOSE
    is_idle = not failed.any() or (failed.all() and not sample.is_stated("status"))
    is_flag = holds_flags(column) and (is_named or is_idle)
    survivors = _surviving_words(sample, column) if column.says(hints.OUTCOME) else []
    if is_flag or says_who_failed(column):
        is_split = len(column.levels) > 1 and (failed.all() or not failed.any())
        if not is_split and sample.follows_the_status(column.levels):
            return None
    elif not survivors:
        return None
    return _doubt(column, survivors, why=why)


def as_survivors_among_modes(sample: Sample, modes: Unused) -> Doubt | None:
    """A doubt if, for lack of a status column, a failure mode may mark the survivors."""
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
    message = f"Column {modes.title} gave the failure modes, but may mark survivors."
    guesses = [{**guess, "component": modes} for guess in doubt.guesses]
    return replace(doubt, message=message, guesses=guesses, kept={"status": "none"})


def _has_unknown_modes(sample: Sample, modes: Unused) -> bool:
    """Whether a mode is an unknown word that could mean a survivor, where nothing rules it out."""
    time = sample.roles.get("time") or sample.roles.get("end")
    if not sample.lacks_status or time is None or time.says(hints.FAILURE):
        return False
    if sample.is_stated("time") or sample.is_stated("component") or len(modes.levels) < 2:
        return False
    return any(len(text) > 2 and not hints.sounds_like_damage(text) for text in modes.levels)
