"""A prediction's answers outside the terminal: in a notebook, a CSV file or an Excel workbook."""

import csv
import io
from html import escape
from typing import Any

from lifemix.errors import InputError
from lifemix.prediction import Prediction
from lifemix.report.answers.tables import case_lines, every_table, general_notes, warning_lines
from lifemix.report.table import Table
from lifemix.words import level_text, spreadsheet_text

_NOTEBOOK_ROWS = 60  # as pandas shows
_EXCEL_ROWS = 1_048_575  # below the header
_WIDTHS = (10, 60)  # the range of a column's width, in characters


class Answers(Prediction):
    """What `Fit.predict` returns: a dict of answers. `to_frame()` gives them as a DataFrame."""

    def _repr_html_(self) -> str:
        """The tables, the notes and the warnings, in the notebook's own style."""
        tables = "".join(map(_html_table, every_table(self)))
        notes = f"<p><small>{escape(' '.join(general_notes(self)))}</small></p>"
        body = _labelled(case_lines(self)) + tables + notes + _labelled(warning_lines(self))
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _labelled(items: list[tuple[str, str]]) -> str:
    return "".join(f"<p><b>{escape(item)}:</b> {escape(text)}</p>" for item, text in items)


def _html_table(table: Table) -> str:
    def row(cells: Any, tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row(cells, "td") for cells in table.rows[:_NOTEBOOK_ROWS])
    more = "to_frame() has the other rows. " * (len(table.rows) > _NOTEBOOK_ROWS)
    note = escape(more + (table.note or ""))
    return (
        f"<p><b>{escape(table.caption)}</b></p><table><thead>{row(table.header, 'th')}</thead>"
        f"<tbody>{body}</tbody></table>{f'<p><small>{note}</small></p>' * bool(note)}"
    )


def answers_csv(record: Prediction) -> bytes:
    """The CSV file. It has a byte order mark, without which Excel misreads all but ASCII."""
    columns, rows = record.to_rows()
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(spreadsheet_text, columns))
    for row in rows:
        cells = map(row.get, columns)
        writer.writerow(spreadsheet_text(c) if isinstance(c, str) else c for c in cells)
    return text.getvalue().encode("utf-8-sig")


def answers_workbook(record: Prediction) -> bytes:
    """A workbook with one sheet of answers, and one of their assumptions and warnings."""
    from xlsxwriter import Workbook

    columns, rows = record.to_rows()
    if len(rows) > _EXCEL_ROWS:
        raise InputError(f"An Excel sheet cannot hold these {len(rows):,} rows. Write a .csv file.")
    sheets: dict[str, list[list[Any]]] = {
        "Answers": [columns, *([row.get(name) for name in columns] for row in rows)],
        "Notes": [["item", "text"], *map(list, _context(record))],
    }
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        bold, wrapped = book.add_format({"bold": True}), book.add_format({"text_wrap": True})
        for name, lines in sheets.items():
            sheet = book.add_worksheet(name)
            # Left to itself, XlsxWriter makes formulas and links of some texts.
            sheet.add_write_handler(str, lambda own, *cell: own.write_string(*cell))
            for number, line in enumerate(lines):
                cells = [None if cell == "" else cell for cell in line]
                sheet.write_row(number, 0, cells, None if number else bold)
            for place, column in enumerate(zip(*lines, strict=True)):
                widest = max(len(cell) for cell in column if isinstance(cell, str)) + 2
                look = wrapped if widest > _WIDTHS[1] else None
                sheet.set_column(place, place, min(max(widest, _WIDTHS[0]), _WIDTHS[1]), look)
            sheet.freeze_panes(1, 0)
    return file.getvalue()


def _context(record: Prediction) -> list[tuple[str, str]]:
    """The rows of the Notes sheet: the model, the columns' meanings, assumptions and warnings."""
    items = [*case_lines(record), ("low, high", f"The {level_text(record['level'])} interval")]
    if "bound" in record:
        items.append(("lower, upper", f"One-sided bounds, each at {level_text(record['bound'])}"))
    items += [(question.key, question.caption(record)) for question in record.by_question()]
    return [*items, *(("Note", note) for note in record["notes"]), *warning_lines(record)]
