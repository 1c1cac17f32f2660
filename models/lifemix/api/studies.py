"""Run a Monte Carlo study, and write its tables and plots."""

import os
from collections.abc import Iterable
from pathlib import Path

from lifemix import study
from lifemix.api.inputs import Families, read_families
from lifemix.errors import InputError
from lifemix.inference.contract import Progress, silent
from lifemix.report.study.files import write_study_report, write_study_tables
from lifemix.rows.schemes import Scheme
from lifemix.study.file import Source


def run_study(
    file: Source | study.Study,
    out: str | os.PathLike[str],
    *,
    reps: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    families: Families = (),
    schemes: Iterable[type[Scheme]] = (),
) -> study.StudyResult:
    """Run the study in the TOML `file`, or resume it, and write the results into the folder `out`.

    `file` may also be a dict of the same keys, and may name your own `families` (classes or files)
    and classes of `schemes`. `reps` overrides the file's. The work goes to `jobs` local processes,
    by default one a core, or to the Dask `scheduler` at that address.
    """
    result = study.run_study(
        file,
        out,
        reps=reps,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress or silent,
        families=read_families(families),
        schemes=schemes,
    )
    write_study_report(result, out)
    return result


def load_study(
    folder: str | os.PathLike[str], out: str | os.PathLike[str] | None = None
) -> study.SavedStudy:
    """The results of the finished study in `folder`, whichever version of lifemix ran it.

    With `out`, its tables are also written into that folder, as Markdown and LaTeX.
    """
    saved = study.load_study(folder)
    if out is not None:
        target = Path(out)
        try:
            target.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot use {out} as a folder: {error.strerror}.") from None
        if not target.samefile(folder) and any(target.glob("tables.*")):
            raise InputError(f"{out} holds other tables. Give --out a new or empty folder.")
        write_study_tables(saved, target)
    return saved
