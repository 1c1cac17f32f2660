"""python -m analyses.lessons.jupyter [JUPYTER OPTION]... opens the lessons in JupyterLab."""

import subprocess
import sys
from pathlib import Path

from analyses.lessons.notebook import FOLDER, LESSONS, without_output

COPIES = FOLDER.parents[1] / "runs" / "lessons"


def write_notebooks(folder: Path) -> None:
    """A notebook with no output for each lesson. One that exists holds a student's work."""
    import jupytext

    folder.mkdir(parents=True, exist_ok=True)
    for lesson in LESSONS:
        copy = folder / f"{lesson.stem}.ipynb"
        if copy.exists():
            print(f"Kept your {copy}. Delete it to start afresh.")
            continue
        notebook = jupytext.reads(without_output(lesson.read_text(encoding="utf-8")), "md")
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
