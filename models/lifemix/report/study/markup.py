"""Tables as Markdown and as LaTeX, in which a user's text stays text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from lifemix.report.table import Table
from lifemix.report.terminal.layout import inert

_MOST_LATEX_ROWS = 40
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
} | {each: f"\\{each}" for each in "&%$#_{}"}


def markdown(found: Iterable[Table]) -> str:
    return "\n".join(f"{_as_markdown(each.caption)}\n\n{markdown_table(each)}" for each in found)


def markdown_table(table: Table) -> str:
    rule = ["---" if i < table.words else "---:" for i in range(len(table.header))]
    header, *body = ([_as_markdown(cell) for cell in row] for row in (table.header, *table.rows))
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))


def _as_markdown(text: str) -> str:
    """Entities are the one escape that every Markdown reader takes."""
    special = r"[\\`*|<>&$~]|\](?=[(\[])|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, lambda found: f"&#{ord(found[0])};", inert(text))


def latex(found: Iterable[Table]) -> str:
    head = "% Needs \\usepackage{booktabs} and \\usepackage{graphicx}.\n"
    return head + "".join(_latex_table(page) for each in found for page in _pages(each))


def _pages(table: Table) -> Iterable[Table]:
    """Long tables are cut between schemes."""
    page: list[Sequence[str]] = []
    for row in table.rows:
        if row[0] and len(page) >= _MOST_LATEX_ROWS:
            yield replace(table, rows=page)
            page = []
        page.append(row)
    yield replace(table, rows=page)


def _latex_table(table: Table) -> str:
    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    header = ("\\\\".join(map(_as_latex, cell.split(", "))) for cell in table.header)
    body = [(r"\midrule " if row[0] else "") + line(map(_as_latex, row)) for row in table.rows]
    aligned = "l" * table.words + "r" * (len(table.header) - table.words)
    return "\n".join(
        [
            "\n\\begin{table}[p]\\centering\\small",
            f"\\caption{{{_as_latex(table.caption)}}}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            f"\\begin{{tabular}}{{{aligned}}}\\toprule",
            line(f"\\shortstack{{{cell}}}" for cell in header),
            *body,
            "\\bottomrule\\end{tabular}}\n\\end{table}\n",
        ]
    )


def _as_latex(text: str) -> str:
    escaped = "".join(_LATEX.get(each, each) for each in inert(text))
    return re.sub(r"^-(?=\d)", "$-$", escaped)
