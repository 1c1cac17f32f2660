"""The tables and plots that stand beside a study's results.csv."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from lifemix.report.study.latex import latex
from lifemix.report.study.markdown import markdown
from lifemix.report.study.plots import study_pngs
from lifemix.report.study.tables import cost_tables, tables
from lifemix.study.result import StudyResult
from lifemix.study.saved import SavedStudy
from lifemix.study.store import write_whole


def write_study_tables(result: StudyResult | SavedStudy, out: str | PathLike[str]) -> None:
    found = [*tables(result.rows), *cost_tables(result.costs)]
    write_whole(Path(out) / "tables.md", markdown(found))
    write_whole(Path(out) / "tables.tex", latex(found))


def write_study_report(result: StudyResult, out: str | PathLike[str]) -> None:
    """Write tables.md, tables.tex, and plots of MSE and coverage against n."""
    write_study_tables(result, out)
    units = {arm.scheme_text: arm.scheme.n for arm in result.study.arms}
    rows = [{**row, "units": units[row["scheme"]]} for row in result.rows]
    for name, content in study_pngs(rows, result.study.level).items():
        write_whole(Path(out) / name, content)
