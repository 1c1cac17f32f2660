"""Rows at the foot of a table that sum up the units above, and are not units themselves."""

import re
from collections.abc import Callable

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.reading.columns import Column, Doubt, Roles, Sheet
from lifemix.reading.contents import rough_values
from lifemix.reading.names import TIME_ROLES
from lifemix.reading.statuses import is_status_word
from lifemix.reading.text import Cell, key_of, listed, quoted, rows_text, text_of

LAST_ROWS = 12
_SUMMARY = re.compile(
    r"((grand|sub) ?-?)?(totals?|overall|sum|summe|gesamt|mean|average|avg|median|"
    r"min(imum)?|max(imum)?|count|st(andar)?d?\.? ?dev\w*|variance|mt[tb]f|b\d+ life|"
    r"mittelwert|totale|итого|合计|合計) ?:?"
)
_RESULT = re.compile(r"(?i)\b[blt] ?(0?[.,]?1|2|5|10|50|63|90|95)\b|%")
_MOST_ROWS_SUMMED = 100_000  # beyond them, nobody types a summary by hand


def is_summary_word(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_SUMMARY.fullmatch(key_of(cell)))


def summary_rows(
    table: Sheet, roles: Roles, kept: Bools, is_aside: Callable[[int], bool]
) -> list[int]:
    """The rows that their words show to be summaries, or else their labels and their numbers."""
    last = kept.size - 1 - int(kept[::-1].argmax())
    bottom = [row for row in range(last, max(last - LAST_ROWS, -1), -1) if kept[row]]
    status = roles.get("status")
    foot = []
    for index in bottom:
        if status and is_status_word(status.cells[index]):
            break
        foot.append(index)
    rows = _unlike_the_rest(table, roles, kept, foot[::-1]) + _named(table, foot, is_aside)
    for column in table.columns:
        if column not in roles.values() or column is roles.get("component"):
            near = np.flatnonzero(column.cells.starting_with("S", "s"))
            rows += near[column.cells.take(near).matching("(?i)^sub[- ]?total")].tolist()
    return sorted(set(rows))


def _named(table: Sheet, foot: list[int], is_aside: Callable[[int], bool]) -> list[int]:
    totals: dict[str, int] = {}
    for index in foot:
        label = next((key_of(text) for text in table.line(index) if is_summary_word(text)), None)
        if label in totals:  # an ordinary value, such as a customer called Total
            return []
        if label:
            totals[label] = index
        elif not is_aside(index):
            break
    return list(totals.values())


def _shape(cell: Cell) -> str:
    text = text_of(cell)
    if is_summary_word(text):
        return "words"
    return "code" if any(map(str.isdigit, text)) else "words" if text else "empty"


def _pattern(cell: Cell) -> str:
    return re.sub(r"\d+", "9", text_of(cell))


def _unlike_the_rest(table: Sheet, roles: Roles, kept: Bools, foot: list[int]) -> list[int]:
    times = next(column for role, column in roles.items() if role in TIME_ROLES)
    if not foot or kept.size > _MOST_ROWS_SUMMED or "start" in roles:
        return []
    label = next((c for c in table.columns if c not in roles.values() and not c.is_index), None)
    rows = np.flatnonzero(kept)
    odd = (
        _with_other_labels(label, rows, foot, is_first=label.number < times.number) if label else []
    )
    after_gap = [index for index in foot if index > rows[0] and not kept[index - 1]]
    firsts = [index for index in (*odd, *after_gap) if np.searchsorted(rows, index) > 2]
    if not firsts:
        return []
    values = rough_values(times)
    for index in (index for index in foot if index >= min(firsts)):
        is_named = any(map(is_summary_word, table.line(index)))
        starts = [first for first in firsts if first <= index]
        for first in sorted(starts):
            if _sums_up(times.cells[index], values[index], values[rows[rows < first]]):
                return [row for row in foot if row >= first]
        if is_named and odd:
            return odd
    odd = [index for index in odd if np.isfinite(values[index]) and label and label.cells[index]]
    if label and odd and label.number < times.number:
        message = (
            f"In {label}, {listed(quoted(label.cells[index]) for index in odd)} at the foot "
            f"({rows_text(table.rows[odd])}) is unlike the names above, but was read as a unit."
        )
        guesses = [{"skip": table.rows_from(table.rows[index])} for index in odd[:3]]
        table.doubts.append(Doubt(message, label, guesses))
    return []


def _with_other_labels(label: Column, rows: Ints, foot: list[int], is_first: bool) -> list[int]:
    """The last rows, if all the others have a code or nothing where these have something else."""
    texts = [text_of(label.cells[index]) for index in foot]
    has_result = any(re.search(r"(?i)\b[blt] ?[15]0\b|^\D+$", text) for text in texts)
    # `L10` is a code too, but not of the pattern of `U1` to `U12`.
    for shape in (_pattern, _shape) if has_result else (_shape,):
        usual, odd = shape(label.cells[int(rows[0])]), list[int]()
        for index in reversed(foot):
            if shape(label.cells[index]) == usual:
                break
            odd.insert(0, index)
        is_open = _shape(label.cells[int(rows[0])]) == "words" and not is_first
        if odd and len(odd) < rows.size / 2 and not is_open:
            cells = label.cells.take(rows[rows < odd[0]][-200:]).distinct()[0]
            is_result = _RESULT.search(texts[-len(odd)]) or _shape(texts[-len(odd)]) != "code"
            if all(shape(cell) == usual for cell in cells) and (is_result or shape is _shape):
                return odd
    return []


def _sums_up(cell: Cell, value: float, above: Floats) -> bool:
    """Whether it is their sum, mean or standard deviation, to the digits that it shows."""
    above = above[np.isfinite(above)]
    if above.size < 3:
        return False
    decimals = re.search(r"[.,](\d+)$", text_of(cell))
    slack = max(0.5 * 10.0 ** -len(decimals[1] if decimals else ""), 1e-9 * abs(value))
    with np.errstate(all="ignore"):
        if slack > 0.02 * above.std():  # so coarse that a unit could match by chance
            return bool(value == above.sum())
        summaries = np.array([above.sum(), above.mean(), above.std(), above.std(ddof=1)])
        return bool((np.abs(summaries - value) <= slack).any())
