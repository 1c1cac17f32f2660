"""The lessons, as Jupytext Markdown notebooks that hold their own output."""

from pathlib import Path

FOLDER = Path(__file__).resolve().parent
LESSONS = sorted(FOLDER.glob("[1-9]*.md"), key=lambda path: int(path.stem.partition("_")[0]))
FIGURES = FOLDER.parents[1] / "figures" / "lessons"
