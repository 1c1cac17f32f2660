"""A study's results as text for the terminal."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from lifemix.report.study.tables import LEGEND, arm_name, cost_tables
from lifemix.report.terminal.layout import blocks, labelled, lines, number, paragraph, table
from lifemix.rows.schemes.conditions import condition_text
from lifemix.study.result import SavedStudy, StudyResult, StudyTables

_MOST_LINES = 80  # of figures on the terminal; larger studies are read from their files


def study_text(result: StudyResult | SavedStudy) -> str:
    return blocks(_head(result), _figures(result), _costs(result), _unusable(result))


def _head(result: StudyResult | SavedStudy) -> str:
    if isinstance(result, SavedStudy):
        samples = f"{result.reps:,} for each scheme and truth, by lifemix {result.version}"
        return labelled("Samples", samples)
    study, further = result.study, result.further_truths
    truths = {
        arm.truth_name: {**arm.truth, **further.get("quantities", {}).get(arm.truth_name, {})}
        for arm in study.arms
    }
    return lines(
        labelled("Model", study.model.formula),
        labelled("Truth", *(f"{name}: {_values(values)}" for name, values in truths.items())),
        labelled("Effects", *_effects(further)),
        labelled("Samples", f"{study.reps:,} for each scheme and truth; seed {study.seed}"),
        labelled("Counts", ", ".join(f"{what} {n:,}" for what, n in result.tallies.items() if n)),
    )


def _effects(further: Mapping[str, Any]) -> Iterator[str]:
    yield from further.get("effects", ())
    for key, what in (("reference", "parameters"), ("given", "quantities")):
        if at := further.get(key):
            yield f"The {what} hold at {condition_text(at, digits=6)}."


def _costs(result: StudyTables) -> str:
    found = cost_tables(result.costs)
    if sum(len(each.rows) for each in found) > _MOST_LINES // 2:
        return paragraph("Each scheme's expected failures and duration are in schemes.csv.")
    return blocks(
        *(blocks(paragraph(each.caption), table(each.header, each.rows)) for each in found)
    )


def _values(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={value:g}" for name, value in values.items())


def _figures(result: StudyTables) -> str:
    """The main statistics for each truth and scheme, or where to find them if they are too many."""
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
        body = []
        for name in dict.fromkeys(name for _, name in group):
            body.append([name, *[""] * len(columns)])
            body += [
                [f"  {arm}", *(line.get(key, "") for key in columns)]
                for (arm, own), line in group.items()
                if own == name
            ]
        header = [kind, *(LEGEND.get(key, key) for key in columns)]
        parts.append(lines(paragraph(title), table(header, body)))
    return blocks(*parts, "Monte Carlo standard errors are in brackets.")


def _unusable(result: StudyTables) -> str | None:
    """A table of the replications that gave no estimate, by estimator and cause."""
    counts: Counter[tuple[str, str]] = Counter()
    for row in result.unusable:
        if row["parameter"] is None:
            counts[arm_name(row), row["cause"]] += row["count"]
    body = [[*names, f"{count:,}"] for names, count in counts.items()]
    return table(["Unusable, all cells", "cause", "samples"], body, left=2) if body else None
