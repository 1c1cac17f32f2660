"""A study's results as text for the terminal."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from lifemix.report.study.tables import LEGEND, arm_name
from lifemix.report.terminal.layout import blocks, labelled, lines, number, paragraph, table
from lifemix.study.study_result import StudyResult

_MOST_LINES = 80  # of figures on the terminal; larger studies are read from their files


def study_text(result: StudyResult) -> str:
    study = result.study
    truths = {arm.truth_name: arm.truth for arm in study.arms}
    head = lines(
        labelled("Model", study.model.formula),
        labelled("Truth", *(f"{name}: {_values(values)}" for name, values in truths.items())),
        labelled("Samples", f"{study.reps:,} for each scheme and truth; seed {study.seed}"),
        labelled("Counts", ", ".join(f"{what} {n:,}" for what, n in result.tallies.items() if n)),
    )
    return blocks(head, _figures(result), _unusable(result))


def _values(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={value:g}" for name, value in values.items())


def _figures(result: StudyResult) -> str:
    cells: dict[tuple[str, str], dict[tuple[str, str], dict[str, str]]] = {}
    for row in result.rows:
        if row["statistic"] not in ("bias", "risk", "median_risk"):
            title = f"Truth {row['truth']}, {row['scheme']}"
            group = cells.setdefault((title, "interval" if row["interval"] else "estimate"), {})
            line = group.setdefault((arm_name(row), row["parameter"]), {})
            line[row["statistic"]] = f"{number(row['value'], 4)} ({number(row['mcse'], 2)})"
            line.setdefault("used", f"{row['reps_used']:,}")
    if sum(map(len, cells.values())) > _MOST_LINES:
        return paragraph(f"{len(result.rows):,} figures are in results.csv and tables.md.")
    parts = []
    for (title, kind), group in cells.items():
        columns = [key for key in (*LEGEND, "used") if any(key in line for line in group.values())]
        body = [[*names, *(line.get(key, "") for key in columns)] for names, line in group.items()]
        header = [kind, "parameter", *(LEGEND.get(key, key) for key in columns)]
        parts.append(lines(paragraph(title), table(header, body, left=2, keep=2)))
    return blocks(*parts, "Monte Carlo standard errors are in brackets.")


def _unusable(result: StudyResult) -> str | None:
    counts: Counter[tuple[str, str]] = Counter()
    for row in result.unusable:
        if row["parameter"] is None:
            counts[arm_name(row), row["cause"]] += row["count"]
    body = [[*names, f"{count:,}"] for names, count in counts.items()]
    return table(["Unusable, all cells", "cause", "samples"], body, left=2) if body else None
