"""Where tasks run: in this process, in local worker processes, or on a Dask cluster."""

import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

from lifemix.errors import InputError
from lifemix.inference.contract import Replications
from lifemix.study.replicate import run_task
from lifemix.study.specification import Task

Finished = Generator[tuple[Task, Replications], None, None]

_CONNECT_SECONDS = 10  # a scheduler that is running answers well within this
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_RESUME = "Finished work is saved: run the same command again to resume."


def run_tasks(tasks: Sequence[Task], jobs: int, scheduler: str | None) -> Finished:
    """Yield each task with its result as it finishes. Closing the generator stops the work."""
    if scheduler is not None:
        return _on_cluster(tasks, scheduler)
    if (jobs := min(jobs, len(tasks))) > 1:
        return _on_cores(tasks, jobs)
    return ((task, run_task(task)) for task in tasks)


class _Worker:
    """A child that answers tasks over its pipes, and ends when its parent does.

    Unlike multiprocessing's children it does not import the caller's script again, so scripts and
    notebooks need no `__main__` guard.
    """

    def __init__(self) -> None:
        one_thread = dict.fromkeys(_THREAD_VARIABLES, "1")
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | one_thread | {"PYTHONPATH": os.pathsep.join(sys.path)},
            # Ctrl-C is for the parent, which then ends its children. Windows needs the flag.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def run(self, task: Task) -> Replications:
        import cloudpickle  # sends a family or a function that was defined in a script or notebook

        assert self.process.stdin
        assert self.process.stdout
        try:
            request = cloudpickle.dumps(task)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"Your own code cannot be sent to a worker process ({error}). Run the study in "
                "this process, with jobs=1."
            ) from None
        try:
            self.process.stdin.write(request)
            self.process.stdin.flush()
            answer: Replications | Exception = pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise InputError(
                "A worker process was stopped, perhaps for lack of memory, in which case use "
                f"fewer --jobs. {_RESUME}"
            ) from None
        if isinstance(answer, Exception):
            raise answer
        return answer


def serve() -> None:
    """The worker's side of `_Worker`."""
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # whatever a library prints must not get into the answers
    with suppress(EOFError, OSError):  # the parent has gone
        while True:
            task = pickle.load(sys.stdin.buffer)
            try:
                answer: Replications | Exception = run_task(task)
            except Exception as error:
                answer = error
            answers.write(pickle.dumps(answer))


def _on_cores(tasks: Sequence[Task], jobs: int) -> Finished:
    workers = [_Worker() for _ in range(jobs)]
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def run(task: Task) -> tuple[Task, Replications]:
        worker = idle.get()
        try:
            return task, worker.run(task)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(jobs)
    try:
        for future in as_completed([threads.submit(run, task) for task in tasks]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.process.kill()
        threads.shutdown()
        for worker in workers:
            worker.process.communicate()


def _on_cluster(tasks: Sequence[Task], address: str) -> Finished:
    """Run the tasks on Dask, which reassigns a lost worker's. Only this process writes files."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install lifemix with its `cluster` extra, or run "
            "`pip install distributed`."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at {address!r}. Start one with `dask scheduler`, and give "
            "the address that it prints, such as tcp://HOST:8786."
        ) from None
    with client:
        futures = client.map(run_task, tasks, pure=False)
        waiting = dict(zip(futures, tasks, strict=True))
        arrivals = distributed.as_completed(futures, loop=client.loop)
        del futures  # so that the cluster frees each result once it is saved here
        try:
            for future in arrivals:
                yield waiting.pop(future), future.result()
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise InputError(f"The cluster failed ({type(error).__name__}). {_RESUME}") from None
