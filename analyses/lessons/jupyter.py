"""python -m analyses.lessons.jupyter [JUPYTER OPTION]... opens the lessons in JupyterLab."""

import subprocess
import sys
from pathlib import Path

from analyses.common.notebook import without_output
from analyses.lessons import FOLDER, LESSONS

COPIES = FOLDER.parents[1] / "runs" / "lessons"


def students_copy(lesson: Path) -> str:
    """The lesson with no output, and with an empty cell in place of its answers."""
    text, _ = without_output(lesson.read_text(encoding="utf-8")).split("\n## Answers\n")
    return f"{text}\n```python\n\n```\n\nWhen you have tried, open `answers/{lesson.stem}.ipynb`.\n"


def write_notebooks(folder: Path) -> None:
    """A notebook for each lesson, and the whole lesson with its answers under answers/."""
    import jupytext

    (folder / "answers").mkdir(parents=True, exist_ok=True)
    for lesson in LESSONS:
        whole = without_output(lesson.read_text(encoding="utf-8"))
        for place, text in ((folder, students_copy(lesson)), (folder / "answers", whole)):
            copy = place / f"{lesson.stem}.ipynb"
            if copy.exists():  # it may hold a student's work
                print(f"Kept your {copy}. Delete it to start afresh.")
                continue
            notebook = jupytext.reads(text, "md")
            notebook.metadata.pop("jupytext", None)
            jupytext.write(notebook, copy)


def main() -> int:
    try:
        import jupyterlab  # noqa: F401

        write_notebooks(COPIES)
    except ModuleNotFoundError as error:
        sys.exit(f"{error.name} is missing. Run make lessons, or pip install jupyterlab jupytext.")
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", *sys.argv[1:]], cwd=COPIES) as lab:
        while True:
            try:
                return lab.wait()
            except KeyboardInterrupt:  # Jupyter gets it too, and asks whether to stop
                continue


if __name__ == "__main__":
    sys.exit(main())
