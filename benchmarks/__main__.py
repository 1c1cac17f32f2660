"""python -m benchmarks [PART]... Prints the manual's figures. Run it on an idle machine."""

import argparse
import platform
import tempfile
from dataclasses import astuple
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    bad_batches,
    effects,
    maxima,
    planning,
    reports,
    samplers,
    sizes,
    steps,
    studies,
)
from lifemix.engine.threads import cores

PARTS = {
    "samplers": samplers.measure,
    "reports": reports.measure,
    "batches": bad_batches.measure,
    "effects": effects.measure,
    "steps": steps.measure,
    "mle": maxima.measure,
    "sizes": sizes.measure,
    "start": sizes.measure_start,
    "studies": studies.measure,
    "planning": planning.measure,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of: {', '.join(PARTS)}")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"Unknown part {unknown.pop()!r}. Choose from: {', '.join(PARTS)}.")
    print(f"Python {platform.python_version()}, PyMC {version('pymc')}, {cores()} cores.\n")
    print("| Work | lifemix | Beside | Ratio | Target | Met |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for part in parts:
            for row in PARTS[part](Path(folder)):
                met = "" if row.is_met is None else "yes" if row.is_met else "**no**"
                print("|", " | ".join([*astuple(row)[:-1], met]), "|", flush=True)


if __name__ == "__main__":
    main()
