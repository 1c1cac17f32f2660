"""Run independent jobs in parallel: in forked processes for the command, otherwise in threads."""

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
    """Run the jobs in parallel, and return their results in order. Results must be picklable.

    `meanwhile` runs in this process before it takes any job, while any forks are already working.
    """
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
    """Start `work`, and yield a function to call once for its result.

    With one core, nothing starts until that call.
    """
    if cores() == 1:
        yield work
    elif forks.are_allowed():
        with forks.forked([work], 1) as collect:
            yield lambda: collect(lambda *_: None)[0]
    else:
        import scipy.special  # noqa: F401 - two threads that import it at once can clash

        with ThreadPoolExecutor(1) as pool:
            yield pool.submit(work).result
