"""Split delimited text into a table: CSV, TSV, and columns lined up with spaces."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest
from typing import Any, BinaryIO

import numpy as np

from lifemix.errors import InputError
from lifemix.reading import printed
from lifemix.reading.columns import Cells, Sheet, check_width
from lifemix.reading.encoding import Text, as_utf8
from lifemix.reading.header import ROWS_SEARCHED, Header, columns_of, find_header, no_table
from lifemix.reading.numbers import is_number
from lifemix.reading.options import ALIGNING_TABS, ReadOptions
from lifemix.reading.text import quoted
from lifemix.reading.units import unit_named

LARGE = 400_000  # bytes from which importing Arrow pays
_ROWS_AT_A_TIME = 20_000  # bounds the Python strings held while a large file is split
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SEPARATORS["  "] = "two or more spaces"
_BETWEEN_SPACES = re.compile(r'"([^"]*)"|([^ \t\r\n]+(?: [(\[][^()\[\]]{0,40}[)\]])?)')
_NUMBER_ALONE = re.compile(r"\d[\d., ]*\+?")


def read_delimited(stream: BinaryIO, name: str, options: ReadOptions) -> Sheet:
    """The table in a text file. Its encoding and separator are detected unless they are given."""
    notes: list[str] = []
    text = as_utf8(stream, options.encoding, notes)
    top = _top_lines(text)
    if printed.is_printed_vector(top):
        return printed.printed_vector(_lines(text))
    if rdb := printed.rdb_header(top):
        table = rdb.above(_body(text, top, "\t", rdb), "\t")
        table.note(f"This is a USGS table; its data start in row {rdb.body + 1}.")
        return table
    separator = options.separator
    if top and (declared := re.fullmatch(r'"?sep=([^\w"\r\n])"?\s*', top[0], re.ASCII)):
        separator = declared[1] if separator is None and declared[1].isascii() else separator
        top[0] = "\n"
    if separator is None:
        separator = _detect(top, options)
        separator = ALIGNING_TABS if separator == "\t" and _tabs_align(top, options) else separator
    header = find_header(_top_rows(top, separator), options)
    if header is None:
        raise no_table(name)
    if separator not in (",", ""):
        marks = (_SEPARATORS | {ALIGNING_TABS: "runs of tabs"}).get(separator, repr(separator))
        notes.append(f"Columns are separated by {marks}.")
    table = header.above(_body(text, top, separator, header), separator)
    table.notes[:0] = notes
    _refuse_long_rows(table, header)
    if text.has_quotes and separator.strip(" "):
        _refuse_open_quotes(table, separator)
    return table


def _lines(text: Text) -> Iterator[str]:
    text.stream.seek(text.start)
    reader = io.TextIOWrapper(text.stream, encoding="utf-8", newline="")
    try:
        yield from iter(reader.readline, "")
    finally:
        if not reader.closed:
            reader.detach()  # or it would close the stream


def _top_lines(text: Text) -> list[str]:
    """The first lines, among which the separator and the header are looked for."""
    lines: list[str] = []
    filled = 0
    for line in islice(_lines(text), 100 * ROWS_SEARCHED):
        lines.append(line)
        filled += any(map(str.isalnum, line))
        if filled == ROWS_SEARCHED:
            break
    return lines


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The cells of each row."""
    if separator == " ":
        return ([a or b for a, b in _BETWEEN_SPACES.findall(line)] for line in lines)
    if separator == "  ":
        return (re.split(r"\s{2,}", line.strip()) for line in lines)
    if separator == "":
        return ([line.strip()] for line in lines)
    if separator == ALIGNING_TABS:
        return ([cell for cell in row if cell.strip()] for row in _csv_rows(lines, "\t"))
    return _csv_rows(lines, separator)


def _csv_rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    row = 1
    try:
        for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            yield cells
            row += 1
    except csv.Error:
        raise InputError(
            f"Row {row} has a cell of more than {csv.field_size_limit():,} characters. Close the "
            "quotation mark that it opens, or shorten it."
        ) from None


def _top_rows(top: list[str], separator: str) -> list[list[str]]:
    rows = list(_split(top, separator))
    if printed.lacks_a_name_for_rows(rows, top):
        rows[0].insert(0, "row")
    return rows


def _detect(top: list[str], options: ReadOptions) -> str:
    """The separator that gives the header most known names; the rarer mark wins a tie."""
    best, most_known = "", -1
    for separator in _SEPARATORS:
        if not any(separator in line for line in top) or (separator[0] == " " and best):
            continue
        rows = _top_rows(top, separator)
        header = find_header(rows, options)
        if header is None or header.width < 2 or header.known <= most_known:
            continue
        body = [row for row in rows[header.body :] if any(row)]
        if not header.names and len(body) > 1:
            body.pop()  # times printed in rows leave the last one short
        if separator[0] == " " and sum(len(row) == header.width for row in body) < 0.8 * len(body):
            continue
        if separator in ", " and _is_one_column(top, header, separator, options):
            continue
        best, most_known = separator, header.known
    # Quotes in a lone column were put there to protect its commas.
    return best or ("," if any(line.startswith('"') for line in top) else "")


