"""The tables and plots that stand beside a study's results.csv."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from lifemix.report.study.latex import latex
from lifemix.report.study.markdown import markdown
from lifemix.report.study.plots import study_pngs
from lifemix.report.study.tables import tables
from lifemix.study.store import write_whole
from lifemix.study.study_result import StudyResult


def write_study_report(result: StudyResult, out: str | PathLike[str]) -> None:
    """Write tables.md, tables.tex, and plots of MSE and coverage against n."""
    found = tables(result.rows)
    files: dict[str, str | bytes] = {"tables.md": markdown(found), "tables.tex": latex(found)}
    for name, content in (files | study_pngs(result.rows, result.study.level)).items():
        write_whole(Path(out) / name, content)
