"""Rebuild every table and figure of the five papers, and the numbers on their pages."""

import argparse
import importlib
import sys
import tempfile
import time
from pathlib import Path

from analyses.common.page import REPOSITORY, Page
from lifemix.errors import InputError
from lifemix.papers import PAPERS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m analyses", description=__doc__)
    parser.add_argument("papers", nargs="*", help=f"default: all of {', '.join(PAPERS)}")
    parser.add_argument("--jobs", type=int, help="worker processes; default: one a core")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--quick", action="store_true", help="a few cells and samples, in a temporary folder"
    )
    mode.add_argument(
        "--keep-studies", action="store_true", help="read the committed simulation results"
    )
    asked = parser.parse_args()
    if unknown := set(asked.papers) - set(PAPERS):
        parser.error(f"no such paper: {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch) if asked.quick else REPOSITORY
        for name in asked.papers or PAPERS:
            began = time.monotonic()
            page = Page(name, root, asked.quick, asked.keep_studies, asked.jobs)
            importlib.import_module(f"analyses.{name}").build(page)
            page.finish()
            print(f"{name}: {time.monotonic() - began:.0f} s", flush=True)


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command resumes the study that was running.")
