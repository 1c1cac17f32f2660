"""A study's rows as a paper lays them out: schemes down the side, estimators across."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from lifemix.report.table import Table
from lifemix.report.terminal.layout import number
from lifemix.study.tidy import Row

LEGEND = {
    "mean": "mean",
    "median": "median",
    "bias": "bias",
    "mse": "MSE",
    "median_squared_error": "median sq. error",
    "risk": "risk",
    "median_risk": "median risk",
    "length": "length",
    "median_length": "median length",
    "coverage": "coverage",
}
_MOST_COLUMNS = 6  # of estimators, so that a table fits a page


def arm_name(row: Row) -> str:
    """Such as `bayes, informative, linex(1)`."""
    return ", ".join(filter(None, (row["method"], row["prior"], row["loss"], row["interval"])))


def with_error(value: float | None, mcse: float | None) -> str:
    """`value (mcse)`, both rounded at the error's second digit."""
    if value is None or not mcse or not 1e-6 < mcse < 1e4:
        return number(value, 4) + (f" ({number(mcse, 2)})" if mcse else "")
    places = max(0, 1 - math.floor(math.log10(mcse)))
    return f"{value:.{places}f} ({mcse:.{places}f})"


def tables(rows: Iterable[Row]) -> list[Table]:
    """One for each truth, parameter and kind of result, or more where the estimators are many."""
    groups: dict[str, dict[str, dict[tuple[str, str], Row]]] = {}
    for row in rows:
        kind = "Intervals for" if row["interval"] else "Estimates of"
        columns = groups.setdefault(f"{kind} {row['parameter']}, truth {row['truth']}", {})
        columns.setdefault(arm_name(row), {})[row["scheme"], row["statistic"]] = row
    return [
        _table(caption, dict(list(columns.items())[first : first + _MOST_COLUMNS]))
        for caption, columns in groups.items()
        for first in range(0, len(columns), _MOST_COLUMNS)
    ]


def _table(caption: str, columns: Mapping[str, Mapping[tuple[str, str], Row]]) -> Table:
    body = []
    for scheme in dict.fromkeys(key[0] for cells in columns.values() for key in cells):
        own = {
            label: [cells.get((scheme, statistic)) for cells in columns.values()]
            for statistic, label in LEGEND.items()
        }
        lines = [
            [label, *(with_error(row["value"], row["mcse"]) if row else "" for row in found)]
            for label, found in own.items()
            if any(found)
        ]
        counted = own["mean"] if any(own["mean"]) else own["coverage"]
        lines.append(["used", *(str(row["reps_used"]) if row else "" for row in counted)])
        body += [["" if i else scheme, *line] for i, line in enumerate(lines)]
    caption += ". Monte Carlo standard errors are in brackets."
    return Table(["scheme", "statistic", *columns], body, words=2, caption=caption)
