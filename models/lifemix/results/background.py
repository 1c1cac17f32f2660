"""Work on a fit that can go on beside other work, since compiled code and NumPy free the GIL."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from lifemix.engine.threads import cores

T = TypeVar("T")


@contextmanager
def in_background(work: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Gives a function to call once for the result. With one thread, that call does the work."""
    if cores() == 1:
        yield work
        return
    import scipy.special  # noqa: F401 - two threads that both began this import could tangle

    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(work).result
