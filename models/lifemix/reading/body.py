"""Set aside the rows that are not units: blank rows, a row of units, totals and remarks."""

import re
from dataclasses import replace

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError
from lifemix.reading.columns import Column, Roles, Sheet
from lifemix.reading.contents import is_summary_word, rough_values
from lifemix.reading.header import is_value
from lifemix.reading.names import TIME_ROLES
from lifemix.reading.statuses import is_status_word
from lifemix.reading.text import Cell, key_of, listed, quoted, rows_text, text_of
from lifemix.reading.units import unit_named

LAST_ROWS = 12  # of a table, among which totals and remarks are looked for
_MOST_ROWS_SUMMED = 100_000  # beyond them, nobody types a summary by hand
_RESULT = re.compile(r"(?i)\b[blt] ?(0?[.,]?1|2|5|10|50|63|90|95)\b|%")  # such as B10
_REMARK = re.compile(r"(#\s|##|#$|//|```|\(\d+ rows?|(notes?|source)\b)", re.IGNORECASE)
_UNIT_CELL = re.compile(r"[(\[].{1,30}[)\]]|.*(yy|YY).*")
_RULE = re.compile(r"[-=_:+ ]{2,}")


def unit_rows(table: Sheet, roles: Roles) -> tuple[Sheet, Roles]:
    """The rows that describe units, in the columns that have a role. Each skip is noted."""
    timed = _time_columns(roles)
    kept = np.logical_or.reduce([c.cells.starting_with_digit() for c in timed])
    odd = np.flatnonzero(~kept)  # only these rows need a closer look
    shown = [c.cells.take(odd) for c in table.columns if not c.is_index or c in timed]
    is_blank = np.logical_and.reduce([cells.where(lambda c: not text_of(c)) for cells in shown])
    is_blank &= table.skips_blank_rows
    kept[odd[~is_blank]] = True
    gaps = odd[is_blank & (odd < kept.size - kept[::-1].argmax())]
    if gaps.size:
        table.note(f"Skipped empty {rows_text(table.rows[gaps])}.")
    has_value = np.logical_or.reduce([c.cells.take(odd).where(is_value) for c in timed])
    units = _units_row(table, roles, kept)
    asides = _summary_rows(table, roles, kept)
    kept[asides] = False
    for index in odd[~is_blank & ~has_value].tolist():
        if kept[index]:
            if not _is_remark(table, roles, index, kept):
                break  # it will be refused with its row number
            kept[index] = False
            asides.append(index)
    if asides:
        rows = rows_text(table.rows[sorted(asides)])
        table.note(f"Skipped {rows}: a total, a remark or a repeated header.")
    if not kept.any():
        raise no_rows()
    used = replace(table, columns=list(dict.fromkeys(roles.values())))
    taken = used if kept.all() else used.take(np.flatnonzero(kept))
    columns = {column.number: column for column in taken.columns}
    for number, unit in units.items():
        columns[number] = replace(columns[number], name=f"{columns[number].name} ({unit})")
    return taken, {role: columns[column.number] for role, column in roles.items()}


def no_rows() -> InputError:
    return InputError("There are no data rows. Give one row for each unit, below the header.")


def _units_row(table: Sheet, roles: Roles, kept: Bools) -> dict[int, str]:
    """The unit of each column of times, if the first row gives units and nothing else."""
    first = int(kept.argmax())
    line = table.line(first)
    written = {column.number: line[column.number - 1] for column in _time_columns(roles)}
    is_unit = any(_UNIT_CELL.fullmatch(text) or unit_named(text) for text in written.values())
    is_unit = is_unit or set(line) - {""} == {"-"}
    if not is_unit or any(is_value(t) or (is_status_word(t) and not unit_named(t)) for t in line):
        return {}
    kept[first] = False
    table.note(f"Row {table.rows[first]} gives the units.")
    return {number: text.strip("()[]") for number, text in written.items() if text.strip("-")}


def _time_columns(roles: Roles) -> list[Column]:
    return [column for role, column in roles.items() if role in TIME_ROLES]


def _has_time(roles: Roles, index: int) -> bool:
    return any(is_value(column.cells[index]) for column in _time_columns(roles))


def _is_remark(table: Sheet, roles: Roles, index: int, kept: Bools) -> bool:
    """Whether a row without a time is a repeated header, a ruled line, a remark or a footnote."""
    line = table.line(index)
    filled = [text for text in line if text]
    if not filled or _has_time(roles, index):
        return False
    repeats_header = list(map(key_of, line)) == [key_of(column.name) for column in table.columns]
    if repeats_header or all(map(_RULE.fullmatch, filled)) or _REMARK.match(filled[0]):
        return True
    above = range(max(index - LAST_ROWS, 0), index)
    last_unit = max((row for row in above if _has_time(roles, row)), default=index)
    is_set_apart = not kept[last_unit:index].all()
    below = index + np.flatnonzero(kept[index:])[: LAST_ROWS + 1]
    is_last = below.size <= LAST_ROWS and not any(_has_time(roles, row) for row in below)
    is_footer = is_last and (is_set_apart or filled[0].startswith("*"))
    return is_footer and len(filled) == 1 and len(re.findall(r"[^\W\d]{2,}", filled[0])) > 1


