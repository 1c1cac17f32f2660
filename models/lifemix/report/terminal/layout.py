"""Plain text that fits 80 columns: numbers, paragraphs and tables."""

import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import groupby

from lifemix.errors import Caveat
from lifemix.report import numbers

WIDTH = 80
_GAP = "  "
_LABEL_WIDTH = 8
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")  # Unicode controls, surrogates and line separators
_REORDERING = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"  # bidirectional controls


def escape_controls(text: str) -> str:
    """`text` with control characters escaped, as in `\\x1b`, so that a terminal only shows them."""
    if text.isprintable():
        return text
    return "".join(
        ascii(each)[1:-1]
        if unicodedata.category(each) in _UNPRINTABLE or each in _REORDERING
        else each
        for each in text
    )


def number(value: float | None, digits: int = 5) -> str:
    """A number that can be pasted into a command or a spreadsheet."""
    return numbers.number(value, digits, plain=True)


def probability_cells(estimate: float | None, *intervals: numbers.Ends) -> list[str]:
    """Table cells for a probability and the ends of its intervals, stretched to include it."""
    ends = (end for interval in intervals for end in numbers.widened_to(estimate, interval))
    return [numbers.probability(value) for value in (estimate, *ends)]


def paragraph(text: str, first: str = "", rest: str | None = None) -> str:
    """`text` wrapped, with the prefix `first` on its first line and `rest` on the others.

    Paths and options are never broken.
    """
    return textwrap.fill(
        escape_controls(text),
        WIDTH,
        initial_indent=first,
        subsequent_indent=" " * len(first) if rest is None else rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def labelled(label: str, *texts: str | None) -> str:
    """Paragraphs indented beside one label, or nothing if all are empty."""
    return "\n".join(
        paragraph(text, ("" if i else label).ljust(_LABEL_WIDTH - 1) + " ")
        for i, text in enumerate(filter(None, texts))
    )


def lines(*parts: str | None) -> str:
    """The parts that are not empty, one below another."""
    return "\n".join(filter(None, parts))


def blocks(*parts: str | None) -> str:
    """The parts that are not empty, with a blank line between them."""
    return "\n\n".join(filter(None, parts))


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1, keep: int = 1
) -> str:
    """A table whose first `left` columns are words and the rest numbers.

    Columns that do not fit continue in a further table, beside the first `keep` again. A cell is
    never cut short. A heading may hold a line break; neighbours with one top line stay together.
    """
    headings = [heading.split("\n") for heading in header]
    depth = max(map(len, headings))
    top = zip(*([""] * (depth - len(parts)) + parts for parts in headings), strict=True)
    cells = [[escape_controls(cell) for cell in row] for row in (*top, *rows)]
    widths = [max(_width(row[i]) for row in cells) for i in range(len(header))]
    cells.insert(depth, ["-" * width for width in widths])

    def padded(row: Sequence[str], i: int) -> str:
        space = " " * (widths[i] - _width(row[i]))
        return row[i] + space if i < left else space + row[i]

    def laid_out(columns: list[int]) -> str:
        return lines(*(_GAP.join(padded(row, i) for i in columns).rstrip() for row in cells))

    parts = [list(range(keep))]
    for _, neighbours in groupby(range(keep, len(header)), lambda i: headings[i][:-1] or i):
        columns = list(neighbours)
        needed = sum(widths[i] + len(_GAP) for i in (*parts[-1], *columns)) - len(_GAP)
        if needed > WIDTH and parts[-1][keep:]:
            parts.append(list(range(keep)))
        parts[-1] += columns
    return blocks(*map(laid_out, parts))


def _width(text: str) -> int:
    """The terminal columns that `text` takes. A Chinese character, for example, takes two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def warnings_text(warnings: Iterable[Caveat]) -> str:
    return lines(*(paragraph(f"Warning ({w.code}): {w.message}", rest="  ") for w in warnings))


def with_warnings(text: str, warnings: Iterable[Caveat]) -> str:
    return blocks(text, warnings_text(warnings))
