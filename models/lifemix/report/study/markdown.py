"""Write tables as Markdown, escaping any text that came from the user."""

import re
from collections.abc import Iterable

from lifemix.report.table import Table
from lifemix.report.terminal.layout import escape_controls


def markdown(found: Iterable[Table]) -> str:
    return "\n".join(f"{_as_markdown(each.caption)}\n\n{markdown_table(each)}" for each in found)


def markdown_table(table: Table) -> str:
    rule = ["---" if i < table.words else "---:" for i in range(len(table.header))]
    header, *body = ([_as_markdown(cell) for cell in row] for row in (table.header, *table.rows))
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))


def _as_markdown(text: str) -> str:
    """Escape special characters as HTML entities, the one form that every Markdown reader takes."""
    special = r"[\\`*|<>&$~]|\](?=[(\[])|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, lambda found: f"&#{ord(found[0])};", escape_controls(text))
