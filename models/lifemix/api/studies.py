"""Run a Monte Carlo study, and write its tables and plots."""

import os
from collections.abc import Iterable

from lifemix import study
from lifemix.inference.contract import Progress, silent
from lifemix.model.formula import FamilyLike
from lifemix.report.study.files import write_study_report
from lifemix.study.file import Source


def run_study(
    file: Source | study.Study,
    out: str | os.PathLike[str],
    *,
    reps: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    families: Iterable[FamilyLike] = (),
) -> study.StudyResult:
    """Run the study in the TOML `file`, or resume it, and write the results into the folder `out`.

    `file` may also be a dict of the same keys, and name your own `families`. `reps` overrides
    the file's. The work goes to `jobs` local processes, by default one a core, or to the Dask
    `scheduler` at that address.
    """
    result = study.run_study(
        file,
        out,
        reps=reps,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress or silent,
        families=families,
    )
    write_study_report(result, out)
    return result