def _summary_rows(table: Sheet, roles: Roles, kept: Bools) -> list[int]:
    """The indices of the rows that hold totals, subtotals or other summaries, and not units."""
    last = kept.size - 1 - int(kept[::-1].argmax())
    status, foot = roles.get("status"), []
    for index in range(last, max(last - LAST_ROWS, -1), -1):
        if kept[index]:
            if status and is_status_word(status.cells[index]):
                break
            foot.append(index)
    rows = _unnamed_summaries(table, roles, kept, foot[::-1])
    rows += _named_summaries(table, roles, kept, foot)
    for column in table.columns:
        if column not in roles.values() or column is roles.get("component"):
            near = np.flatnonzero(column.cells.starting_with("S", "s"))
            rows += near[column.cells.take(near).matching("(?i)^sub[- ]?total")].tolist()
    return sorted(set(rows))


def _named_summaries(table: Sheet, roles: Roles, kept: Bools, foot: list[int]) -> list[int]:
    """The last rows that are labelled Total, Mean or the like. `foot` starts at the last row."""
    totals: dict[str, int] = {}
    for index in foot:
        label = next((key_of(text) for text in table.line(index) if is_summary_word(text)), None)
        if label in totals:  # an ordinary value, such as a customer called Total
            return []
        if label:
            totals[label] = index
        elif not _is_remark(table, roles, index, kept):
            break
    return list(totals.values())


def _unnamed_summaries(table: Sheet, roles: Roles, kept: Bools, foot: list[int]) -> list[int]:
    """The last rows, if a gap or another kind of label sets them apart and they hold a summary.

    Rows that only have another kind of label are kept, with a warning.
    """
    times = _time_columns(roles)[0]
    if not foot or kept.size > _MOST_ROWS_SUMMED or "start" in roles:
        return []
    label = next((c for c in table.columns if c not in roles.values() and not c.is_index), None)
    is_first = label is not None and label.number < times.number
    rows = np.flatnonzero(kept)
    odd = _with_other_labels(label, rows, foot, is_first) if label else []
    after_gap = [index for index in foot if index > rows[0] and not kept[index - 1]]
    firsts = [index for index in (*odd, *after_gap) if np.searchsorted(rows, index) > 2]
    if not firsts:
        return []
    values = rough_values(times)
    for index in (index for index in foot if index >= min(firsts)):
        for first in sorted(firsts):
            above = values[rows[rows < first]]
            if first <= index and _is_summary_statistic(times.cells[index], values[index], above):
                return [row for row in foot if row >= first]
        if odd and any(map(is_summary_word, table.line(index))):
            return odd
    odd = [index for index in odd if np.isfinite(values[index]) and label and label.cells[index]]
    if label and odd and is_first:
        message = (
            f"In {label}, {listed(quoted(label.cells[index]) for index in odd)} at the foot "
            f"({rows_text(table.rows[odd])}) is unlike the names above, but was read as a unit."
        )
        guesses = [{"skip": table.rows_from(table.rows[index])} for index in odd[:3]]
        table.warn(message, label, *guesses)
    return []


def _with_other_labels(label: Column, rows: Ints, foot: list[int], is_first: bool) -> list[int]:
    """The rows at the foot whose labels are of another kind than all the labels above them."""
    texts = [text_of(label.cells[index]) for index in foot]
    has_result = any(re.search(r"(?i)\b[blt] ?[15]0\b|^\D+$", text) for text in texts)
    # `L10` is a code too, but not of the pattern of `U1` to `U12`.
    for kind in (_pattern, _label_kind) if has_result else (_label_kind,):
        usual, odd = kind(label.cells[int(rows[0])]), list[int]()
        for index in reversed(foot):
            if kind(label.cells[index]) == usual:
                break
            odd.insert(0, index)
        is_open = _label_kind(label.cells[int(rows[0])]) == "words" and not is_first
        if odd and len(odd) < rows.size / 2 and not is_open:
            cells = label.cells.take(rows[rows < odd[0]][-200:]).distinct()[0]
            is_result = _RESULT.search(texts[-len(odd)]) or _label_kind(texts[-len(odd)]) != "code"
            if all(kind(cell) == usual for cell in cells) and (is_result or kind is _label_kind):
                return odd
    return []


def _label_kind(cell: Cell) -> str:
    """What kind of label this is: a code with digits, words, or empty."""
    text = text_of(cell)
    if is_summary_word(text):
        return "words"
    return "code" if any(map(str.isdigit, text)) else "words" if text else "empty"


def _pattern(cell: Cell) -> str:
    """A label with each number replaced by 9, so that `U1` matches `U12`."""
    return re.sub(r"\d+", "9", text_of(cell))


def _is_summary_statistic(cell: Cell, value: float, above: Floats) -> bool:
    """Whether `value` is the sum, mean or standard deviation of `above`, to the digits shown."""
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
