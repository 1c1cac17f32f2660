"""How many threads the compiled code, and NumPy's own, may use."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


def cores() -> int:
    """How many threads to use: LIFEMIX_THREADS, or else every core that this process may use."""
    chosen = os.environ.get("LIFEMIX_THREADS", "")
    if chosen.isdecimal():
        return max(1, int(chosen))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread: more only slow small matrices, and would change the rounding."""
    with _pools("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"):
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit the kernels and BLAS to one thread, for work that is already shared among the cores."""
    before = os.environ.get("LIFEMIX_THREADS")
    os.environ["LIFEMIX_THREADS"] = "1"
    try:
        with one_blas_thread():
            yield
    finally:
        if before is None:
            os.environ.pop("LIFEMIX_THREADS", None)
        else:
            os.environ["LIFEMIX_THREADS"] = before


@cache
def _pools(has_scipy: bool) -> ThreadpoolController:
    """The BLAS controller. `has_scipy` keys the cache, since SciPy loads a BLAS of its own."""
    return ThreadpoolController()
