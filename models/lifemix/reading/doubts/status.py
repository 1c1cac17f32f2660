"""Could a column say which units failed?"""

import numpy as np

from lifemix.arrays import Bools
from lifemix.reading import hints, names
from lifemix.reading.contents import says_who_failed
from lifemix.reading.doubts.evidence import ColumnDoubt, Leftover, Scene
from lifemix.reading.labels import says_survivor
from lifemix.reading.statuses import holds_flags, is_status_word, typed_values
from lifemix.reading.text import listed, quoted

_MOST_STATUSES = 12
_MOST_CODES = 6
_COULD = "say which units failed"


def as_status(scene: Scene, leftover: Leftover) -> ColumnDoubt | None:
    if "status" in scene.roles:
        return _as_second_status(scene, leftover)
    if scene.is_tallied or scene.options.has_scheme or "time_upper" in scene.roles:
        return None
    is_hinted = hints.says(hints.OUTCOME, leftover.name)
    is_serial = names.is_identifier(leftover.name) and not is_hinted
    if is_serial and leftover.cells.matching("[0-9]", numbers=True).all():
        return None
    if survivors := _surviving_words(scene, leftover):
        is_likely = scene.lacks_status and (is_hinted or not leftover.is_descriptive)
        return ColumnDoubt(leftover.column, _COULD, _advice(scene, leftover, survivors), is_likely)
    if not scene.lacks_status or scene.options.closes("status"):
        return None
    levels = {text: rows for text, rows in leftover.levels.items() if (rows & scene.failed).any()}
    if len(levels) < 2:
        return None
    if leftover.is_descriptive and not is_hinted:
        return _despite_its_name(scene, leftover, levels)
    if "" in levels and (leftover.is_dated or leftover.values is not None or len(levels) > 3):
        return _as_gaps(scene, leftover)
    if leftover.is_dated or leftover.holds_years or not _splits(leftover, levels, is_hinted):
        return None
    stopped = _stopped_together(scene, levels)
    guess = stopped
    if not stopped and leftover.values is not None and len(levels) > _MOST_CODES:
        guess = [max(levels, key=lambda text: levels[text].sum())]
    return ColumnDoubt(leftover.column, _COULD, _advice(scene, leftover, guess), bool(stopped))


def _as_gaps(scene: Scene, leftover: Leftover) -> ColumnDoubt:
    start = f"--status {leftover.column.typed}"
    advice = (
        f"If the units with nothing there are survivors, give {start} --censored empty; if they "
        f"are the failures, give {start} --failed empty."
    )
    is_ending = leftover.is_dated and "end" in names.roles_named(leftover.name)
    return ColumnDoubt(leftover.column, _COULD, advice, is_ending and scene.lacks_status)


def _despite_its_name(
    scene: Scene, leftover: Leftover, levels: dict[str, Bools]
) -> ColumnDoubt | None:
    """A serial, a lot or a cost may still part the rows in a way that none of those would."""
    size = len(leftover.cells)
    many = max(2, 0.2 * size)
    counts = {text: int(rows.sum()) for text, rows in levels.items()}
    are_codes = all(" " not in text and any(map(str.isdigit, text)) for text in levels if text)
    if counts.get("", 0) >= many and (are_codes or not hints.says(hints.REMARKS, leftover.name)):
        return _as_gaps(scene, leftover)
    commonest = max(counts, key=counts.__getitem__)
    is_spike = leftover.values is not None and counts[commonest] >= max(3, 0.25 * size)
    if is_spike and len(counts) > max(3, 0.8 * (size - counts[commonest])):
        return ColumnDoubt(leftover.column, _COULD, _advice(scene, leftover, []))
    ended = {text for text in levels if hints.sounds_like_damage(text) or text in (">", ">=", "+")}
    others = [count for text, count in counts.items() if text not in ended]
    if sum(map(counts.__getitem__, ended)) >= many and max(others, default=0) > 1:
        return ColumnDoubt(leftover.column, _COULD, _advice(scene, leftover, []))
    return None


def _splits(leftover: Leftover, levels: dict[str, Bools], is_hinted: bool) -> bool:
    """Whether it sorts the rows into a few kinds, or sets one kind apart from all the rest."""
    size, commonest = len(leftover.cells), max(int(rows.sum()) for rows in levels.values())
    if commonest < 2:
        return is_hinted and leftover.values is None
    if leftover.values is None:
        return len(levels) <= _MOST_STATUSES or commonest >= 0.1 * size or is_hinted
    is_few = len(levels) <= min(_MOST_CODES, max(2, 0.6 * size))
    is_whole = not (np.nan_to_num(leftover.values) % 1).any()
    # Such as a cost or a code of 0 for every survivor.
    return (is_whole and (is_few or is_hinted)) or commonest >= max(3, 0.25 * size) > size / len(
        levels
    )


