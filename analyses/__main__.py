"""Rebuild every table and figure of the five papers and the three data sets, and their pages."""

import argparse
import multiprocessing
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from analyses import datasets, readme_figures
from analyses.common.building import build, parts_of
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
    parser.add_argument(
        "--only", nargs="+", default=(), metavar="PART", help="rebuild these parts of the pages"
    )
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
    known = {part for name in names for part in parts_of(name)}
    if unknown := set(asked.only) - known:
        parser.error(f"no part {', '.join(sorted(unknown))}; there are {', '.join(sorted(known))}")
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch) if asked.quick else REPOSITORY
        pages = [
            Page(name, root, asked.quick, asked.keep_studies, asked.jobs, asked.only)
            for name in names
        ]
        if faults := _build_all(pages, min(_LANES, len(pages), asked.jobs or cores())):
            sys.exit("\n".join([*faults, "The same command goes on from what was finished."]))
        for page in pages:
            if page.is_resumable:
                shutil.rmtree(page.work)
        if not asked.papers and not asked.only:
            readme_figures.build(root / "figures")
            # The three pages make the same calls, so one shows that those still work.
            datasets.build(root, datasets.NAMES[: 1 if asked.quick else None])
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
