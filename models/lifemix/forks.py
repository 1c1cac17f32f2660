"""Share jobs with forked copies of this process, which inherit its data and compiled code."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any, NoReturn, TypeVar

T = TypeVar("T")
OnStart = Callable[[int, float], None]  # the job that is starting, and the share started before it

_MOST_QUEUED = 256  # a job's number is one byte, so that a read takes all of it or none
_is_allowed = False


def allow() -> None:
    """Permit forking, on Linux only: macOS's system libraries do not survive a fork.

    Only a program that knows all its own threads, such as the command, may call this.
    """
    global _is_allowed
    _is_allowed = sys.platform == "linux"


def are_allowed() -> bool:
    return _is_allowed and threading.current_thread() is threading.main_thread()


@contextmanager
def forked(jobs: Sequence[Callable[[], T]], copies: int) -> Iterator[Callable[[OnStart], list[T]]]:
    """Start `copies` child processes on the jobs, last job first, and yield a `collect` function.

    `collect` helps with the jobs that are left, and returns all the results in order. A job whose
    result does not arrive, for whatever reason, is run again in this process. So it must have no
    side effects, and its errors are raised as if there had been no children.
    """
    import tempfile  # every command imports this module, and few of them fork

    children: dict[int, IO[bytes]] = {}
    queue, filler = os.pipe()
    os.write(filler, bytes(reversed(range(min(len(jobs), _MOST_QUEUED)))))
    os.close(filler)

    def collect(on_start: OnStart) -> list[T]:
        def do(number: int) -> T:
            on_start(number, 1 - (number + 1) / len(jobs))
            return jobs[number]()

        done = {number: do(number) for number in _take_jobs(queue)}
        for child in list(children):
            with suppress(ChildProcessError):  # where SIGCHLD is ignored, it waits and then fails
                os.waitpid(child, 0)
            done |= _results(children.pop(child))
        return [done[number] if number in done else do(number) for number in range(len(jobs))]

    with ExitStack() as stack:
        stack.callback(os.close, queue)
        stack.callback(_stop, children)
        with _interrupt_postponed(), suppress(OSError):  # no more processes, or no room for results
            for _ in range(copies):
                file, parent = stack.enter_context(tempfile.TemporaryFile()), os.getpid()
                if not (child := os.fork()):
                    _serve(jobs, queue, file, parent)
                children[child] = file
        yield collect


@contextmanager
def _interrupt_postponed() -> Iterator[None]:
    """Postpone Ctrl-C, because Python drops exceptions raised in its hooks around a fork."""
    held: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if held:
            signal.raise_signal(signal.SIGINT)


def _take_jobs(queue: int) -> Iterator[int]:
    """Take job numbers from the shared pipe until it is empty."""
    while taken := os.read(queue, 1):
        yield taken[0]


def _serve(jobs: Sequence[Callable[[], Any]], queue: int, file: IO[bytes], parent: int) -> NoReturn:
    """In a child: run jobs from the queue, pickle their results to `file`, and exit."""
    try:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        for number in _take_jobs(queue):
            with suppress(Exception):
                file.write(pickle.dumps((number, jobs[number]())))
                file.flush()
            if os.getppid() != parent:
                break
    finally:
        os._exit(0)  # the parent's buffers and clean-ups are not this copy's to run


def _results(file: IO[bytes]) -> dict[int, Any]:
    """The results that one child wrote, by job number."""
    found = {}
    file.seek(0)
    with suppress(Exception):  # the end of the file, or a result that was cut short
        while True:
            number, result = pickle.load(file)
            found[number] = result
    return found


def _stop(children: dict[int, IO[bytes]]) -> None:
    for child in children:
        with suppress(OSError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
