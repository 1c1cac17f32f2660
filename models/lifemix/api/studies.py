"""Run a Monte Carlo study, and write its tables and plots."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from lifemix import study
from lifemix.api.inputs import Families, read_families
from lifemix.errors import InputError
from lifemix.inference.contract import Progress, silent
from lifemix.inference.own_loss import Loss
from lifemix.report.study.latex import latex
from lifemix.report.study.markdown import markdown
from lifemix.report.study.plots import study_pngs
from lifemix.report.study.tables import cost_tables, tables
from lifemix.rows.schemes import Scheme
from lifemix.study.estimators import EstimatorFunction
from lifemix.study.file import Source, read_reps
from lifemix.study.result import StudyTables
from lifemix.study.store import using_folder, write_whole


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
    losses: Iterable[Loss] = (),
    estimators: Mapping[str, EstimatorFunction] | None = None,
) -> study.StudyResult:
    """Run a simulation study of estimators, or resume one that was stopped.

    Parameters
    ----------
    file : path or dict
        The study: a TOML file, or a dict with the same keys.
    out : path
        The folder for the results, tables and plots. It must be new, empty, or this study's own.
    reps : int, optional
        The number of replications, in place of the study's own.
    jobs : int, optional
        The number of local processes. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to use in place of local processes.
    progress : callable, optional
        Called with a description of the work and the share that is done.
    families : list, optional
        Families of your own: classes, or the files that hold them.
    schemes : list of Scheme classes, optional
        Censoring schemes of your own, which the study can then name.
    losses : list of Loss, optional
        Loss functions of your own. The study may list their names under `losses`; those that it
        does not list are added to its own.
    estimators : dict, optional
        Estimators of your own, by name. Each is called as `function(model, data)` on every sample,
        and returns a dict of estimates by parameter or quantity, or None if it has none. The study
        may list their names under `methods`; those that it does not list are added to its own.

    Returns
    -------
    StudyResult
        Its `to_frame()` has a row for each figure, with that figure's Monte Carlo error.

    Examples
    --------
    >>> import tempfile
    >>> import lifemix as lm
    >>> study = {"model": "exponential", "schemes": ["type2(n=20,R=10)"], "methods": ["mle"],
    ...          "truths": {"a": {"scale": 3}}, "reps": 50}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     frame = lm.run_study(study, folder).to_frame()
    >>> frame["statistic"].tolist()
    ['mean', 'bias', 'mse']
    """
    if not isinstance(file, study.Study):
        file = study.read_study(file, reps, read_families(families), schemes, losses, estimators)
    elif reps is not None:
        file = replace(file, reps=read_reps(reps))
    result = study.run_study(file, out, jobs=jobs, scheduler=scheduler, progress=progress or silent)
    _write_tables(result, Path(out))
    for name, content in study_pngs(result).items():
        write_whole(Path(out) / name, content)
    return result


def load_study(
    folder: str | os.PathLike[str], out: str | os.PathLike[str] | None = None
) -> study.SavedStudy:
    """Read the results of a finished study, whichever version of lifemix ran it.

    Neither the study's file nor any code of your own is needed.

    Parameters
    ----------
    folder : path
        The folder that `run_study` or `lifemix study` wrote.
    out : path, optional
        A folder into which to write the study's tables again, as Markdown and LaTeX.

    Returns
    -------
    SavedStudy
        Its `to_frame()` has a row for each figure, with that figure's Monte Carlo error.

    Examples
    --------
    >>> import tempfile
    >>> import lifemix as lm
    >>> study = {"model": "exponential", "schemes": ["type2(n=20,R=10)"], "methods": ["mle"],
    ...          "truths": {"a": {"scale": 3}}, "reps": 50}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = lm.run_study(study, folder)
    ...     lm.load_study(folder)
    <Saved study: 50 replications, 3 results>
    """
    saved = study.load_study(folder)
    if out is not None:
        target = Path(out)
        with using_folder(out):
            target.mkdir(parents=True, exist_ok=True)
        if not target.samefile(folder) and any(target.glob("tables.*")):
            raise InputError(f"{out} holds other tables. Give --out a new or empty folder.")
        _write_tables(saved, target)
    return saved


def _write_tables(result: StudyTables, folder: Path) -> None:
    found = [*tables(result.rows), *cost_tables(result.costs)]
    write_whole(folder / "tables.md", markdown(found))
    write_whole(folder / "tables.tex", latex(found))
