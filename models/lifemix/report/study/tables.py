"""A study's rows as a paper lays them out: schemes down the side, estimators across."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lifemix.report.terminal.layout import inert, number

Row = Mapping[str, Any]

LEGEND = {
    "mean": "mean",
    "median": "median",
    "bias": "bias",
    "mse": "MSE",
    "median_squared_error": "median sq. error",
    "risk": "risk",
    "median_risk": "median risk",
    "length": "length",
    "median_length": "median length",
    "coverage": "coverage",
}
_MOST_COLUMNS = 6  # of estimators, so that a table fits a page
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


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    body: Sequence[Sequence[str]]
    left: int = 2  # columns of words, before those of numbers


def arm_name(row: Row) -> str:
    """Such as `bayes, informative, linex(1)`."""
    return ", ".join(filter(None, (row["method"], row["prior"], row["loss"], row["interval"])))


def with_error(value: float | None, mcse: float | None) -> str:
    """`value (mcse)`, both rounded at the error's second digit."""
    if value is None or not mcse or not 1e-6 < mcse < 1e4:
        return number(value, 4) + (f" ({number(mcse, 2)})" if mcse else "")
    places = max(0, 1 - math.floor(math.log10(mcse)))
    return f"{value:.{places}f} ({mcse:.{places}f})"


def tables(rows: Iterable[Row]) -> list[Table]:
    """One for each truth, parameter and kind of result, or more where the estimators are many."""
    groups: dict[str, dict[str, dict[tuple[str, str], Row]]] = {}
    for row in rows:
        kind = "Intervals for" if row["interval"] else "Estimates of"
        columns = groups.setdefault(f"{kind} {row['parameter']}, truth {row['truth']}", {})
        columns.setdefault(arm_name(row), {})[row["scheme"], row["statistic"]] = row
    return [
        _table(caption, dict(list(columns.items())[first : first + _MOST_COLUMNS]))
        for caption, columns in groups.items()
        for first in range(0, len(columns), _MOST_COLUMNS)
    ]


def _table(caption: str, columns: Mapping[str, Mapping[tuple[str, str], Row]]) -> Table:
    body = []
    for scheme in dict.fromkeys(key[0] for cells in columns.values() for key in cells):
        own = {
            label: [cells.get((scheme, statistic)) for cells in columns.values()]
            for statistic, label in LEGEND.items()
        }
        lines = [
            [label, *(with_error(row["value"], row["mcse"]) if row else "" for row in found)]
            for label, found in own.items()
            if any(found)
        ]
        counted = own["mean"] if any(own["mean"]) else own["coverage"]
        lines.append(["used", *(str(row["reps_used"]) if row else "" for row in counted)])
        body += [["" if i else scheme, *line] for i, line in enumerate(lines)]
    caption += ". Monte Carlo standard errors are in brackets."
    return Table(caption, ["scheme", "statistic", *columns], body)


def markdown(found: Iterable[Table]) -> str:
    return "\n".join(f"{_as_markdown(each.caption)}\n\n{markdown_table(each)}" for each in found)


def markdown_table(table: Table) -> str:
    rule = ["---" if i < table.left else "---:" for i in range(len(table.header))]
    header, *body = ([_as_markdown(cell) for cell in row] for row in (table.header, *table.body))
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
    for row in table.body:
        if row[0] and len(page) >= _MOST_LATEX_ROWS:
            yield Table(table.caption, table.header, page, table.left)
            page = []
        page.append(row)
    yield Table(table.caption, table.header, page, table.left)


def _latex_table(table: Table) -> str:
    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    header = ("\\\\".join(map(_as_latex, cell.split(", "))) for cell in table.header)
    body = [(r"\midrule " if row[0] else "") + line(map(_as_latex, row)) for row in table.body]
    aligned = "l" * table.left + "r" * (len(table.header) - table.left)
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
