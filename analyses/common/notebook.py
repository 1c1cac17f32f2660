"""Run the code cells of a Markdown page, and set each one's text and figures under it."""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

from analyses.common.page import with_palette, write

# The manual's tests run every block marked `python`. A page that is too slow for them says `py`.
_CELL = re.compile(
    r"^(?P<source>```py(?:thon)?\n(?P<code>.*?)^```\n)(?:\n<!-- output -->.*?<!-- end -->\n)?",
    re.DOTALL | re.MULTILINE,
)
_DPI, _WIDEST = 90, 1100  # in pixels; ArviZ's figures can be much wider than a page


def without_output(text: str) -> str:
    return _CELL.sub(lambda cell: cell["source"], text)


def execute(page: Path, figures: Path) -> str:
    """The page's text with fresh output. It runs in an empty folder of its own.

    Its figures go to `figures`, and are linked as the folder of that name under figures/.
    """
    text, namespace = page.read_text(encoding="utf-8"), dict[str, Any](__name__="__main__")
    drawn: list[str] = []

    def run(cell: re.Match[str]) -> str:
        padding = "\n" * text.count("\n", 0, cell.start("code"))  # errors then give the true line
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(padding + cell["code"], str(page), "exec"), namespace)
        lines = [line.rstrip() for line in printed.getvalue().rstrip().splitlines()]
        shown = ["\n".join(["```text", *lines, "```"])] if lines else []
        for number in plt.get_fignums():
            drawn.append(f"{page.stem}_{len(drawn) + 1}.png")
            write(figures / drawn[-1], _png(plt.figure(number)))
            shown.append(f"![Figure {len(drawn)}](../../figures/{figures.name}/{drawn[-1]})")
        plt.close("all")
        output = "\n\n".join(["\n<!-- output -->", *shown, "<!-- end -->\n"]) if shown else ""
        return cell["source"] + output

    plt.switch_backend("agg")
    plt.close("all")
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        plt.style.context("tableau-colorblind10"),
    ):
        return _CELL.sub(run, text)


def _png(figure: Any) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, dpi=min(_DPI, _WIDEST / figure.get_figwidth()), bbox_inches="tight")
    return with_palette(file.getvalue())
