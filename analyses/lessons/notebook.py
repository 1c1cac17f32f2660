"""Run a Markdown notebook's cells, and set each one's text and figures under it."""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

FOLDER = Path(__file__).resolve().parent
LESSONS = sorted(FOLDER.glob("[1-9]_*.md"))
FIGURES = FOLDER.parents[1] / "figures" / "lessons"

_CELL = re.compile(r"^```python\n(.*?)^```\n(?:\n<!-- output -->.*?<!-- end -->\n)?", re.S | re.M)


def without_output(text: str) -> str:
    return _CELL.sub(lambda cell: f"```python\n{cell[1]}```\n", text)


def execute(lesson: Path, figures: Path) -> str:
    """The lesson's text with fresh output. It runs in an empty folder of its own."""
    text, namespace = lesson.read_text(encoding="utf-8"), dict[str, Any](__name__="__main__")
    figures.mkdir(parents=True, exist_ok=True)
    drawn: list[str] = []

    def run(cell: re.Match[str]) -> str:
        padding = "\n" * text.count("\n", 0, cell.start(1))  # so that errors give the true line
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(padding + cell[1], str(lesson), "exec"), namespace)
        lines = [line.rstrip() for line in printed.getvalue().rstrip().splitlines()]
        shown = ["\n".join(["```text", *lines, "```"])] if lines else []
        for number in plt.get_fignums():
            drawn.append(f"{lesson.stem}_{len(drawn) + 1}.png")
            plt.figure(number).savefig(figures / drawn[-1], dpi=90, bbox_inches="tight")
            shown.append(f"![Figure {len(drawn)}](../../figures/lessons/{drawn[-1]})")
        plt.close("all")
        output = "\n\n".join(["\n<!-- output -->", *shown, "<!-- end -->\n"]) if shown else ""
        return f"```python\n{cell[1]}```\n{output}"

    plt.switch_backend("agg")
    plt.close("all")
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        plt.style.context("tableau-colorblind10"),
    ):
        return _CELL.sub(run, text)
