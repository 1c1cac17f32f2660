"""A worked example's printed numbers, beside the recomputed ones."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import lifemix as lm
from analyses.common.page import REPOSITORY, Page

_SLACK = 5e-5  # relative: a paper's own root finder, or 1.96 for the normal quantile
_BATCHES = 10


class Noisy(NamedTuple):
    """A value from random draws."""

    value: float
    mcse: float


Value = float | Noisy | None


def printed(paper: str) -> dict[str, Any]:
    path = REPOSITORY / "analyses" / "printed" / f"{paper}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


def printed_table(paper: str, name: str) -> pd.DataFrame:
    return pd.read_csv(REPOSITORY / "analyses" / "printed" / f"{paper}_{name}.csv")


def numbers(paper: str, table: str, row: str) -> list[float]:
    return [float(text) for text in printed(paper)[table][row].split()]


def agrees(text: str, value: Value) -> bool:
    """To a unit of the last printed digit, plus three combined Monte Carlo errors.

    The paper's own error is unknown, and is taken to equal ours.
    """
    if value is None:
        return False
    value, mcse = value if isinstance(value, Noisy) else (value, 0.0)
    digit = 10.0 ** -len(text.partition(".")[2])
    return abs(float(text) - value) <= digit + _SLACK * abs(value) + 3 * math.sqrt(2) * mcse


def compare(
    page: Page, key: str, rows: Mapping[str, Sequence[Value]], table: str | None = None
) -> list[str]:
    """Show `rows` beside the printed `table` (by default `key`), and name the rows that differ."""
    given = printed(page.name)[table or key]
    body, differing, count = [], [], 0
    for name, values in rows.items():
        cells = []
        for column, text, value in zip(given["columns"], given[name].split(), values, strict=True):
            if text == "-":
                cells.append("")
                continue
            is_same, count = agrees(text, value), count + 1
            mean, mcse = value if isinstance(value, Noisy) else (value, None)
            places = min(len(text.partition(".")[2]), 4 if mcse else 6)
            shown = "none" if mean is None else f"{mean:.{places}f}"
            cells.append(f"{text} / {shown}" if is_same else f"{text} / **{shown}**")
            differing += [] if is_same else [name]
            verdict = "agrees" if is_same else "differs"
            page.examples.append((key, name, column, text, mean, mcse, verdict))
        body.append([name, *cells])
    page.table(key, ["Printed / recomputed", *given["columns"]], body)
    others = " The others are in bold." if differing else ""
    page.text(key, f"Verdict: {count - len(differing)} of {count} agree.{others}")
    return list(dict.fromkeys(differing))


def estimates(fit: lm.Fit, names: Sequence[str]) -> list[Value]:
    found = (fit.parameters[name] for name in names)
    return [Noisy(s.estimate, s.mcse) if s.mcse and s.estimate else s.estimate for s in found]


def from_draws(fit: lm.Fit, name: str, statistic: Any) -> Noisy:
    """`statistic` of one parameter's draws, with its error from batches of them."""
    draws = fit.inference.draws[..., fit.model.free.index(name)].ravel()
    batches = [statistic(part) for part in np.array_split(draws, _BATCHES)]
    return Noisy(float(statistic(draws)), float(np.std(batches, ddof=1) / math.sqrt(_BATCHES)))


def warning_codes(fit: lm.Fit) -> str:
    return ", ".join(dict.fromkeys(f"`{caveat.code}`" for caveat in fit.warnings)) or "none"
