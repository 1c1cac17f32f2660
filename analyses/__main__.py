"""Rebuild every table and figure of the five papers, and the numbers on their pages."""

import argparse
import multiprocessing
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from analyses.common.building import build
from analyses.common.page import REPOSITORY, Page
from lifemix.engine.threads import cores
from lifemix.papers import PAPERS

# Two papers go at once, so that one's study uses the cores that the other's examples leave idle.
_LANES = 2
_SLOWEST_FIRST = ("transmuted_lomax_type1", "generalized_rayleigh_type1", "icicr_type2_hybrid")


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
    names = [n for n in dict.fromkeys((*_SLOWEST_FIRST, *PAPERS)) if n in (asked.papers or PAPERS)]
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch) if asked.quick else REPOSITORY
        pages = [Page(name, root, asked.quick, asked.keep_studies, asked.jobs) for name in names]
        if faults := _build_all(pages, min(_LANES, len(pages), asked.jobs or cores())):
            sys.exit("\n".join([*faults, "The same command goes on from what was finished."]))
        for page in pages:
            if not page.keep_studies:
                shutil.rmtree(page.work)
    print(f"All done in {(time.monotonic() - began) / 60:.1f} min.")


def _build_all(pages: list[Page], lanes: int) -> list[str]:
    if lanes <= 1:
        return [fault for page in pages for fault in build(page)]
    with ProcessPoolExecutor(lanes, multiprocessing.get_context("spawn")) as pool:
        return [fault for faults in pool.map(build, pages) for fault in faults]


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command goes on from what was finished.")