def _tabs_align(top: list[str], options: ReadOptions) -> bool:
    """Whether runs of tabs only line the columns up, so that each run is one separator."""
    rows = _top_rows(top, "\t")
    header = find_header([[cell for cell in row if cell.strip()] for row in rows], options)
    filled = [tuple(i for i, cell in enumerate(row) if cell.strip()) for row in rows]
    body = [places for places in filled[header.body :] if places] if header else []
    if not header or not body:
        return False
    named = filled[header.body - 1] if header.names else body[0]
    is_ragged = len({len(row) for row in rows[header.body :] if any(row)}) > 1
    is_astray = any(set(places) - set(named) for places in body) and (header.names or is_ragged)
    sizes = np.array(list(map(len, body)))
    return bool(is_astray and sizes.max() == len(named) and np.mean(sizes == len(named)) >= 0.8)


def _is_one_column(top: list[str], header: Header, separator: str, options: ReadOptions) -> bool:
    """Whether the separator is really inside numbers, as in `12,5` or `1 200`."""
    body = [line.strip() for line in top[header.body :] if line.strip()]
    if not body or not all(_NUMBER_ALONE.fullmatch(line) and is_number(line) for line in body):
        return False
    if separator == " ":
        return header.known < 2 and bool(header.names or header.skipped)
    are_flags = all(line.endswith((",0", ",1")) for line in body)
    if header.names:  # `Time, h`
        unit = header.names[-1]
        return header.width == 2 and len(unit) < 4 and bool(unit_named(unit)) and not are_flags
    return options.decimal == "," or (header.skipped == 1 and not are_flags)


def _body(text: Text, top: list[str], separator: str, header: Header) -> list[Cells]:
    """The columns below the header. Arrow splits a large file, if its rows are regular."""

    def rows() -> Iterator[list[str]]:
        return islice(_split(_lines(text), separator), header.body, None)

    if not header.names and header.width > 2:
        filled = list(islice(filter(any, rows()), 2))
        if len(filled) == 1 and all(map(is_number, filled[0])):
            return columns_of([[cell] for cell in filled[0]])  # a list on one line
    check_width(header.width)
    if text.size < LARGE:
        return columns_of(_cut_to_width(rows(), header.width))

    from lifemix.reading import arrow

    # Arrow knows neither runs of spaces nor a quote that follows a space.
    has_late_quote = any(f'{separator} "' in line for line in top)
    is_regular = separator not in (" ", "  ", ALIGNING_TABS) and not has_late_quote
    if is_regular and (separator or not text.has_quotes):
        text.stream.seek(text.start + _bytes_above(text, separator, header.body))
        columns = arrow.split(text.stream, separator or "\x1f", header.width, text.has_quotes)
        if columns is not None:
            return columns
    chunks: list[list[Any]] = []
    unread, done = rows(), 0
    while block := _cut_to_width(islice(unread, _ROWS_AT_A_TIME), header.width):
        texts = list(zip_longest(*block, fillvalue=""))
        chunks += [[arrow.chunk_of([""] * done)] for _ in range(len(texts) - len(chunks))]
        for column, cells in zip_longest(chunks, texts, fillvalue=[""] * len(block)):
            column.append(arrow.chunk_of(cells))
        done += len(block)
    return [arrow.ArrowCells(column) for column in chunks]


def _bytes_above(text: Text, separator: str, rows: int) -> int:
    """The size of the first rows, each of which may span several lines."""
    sizes: list[int] = []

    def measured() -> Iterator[str]:
        for line in _lines(text):
            sizes.append(len(line.encode()))
            yield line

    list(islice(_split(measured(), separator), rows))
    return sum(sizes)


def _cut_to_width(rows: Iterable[list[str]], width: int) -> list[list[str]]:
    """The rows with at most one cell beyond `width`, so that a long row cannot widen the table."""
    return [
        [*row[:width], next(filter(str.strip, row[width:]), "")] if len(row) > width else row
        for row in rows
    ]


def _refuse_long_rows(table: Sheet, header: Header) -> None:
    """Refuse a row with more cells than the header: a separator within a value has shifted it."""
    if len(table.columns) > header.width:
        surplus = table.columns[header.width].cells
        wrong = surplus.matching(".") & ~table.columns[0].cells.matching("^(# |Notes?:|Source:)")
        if wrong.any():
            index = int(wrong.argmax())
            raise InputError(
                f"Row {table.rows[index]} has more cells than the {header.width} of "
                f"{'the header' if header.names else 'the other rows'}: {quoted(surplus[index])} "
                "is left over. Put quotes round any value that holds the separator, give every "
                "column a name, or set --separator."
            )


def _refuse_open_quotes(table: Sheet, separator: str) -> None:
    """Refuse a cell of several lines that look like rows, swallowed by an unclosed quote."""
    for column in table.columns:
        spanning = np.flatnonzero(column.cells.matching("[\r\n]"))
        for index in spanning.tolist():
            for line in str(column.cells[index]).splitlines()[1:]:
                cells = line.split(separator)
                if len(cells) >= column.number and any(map(is_number, cells)) and len(cells) > 1:
                    raise InputError(
                        f"Row {table.rows[index]} opens a quotation mark that runs into the rows "
                        "below. Close or remove it."
                    )
