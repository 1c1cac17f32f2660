"""Run what is left of a study, and write its results."""

import time
from contextlib import closing
from os import PathLike
from pathlib import Path

from lifemix.engine.threads import cores
from lifemix.errors import InputError
from lifemix.inference.contract import Progress, Replications, silent
from lifemix.study import workers
from lifemix.study.result import StudyResult
from lifemix.study.samples import require_posterior
from lifemix.study.specification import Study
from lifemix.study.store import Store, write_whole
from lifemix.validation import whole_number

MAX_JOBS = 1024  # more is a slip of the keyboard: each job is a process


def run_study(
    study: Study,
    out: str | PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> StudyResult:
    """Run `study`, resuming from whatever `out` already holds of it.

    The results are the same for any `jobs` (default: every core) and on a Dask `scheduler`.
    """
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs is for local cores and --scheduler for a cluster. Give only one.")
    jobs = cores() if jobs is None else whole_number(jobs, "`jobs`", 1, MAX_JOBS)
    progress("Checking the study", None)
    store = Store(Path(out), study)
    by_arm = [list(study.tasks(arm, store.weight_concentration)) for arm in study.arms]
    tasks = [task for own in by_arm for task in own]
    found = {task.name: piece for task in tasks if (piece := store.load(task))}
    # Every arm's first piece goes first: faults show early, and the time left is soon known.
    left = sorted((task for task in tasks if task.name not in found), key=lambda task: task.start)
    if left:
        require_posterior(study.arms)
        store.claim()
        total, began = len(study.arms) * study.reps, time.monotonic()
        done = resumed = total - sum(task.size for task in left)
        progress(f"{done:,} of {total:,} fits", done / total)
        with closing(workers.run_tasks(left, jobs, scheduler)) as finished:
            for task, piece in finished:
                store.save(task, piece)
                found[task.name] = piece
                done += task.size
                pace = (time.monotonic() - began) / (done - resumed)
                time_left = _duration(pace * (total - done))
                progress(f"{done:,} of {total:,} fits, {time_left} left", done / total)
    joined = [Replications.joined([found[task.name] for task in own]) for own in by_arm]
    result = StudyResult.of(study, joined, len(tasks) - len(left), store.caveats)
    for name, text in result.files().items():
        write_whole(store.folder / name, text)
    return result


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
