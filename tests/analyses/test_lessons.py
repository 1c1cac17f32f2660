"""Every lesson runs, and is committed with the output and figures that it makes."""

import re

import pytest

from analyses.common.notebook import execute
from analyses.lessons import FIGURES, LESSONS
from analyses.lessons.jupyter import students_copy


@pytest.mark.slow
@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_runs_and_holds_its_output(lesson, tmp_path):
    def outline(text):
        """Digits differ between machines, so only the kind and place of each output is held."""
        return re.sub(r"```text\n.*?```", "TEXT", text, flags=re.S)

    figures = tmp_path / FIGURES.name
    assert outline(execute(lesson, figures)) == outline(lesson.read_text(encoding="utf-8"))
    drawn = {path.name for path in figures.iterdir()}
    assert drawn
    assert drawn == {path.name for path in FIGURES.glob(f"{lesson.stem}_*")}


def test_a_cell_that_fails_names_its_line(tmp_path):
    lesson = tmp_path / "lesson.md"
    lesson.write_text("Text\n\n```python\nx = 0\n1 / x\n```\n")
    with pytest.raises(ZeroDivisionError) as caught:
        execute(lesson, tmp_path)
    assert caught.traceback[-1].lineno + 1 == 5


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_students_copy_has_the_exercises_but_no_answer_and_no_output(lesson):
    taught, answers = lesson.read_text(encoding="utf-8").split("## Answers")
    copy = students_copy(lesson)
    assert copy.count("```python") == taught.count("```python") + 1
    assert taught.partition("## Exercises")[2].strip() in copy
    assert answers.strip().splitlines()[0] not in copy
    assert not re.search(r"<!--|```text|!\[Figure", copy)
