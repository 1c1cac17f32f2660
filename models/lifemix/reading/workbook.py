"""Find the sheet of a workbook that holds the data."""

import io
import re
import zipfile
from dataclasses import replace
from typing import Any, BinaryIO
from xml.etree import ElementTree

from lifemix.errors import InputError
from lifemix.reading.columns import Sheet, question
from lifemix.reading.header import ROWS_SEARCHED, Header, columns_of, find_header, no_table
from lifemix.reading.options import ReadOptions
from lifemix.reading.text import Cell, cell_of, key_of, listed, quoted

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # the first bytes of a zipped and an xls workbook
_MOST_CELLS = 100_000_000  # in a sheet's bounding rectangle, all of which is held in memory
_DAYS_TO_1904 = 1462  # from day 0 of other workbooks
_UNREADABLE = (
    "{} cannot be opened as a workbook: it is damaged, has a password, or is another kind of "
    "file. Save the table again as xlsx or CSV."
)
# calamine gives errors, and formulas that were never worked out, as empty cells.
_NO_VALUE = re.compile(
    rb'<c r="([A-Z]{1,3})(\d+)"(?:[^<>]* t="e"[^<>]*>(?:<f[^<>]*>[^<>]*(?:</f>)?)?<v>([^<>]*)<'
    rb'|(?![^<>]* t="str")[^<>]*><f[^<>]*>[^<>]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>)'
)


def read_workbook(stream: BinaryIO, name: str, options: ReadOptions) -> Sheet:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    raw = stream.read()
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        every = book.sheet_names
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        wanted = [_named(options.sheet, every)] if options.sheet is not None else shown
        sheets = {title: _rows(book, raw, title) for title in wanted}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a damaged file can make calamine panic, which is not an Exception
        raise InputError(_UNREADABLE.format(name)) from None
    title, header = _with_data(sheets, name, options)
    table = header.above(columns_of(sheets[title][header.body :]))
    if len(every) > 1:
        table.notes.insert(0, f"Read sheet {quoted(title)}, one of {len(every)}.")
    return replace(table, days_offset=_DAYS_TO_1904 * _counts_from_1904(raw))


def _counts_from_1904(raw: bytes) -> bool:
    """Whether the workbook uses the 1904 date system. calamine corrects only formatted dates."""
    if not raw.startswith(SIGNATURES[0]):
        return b"\x22\x00\x02\x00\x01\x00\x0e\x00" in raw
    return bool(re.search(rb"date1904=[\"'](1|true)", _book_xml(raw)))


def _named(wanted: str, titles: list[str]) -> str:
    """The title of the sheet that `wanted` names or numbers."""
    for title in titles:
        if key_of(title) == key_of(wanted):
            return title
    numbered = {str(number): title for number, title in enumerate(titles, 1)}
    if wanted not in numbered:
        raise InputError(
            f"There is no sheet {quoted(wanted)}. Give --sheet a number from 1, or one of: "
            f"{listed(map(quoted, titles), 20)}."
        )
    return numbered[wanted]


def _with_data(
    sheets: dict[str, list[list[Cell]]], name: str, options: ReadOptions
) -> tuple[str, Header]:
    """The title and header of the one sheet that holds a table."""
    headers = {title: _header(rows, options) for title, rows in sheets.items()}
    tables = {t: h for t, h in headers.items() if h and (len(sheets) == 1 or sheets[t][h.body :])}
    tables = {title: header for title, header in tables.items() if header.known} or tables
    if not tables:
        raise no_table(name if options.sheet is None else f"Sheet {quoted(options.sheet)}")
    if len(tables) > 1:
        raise question(
            f"Several sheets hold data: {listed(map(quoted, tables), 20)}. Give --sheet.",
            *({"sheet": title} for title in sorted(tables, key=lambda t: -len(sheets[t]))),
        )
    return tables.popitem()


def _header(rows: list[list[Cell]], options: ReadOptions) -> Header | None:
    first = next((index for index, row in enumerate(rows) if any(row)), 0)
    return find_header(rows[: first + ROWS_SEARCHED], options)


def _rows(book: Any, raw: bytes, title: str) -> list[list[Cell]]:
    """A sheet's cells, with formula errors kept as text and merged cells filled downwards."""
    xml = _sheet_xml(raw, title)
    _refuse_sprawl(xml, title)
    sheet = book.get_sheet_by_name(title)
    values = sheet.to_python(skip_empty_area=False)
    rows = [[v if type(v) in (str, float) else cell_of(v) for v in row] for row in values]
    for letters, digits, error in _NO_VALUE.findall(xml) if b"<f" in xml or b't="e"' in xml else []:
        row, column = int(digits) - 1, _column_number(letters) - 1
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = error.decode() or "=(formula without a saved value)"
    # A cell merged downwards holds for each of its rows. Old releases of calamine do not say.
    for (top, left), (bottom, _) in getattr(sheet, "merged_cell_ranges", None) or ():
        for cells in rows[top + 1 : bottom + 1]:
            if left < min(len(cells), len(rows[top])) and any(cell != "" for cell in cells):
                cells[left] = rows[top][left]
    return rows


def _refuse_sprawl(xml: bytes, title: str) -> None:
    """Refuse a sheet with a stray cell far away: calamine would allocate the whole rectangle."""
    letters = set(re.findall(rb'<c r="([A-Z]{2,})[^<>]*[^/]>', xml))
    widest = max(map(_column_number, letters), default=26)
    last = max(map(int, re.findall(rb'<c r="[A-Z]+(\d{4,})"[^<>]*(?<!/)>', xml)), default=1000)
    if widest * last > _MOST_CELLS:
        raise InputError(
            f"Sheet {quoted(title)} reaches row {last:,} and column {widest:,}, which is too many "
            "cells. Delete the stray ones, or save the table as CSV."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def _book_xml(raw: bytes) -> bytes:
    """The XML that lists the sheets of an xlsx file; nothing for other zipped workbooks."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""


def _sheet_xml(raw: bytes, title: str) -> bytes:
    """The sheet's own XML in an xlsx file; nothing for other kinds of workbook."""
    if not (raw.startswith(SIGNATURES[0]) and (book := _book_xml(raw))):
        return b""
    sheets = ElementTree.fromstring(book).findall(".//{*}sheet")
    sheet = next(each for each in sheets if each.get("name") == title)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(found.attrib["Target"] for found in links if found.get("Id") == link)
        return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
