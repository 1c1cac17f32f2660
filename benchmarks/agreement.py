"""A peer's time counts only if it has found the same posterior."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

_AGREEMENT = 4.0  # Monte Carlo standard errors


def checked_ess(ours: Mapping[str, Any], path: Path, chains: int = 4) -> float:
    """The lowest bulk ESS of the draws in `path`. Stops if their means are not ours."""
    table, sizes = _in_our_order(pd.read_csv(path)), []
    for name in table.columns.intersection(list(ours)):
        draws = table[name].to_numpy().reshape(chains, -1)
        error = math.hypot(float(array_stats.mcse(draws)), ours[name].get("mcse") or 0.0)
        if abs(draws.mean() - ours[name]["estimate"]) > _AGREEMENT * error:
            raise RuntimeError(f"{name}: the peer gives {draws.mean()}, lifemix {ours[name]}.")
        sizes.append(float(array_stats.ess(draws)))
    return min(sizes)


def lowest_ess(parameters: Mapping[str, Any]) -> float:
    return float(min(each["ess_bulk"] for each in parameters.values()))


def _in_our_order(table: pd.DataFrame) -> pd.DataFrame:
    """Two Weibulls are numbered by rising scale."""
    if "scale2" not in table:
        return table
    other = {"p1": 1 - table["p1"]}
    for name in ("shape", "scale"):
        other |= {f"{name}1": table[f"{name}2"], f"{name}2": table[f"{name}1"]}
    is_swapped = table["scale1"] > table["scale2"]
    return pd.DataFrame({name: np.where(is_swapped, other[name], table[name]) for name in other})
