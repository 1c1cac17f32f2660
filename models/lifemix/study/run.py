"""Run what is left of a study, and write its results."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path

from lifemix.engine.threads import cores
from lifemix.errors import InputError
from lifemix.inference.contract import Progress, Replications, silent
from lifemix.inference.own_loss import Loss
from lifemix.model.formula import FamilyLike
from lifemix.rows.schemes import Scheme
from lifemix.study import workers
from lifemix.study.estimators import EstimatorFunction
from lifemix.study.file import Source, read_study
from lifemix.study.result import StudyResult
from lifemix.study.samples import require_posterior
from lifemix.study.specification import Study, Task
from lifemix.study.store import Store, write_whole
from lifemix.validation import whole_number

MAX_JOBS = 1024  # more is a slip of the keyboard: each job is a process


def run_study(
    file: Source | Study,
    out: str | PathLike[str],
    *,
    reps: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    families: Iterable[FamilyLike] = (),
    schemes: Iterable[type[Scheme]] = (),
    losses: Iterable[Loss] = (),
    estimators: Mapping[str, EstimatorFunction] | None = None,
) -> StudyResult:
    """Run the study in `file`, resuming from whatever `out` already holds of it.

    The results are the same for any `jobs` (default: every core) and on a Dask `scheduler`.
    """
    study = file
    if not isinstance(study, Study):
        study = read_study(study, reps, families, schemes, losses, estimators)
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
        clock = _Clock(tasks, left, progress)
        with closing(_start(left, jobs, scheduler)) as finished:
            for task, piece in finished:
                store.save(task, piece)
                found[task.name] = piece
                clock.tick(task)
    joined = [Replications.joined([found[task.name] for task in own]) for own in by_arm]
    result = StudyResult.of(study, joined, len(tasks) - len(left), store.caveats)
    for name, text in result.files().items():
        write_whole(store.folder / name, text)
    return result


def _start(tasks: Sequence[Task], jobs: int, scheduler: str | None) -> workers.Finished:
    if scheduler is not None:
        return workers.on_cluster(tasks, scheduler)
    jobs = min(jobs, len(tasks))
    return workers.on_cores(tasks, jobs) if jobs > 1 else workers.in_process(tasks)


class _Clock:
    """Reports the share done, and the time left at this run's pace."""

    def __init__(self, tasks: Sequence[Task], left: Sequence[Task], progress: Progress) -> None:
        self._total, self._left = (sum(task.size for task in each) for each in (tasks, left))
        self._done, self._began, self._progress = 0, time.monotonic(), progress
        self._report("")

    def tick(self, task: Task) -> None:
        self._done, self._left = self._done + task.size, self._left - task.size
        seconds = (time.monotonic() - self._began) * self._left / self._done
        self._report(f", {duration(seconds)} left")

    def _report(self, ending: str) -> None:
        done = self._total - self._left
        self._progress(f"{done:,} of {self._total:,} fits{ending}", done / self._total)


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
