"""python -m analyses.datasets [NAME]... runs the data sets' pages and rewrites their output."""

import sys
from collections.abc import Sequence
from pathlib import Path

from analyses.common.notebook import execute
from analyses.common.page import REPOSITORY, write

NAMES = ("floyd_river", "carbon_fibre", "windshield")


def build(root: Path, names: Sequence[str] = NAMES) -> None:
    for name in names:
        place = Path("docs", "datasets", f"{name}.md")
        write(root / place, execute(REPOSITORY / place, root / "figures" / "datasets"))


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no page for {', '.join(sorted(unknown))}. Choose from {NAMES}.")
    build(REPOSITORY, sys.argv[1:] or NAMES)
