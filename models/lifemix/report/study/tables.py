"""A study's rows as a paper lays them out: schemes down the side, estimators across."""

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
_COSTS = ("failures", "duration", "median_duration", "time_on_test", "median_time_on_test")
_BRACKETS = " Monte Carlo standard errors are in brackets."
_MOST_COLUMNS = 6  # of estimators, so that a table fits a page


def arm_name(row: Row) -> str:
    """The name of a row's estimator, such as `bayes, informative, linex(1)`."""
    return ", ".join(filter(None, (row["method"], row["prior"], row["loss"], row["interval"])))


def with_error(value: float | None, mcse: float | None) -> str:
    """`value (mcse)`, both rounded at the error's second digit."""
    if value is None or not mcse or not 1e-6 < mcse < 1e4:
        return number(value, 4) + (f" ({number(mcse, 2)})" if mcse else "")
    places = max(0, 1 - math.floor(math.log10(mcse)))
    return f"{value:.{places}f} ({mcse:.{places}f})"


def tables(rows: Iterable[Row]) -> list[Table]:
    """A table of estimates and one of intervals for each truth and parameter, split if wide."""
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


def cost_tables(rows: Iterable[Row]) -> list[Table]:
    """A table for each truth of the schemes' expected failures, duration and time on test."""
    truths: dict[str, dict[str, dict[str, Row]]] = {}
    for row in rows:
        truths.setdefault(row["truth"], {}).setdefault(row["scheme"], {})[row["statistic"]] = row
    return [_cost_table(truth, schemes) for truth, schemes in truths.items()]


def _cost_table(truth: str, schemes: Mapping[str, Mapping[str, Row]]) -> Table:
    shown = [key for key in _COSTS if any(key in own for own in schemes.values())]
    header, body = ["scheme", "units", *(key.replace("_", " ") for key in shown)], []
    ended = [
        own["duration"]["reps_used"] / own["failures"]["reps_used"] for own in schemes.values()
    ]
    for scheme, own in schemes.items():
        figures = [with_error(own[k]["value"], own[k]["mcse"]) if k in own else "" for k in shown]
        body.append([scheme, str(own["failures"]["units"]), *figures])
    caption = f"Expected cost of each scheme, truth {truth}."
    rules = {name: own["failures"]["rule"] for name, own in schemes.items()}
    caption += "".join(f" {name} is {rule}." for name, rule in rules.items() if name != rule)
    if min(ended) < 1:
        header.append("never ends")
        body = [[*line, f"{1 - share:.1%}"] for line, share in zip(body, ended, strict=True)]
        caption += " Times are those of the tests that end."
    return Table(header, body, caption=caption + _BRACKETS)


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
    caption += f".{_BRACKETS}"
    return Table(["scheme", "statistic", *columns], body, words=2, caption=caption)
