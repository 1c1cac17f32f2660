"""Write tables as LaTeX, escaping any text that came from the user."""

import re
from collections.abc import Iterable
from dataclasses import replace

from lifemix.report.table import Table
from lifemix.report.terminal.layout import escape_controls

_MOST_ROWS = 34  # with a header and a caption, a page of the article class
_MOST_WAITING = 12  # LaTeX stops with an error when too many floats wait for their page
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
# pdfLaTeX has no glyphs for these outside mathematics.
_SYMBOLS = {chr(0x3B1 + i): name for i, name in enumerate(_GREEK.split()) if name != "-"}
_SYMBOLS |= {"Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi"}
_SYMBOLS |= {"Σ": "Sigma", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega"}
_SYMBOLS |= {"≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∞": "infty"}
_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\N{MINUS SIGN}": "$-$",
    **{each: f"\\{each}" for each in "&%$#_{}"},
    **{each: f"$\\{name}$" for each, name in _SYMBOLS.items()},
    **{chr(0x2080 + digit): f"$_{digit}$" for digit in range(10)},
}


def latex(found: Iterable[Table]) -> str:
    floats = [_float(page) for each in found for page in _pages(each)]
    batches = ("".join(floats[i : i + _MOST_WAITING]) for i in range(0, len(floats), _MOST_WAITING))
    head = "% Needs \\usepackage{booktabs} and \\usepackage{graphicx}.\n"
    return head + "\\clearpage\n".join(batches)


def _pages(table: Table) -> Iterable[Table]:
    """Split a long table into pages, between schemes."""
    starts = [i for i, row in enumerate(table.rows) if row[0]]
    first = 0
    for start, end in zip(starts, [*starts[1:], len(table.rows)], strict=True):
        if end - first > _MOST_ROWS:
            yield replace(table, rows=table.rows[first:start])
            first = start
    yield replace(table, rows=table.rows[first:])


def _float(table: Table) -> str:
    """One table as a LaTeX `table` environment."""

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    header = ("\\\\".join(map(_escaped, cell.split(", "))) for cell in table.header)
    body = [(r"\midrule " if row[0] else "") + line(map(_escaped, row)) for row in table.rows]
    aligned = "l" * table.words + "r" * (len(table.header) - table.words)
    return "\n".join(
        [
            "\n\\begin{table}[p]\\centering\\small",
            f"\\caption{{{_escaped(table.caption)}}}\\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            f"\\begin{{tabular}}{{{aligned}}}\\toprule",
            line(f"\\shortstack{{{cell}}}" for cell in header),
            *body,
            "\\bottomrule\\end{tabular}}\n\\end{table}\n",
        ]
    )


def _escaped(text: str) -> str:
    escaped = "".join(_ESCAPES.get(each, each) for each in escape_controls(text))
    return re.sub(r"^-(?=\d)", "$-$", escaped)
