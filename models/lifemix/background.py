"""Independent jobs on every core: in forks for the command, and otherwise in threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from lifemix import forks
from lifemix.engine.threads import cores

T = TypeVar("T")


def on_every_core(
    jobs: Sequence[Callable[[], T]],
    on_start: forks.OnStart = lambda *_: None,
    *,
    meanwhile: Callable[[], object] = lambda: None,
    is_thread_safe: bool = True,
) -> list[T]:
    """The result of each job, which must be plain data. `meanwhile` is done in this process."""
    if forks.are_allowed():
        with forks.forked(jobs, min(cores(), len(jobs)) - 1) as collect:
            meanwhile()
            return collect(on_start)
    meanwhile()
    found: list[T] = []
    pool = ThreadPoolExecutor(cores())
    try:
        later: Iterator[T] = (job() for job in jobs)
        for number in range(len(jobs)):
            on_start(number, number / len(jobs))
            # The first job runs alone, because threads that import one module at once can clash.
            if number == 1 and is_thread_safe:
                later = pool.map(lambda job: job(), jobs[1:])
            found.append(next(later))
    finally:
        pool.shutdown(cancel_futures=True)
    return found


@contextmanager
def in_background(work: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Gives a function to call once for the result. With one core, that call does the work."""
    if cores() == 1:
        yield work
    elif forks.are_allowed():
        with forks.forked([work], 1) as collect:
            yield lambda: collect(lambda *_: None)[0]
    else:
        import scipy.special  # noqa: F401 - two threads that both began this import could tangle

        with ThreadPoolExecutor(1) as pool:
            yield pool.submit(work).result
