"""A table of text, before it is laid out as HTML, Markdown or LaTeX."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int = 1  # how many columns, from the left, hold words and not numbers
    marked: int | None = None  # a row to set off
    caption: str = ""
    note: str | None = None  # a footnote
