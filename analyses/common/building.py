"""Build one paper's page, unless an interrupted run has finished it."""

from __future__ import annotations

import importlib
import os
import time
import traceback
from collections.abc import Callable, Mapping

from analyses.common.page import Page, write
from lifemix.errors import InputError


def parts_of(paper: str) -> Mapping[str, Callable[[Page], None]]:
    """The steps that fill a paper's page, by name."""
    return importlib.import_module(f"analyses.{paper}").PARTS


def build(page: Page) -> list[str]:
    """Gives what went wrong, so that one paper's fault does not stop the others."""
    mark = page.work / "finished"
    if mark.exists() and page.is_resumable:
        print(f"{page.name}: finished earlier. To redo it, delete {page.work}.", flush=True)
        return []
    began, used = time.monotonic(), sum(os.times()[:4])
    try:
        for name, part in parts_of(page.name).items():
            if name in page.only or not page.only:
                part(page)
        page.finish()
    except InputError as error:
        return [f"{page.name}: {error}"]
    except Exception:
        return [f"{page.name}: {traceback.format_exc()}"]
    seconds, used = time.monotonic() - began, sum(os.times()[:4]) - used
    print(f"{page.name}: {seconds:.0f} s, with {used:.0f} s of processor time", flush=True)
    if not page.refuted and page.is_resumable:
        write(mark, "")
    return [f"{page.place} says that {claim}. The numbers disagree." for claim in page.refuted]