def _surviving_words(scene: Scene, leftover: Leftover) -> list[str]:
    """Values that speak of survival, on rows that were read as failures."""
    if leftover.values is not None:
        return []
    takes_any = scene.lacks_status and not leftover.is_descriptive
    return [
        text
        for text, rows in leftover.levels.items()
        if (rows & scene.failed).any()
        and (hints.sounds_like_survival(text) or (takes_any and says_survivor(text)))
        and text.lower() != "right"
    ]


def _stopped_together(scene: Scene, levels: dict[str, Bools]) -> list[str]:
    """The value whose units all sit at the last time, as a test's survivors do."""
    at_last = scene.times == scene.times.max()
    found = [text for text, rows in levels.items() if rows.sum() > 1 and (rows == at_last).all()]
    return found if np.unique(scene.times).size > 2 else []


def _advice(scene: Scene, leftover: Leftover, survivors: list[str]) -> str:
    column = leftover.column
    start = f"--status {column.typed}"
    if column is scene.roles.get("component"):
        start += f" --component {column.typed}"
    if not survivors and len(leftover.levels) == 2:
        options = (f"{start} --failed {typed_values([text])}" for text in leftover.levels)
        return f"If so, name the failures: give {', or '.join(options)}."
    if not survivors:
        values = listed((quoted(text or "empty") for text in leftover.levels), _MOST_STATUSES)
        return (
            f"If so, give {start} --censored VALUE,.. with those of its values that are not "
            f"failures: {values}."
        )
    has_gaps = "" in leftover.levels and "" not in survivors
    rest = [text for text in leftover.levels if text and text not in survivors]
    if has_gaps and (rest or not scene.failed[leftover.blank].any()):
        survivors, has_gaps = [*survivors, ""], False
    failures = listed([*map(quoted, rest), *["the empty cells"] * has_gaps])
    advice = (
        f"If {f'the failures are {failures}' if failures else 'none failed'}, give {start} "
        f"--censored {typed_values(survivors)}; list any other survivors there too."
    )
    if rest and "" in survivors and scene.failed[leftover.blank].any():
        advice += " If the empty cells are failures, move `empty` to --failed with the others."
    return advice


def _as_second_status(scene: Scene, leftover: Leftover) -> ColumnDoubt | None:
    """A status column may be about something else, such as a ticket, while this one is it."""
    column, failed = leftover.column, scene.failed
    if "status" in scene.options.columns or leftover.is_descriptive:
        return None
    could = f"{_COULD}, and disagrees with {scene.roles['status']}"
    if hints.says(hints.FAILURE, column.name) and leftover.is_dated and "start" not in scene.roles:
        disagrees = np.mean(leftover.blank == failed) > 0.25 and leftover.blank.any()
        return ColumnDoubt(column, could, _as_gaps(scene, leftover).advice) if disagrees else None
    is_named = names.roles_named(column.name).get("status", names.LOOSE) < names.LOOSE
    is_idle = not failed.any() or (failed.all() and not scene.is_stated("status"))
    is_flag = holds_flags(column) and (is_named or is_idle)
    survivors = _surviving_words(scene, leftover) if hints.says(hints.OUTCOME, column.name) else []
    if is_flag or says_who_failed(column):
        is_split = len(leftover.levels) > 1 and (failed.all() or not failed.any())
        if not is_split and all(np.ptp(failed[rows] * 1) == 0 for rows in leftover.levels.values()):
            return None
    elif not survivors:
        return None
    if all(map(is_status_word, leftover.levels)):
        return ColumnDoubt(column, could, f"If it is the status, give --status {column.typed}.")
    return ColumnDoubt(column, could, _advice(scene, leftover, survivors))


def as_survivors_among_modes(scene: Scene, modes: Leftover) -> ColumnDoubt | None:
    """Without a status, a column of failure modes may be what marks the survivors."""
    options = scene.options
    if scene.is_tallied or options.has_scheme or options.labels or "status" in options.columns:
        return None
    survivors = words = _surviving_words(scene, modes)
    if words:
        survivors = words + [t for t in modes.levels if says_survivor(t) and t not in words]
    elif scene.lacks_status and not scene.is_stated("component"):
        has_gaps = (modes.blank & scene.failed).any() and not modes.blank.all()
        survivors = _stopped_together(scene, modes.levels) or [""] * bool(has_gaps)
    if not (survivors or _has_unknown_modes(scene, modes)):
        return None
    advice = f"{_advice(scene, modes, survivors)} If it marks none, give --status none."
    return ColumnDoubt(modes.column, "mark survivors", advice, bool(words))


def _has_unknown_modes(scene: Scene, modes: Leftover) -> bool:
    """Where nothing says that all units failed, any word could be the one for a survivor."""
    time = scene.roles.get("time") or scene.roles.get("end")
    if not scene.lacks_status or time is None or hints.says(hints.FAILURE, time.name):
        return False
    if scene.is_stated("time") or scene.is_stated("component") or len(modes.levels) < 2:
        return False
    return any(len(text) > 2 and not hints.sounds_like_damage(text) for text in modes.levels)
