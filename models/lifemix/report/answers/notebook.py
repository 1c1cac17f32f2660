"""A prediction as a notebook shows it."""

from html import escape
from typing import Any

from lifemix.prediction import Prediction
from lifemix.report.answers.tables import case_lines, every_table, general_notes, warning_lines
from lifemix.report.table import Table

_NOTEBOOK_ROWS = 60  # as pandas shows


class Answers(Prediction):
    """What `Fit.predict` returns: a dict that `to_frame()` makes a DataFrame."""

    def _repr_html_(self) -> str:
        return _notebook_html(self)


def _notebook_html(record: Prediction) -> str:
    """The tables, the notes and the warnings, in the notebook's own style."""
    lines = [f"<p><b>{escape(item)}:</b> {escape(text)}</p>" for item, text in case_lines(record)]
    lines += map(_html_table, every_table(record))
    lines.append(f"<p><small>{escape(' '.join(general_notes(record)))}</small></p>")
    lines += [
        f"<p><b>{escape(item)}:</b> {escape(text)}</p>" for item, text in warning_lines(record)
    ]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</div>'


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
