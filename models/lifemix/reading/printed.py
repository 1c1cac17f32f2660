"""Text that other programs write in a form of their own: R, and the US Geological Survey."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from lifemix.errors import InputError
from lifemix.reading.columns import Sheet, check_size, columns_from
from lifemix.reading.header import Header
from lifemix.reading.text import quoted

_POSITION = re.compile(r"\s*\[\d+\]\s")
_ITEM = re.compile(r"[(\[][^\]]*\]|\S+")
_RANGE = re.compile(r"([(\[])\s*([^,]*?)\s*,\s*(.*?)\s*\]")
_RDB_FORMATS = re.compile(r"\d*[sdn](\t\d*[sdn])+\s*")


def is_printed_vector(top: Sequence[str]) -> bool:
    """Whether the lines are R's console output, each starting with a position such as `[1]`."""
    filled = [line for line in top if line.strip() and not line.startswith(">")]
    return bool(filled) and all(map(_POSITION.match, filled))


def printed_vector(lines: Iterable[str]) -> Sheet:
    """R's print of a vector or a `Surv`: `5+` survived, `5-` failed before, `[2, 5]` in between."""
    items = []
    for number, line in enumerate(lines, 1):
        if position := _POSITION.match(line):
            items += _ITEM.findall(line, position.end())
        elif line.strip() and not line.startswith(">"):
            raise InputError(
                f"Row {number} has {quoted(line)}, which is not part of R's printed values. If R "
                "left some out, write them all with write.csv; otherwise delete the row."
            )
    check_size(len(items))
    ranges = [_RANGE.fullmatch(item) for item in items]
    times = [found[3] if found else item for item, found in zip(items, ranges, strict=True)]
    columns = {"time": [f"<{time[:-1]}" if time.endswith("-") else time for time in times]}
    if any(found and found[1] == "(" for found in ranges):
        columns["entry"] = [found[2] if found else "" for found in ranges]
    elif any(ranges):
        columns = {
            "time_lower": [
                found[2] if found else "0" if time.endswith("-") else time
                for time, found in zip(times, ranges, strict=True)
            ],
            "time_upper": ["" if time.endswith("+") else time.removesuffix("-") for time in times],
        }
    note = "These are values as R prints them; each counts as a row."
    return Sheet(columns_from(columns), np.arange(1, len(items) + 1), notes=[note])


def rdb_header(top: Sequence[str]) -> Header | None:
    """The header of a USGS RDB file, which has comments above it and a row of formats below."""
    at = next((index for index, line in enumerate(top) if not line.startswith("#")), len(top))
    if at + 1 >= len(top) or not _RDB_FORMATS.fullmatch(top[at + 1]) or re.match(r"\d", top[at]):
        return None
    names = top[at].rstrip("\r\n").split("\t")
    return Header(names, at + 2, len(names))


def lacks_a_name_for_rows(rows: Sequence[Sequence[str]], top: Sequence[str]) -> bool:
    """Whether each row starts with a row name that has no heading, as from R's `write.table`."""
    body = [row for row in rows[1:] if row]
    if not body or not rows[0] or any(len(row) != len(rows[0]) + 1 for row in body):
        return False
    first = [row[0] for row in body]
    if len(set(first)) < len(first) or any(re.fullmatch(r"[\d.]+", name) for name in rows[0]):
        return False
    is_quoted = all(line.startswith('"') for line in top if line.strip())
    is_aligned = top[0].startswith(" ") and all(map(str.isdecimal, first))
    is_numbered = len(body) > 3 and first == [str(n + 1) for n in range(len(body))]
    # One column of 1,5 2,3 3,8 has decimal commas.
    return is_quoted or (len(rows[0]) > 1 and (is_aligned or is_numbered))
