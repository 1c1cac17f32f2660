"""python -m analyses.lessons [LESSON.md]... runs lessons and rewrites their output in place."""

import sys
from pathlib import Path

from analyses.common.notebook import execute
from analyses.lessons import FIGURES, LESSONS

for lesson in [Path(name).resolve() for name in sys.argv[1:]] or LESSONS:
    print(lesson.name, file=sys.stderr)
    lesson.write_text(execute(lesson, FIGURES), encoding="utf-8")
