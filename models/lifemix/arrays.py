"""The array types that every layer passes around, and a few operations on them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def finite(value: float) -> float | None:
    """`value` as a float, or None if it is NaN or infinite, as results report it."""
    return float(value) if np.isfinite(value) else None


def finite_rows(table: Floats) -> Floats:
    """The rows that hold no NaN and no infinity."""
    return table[np.isfinite(table).all(axis=1)]


def log_sum_exp(logs: Floats) -> Floats:
    """log(sum(exp(logs))) over the last axis. Importing SciPy's takes longer than most fits."""
    top = logs.max(axis=-1, keepdims=True)
    return np.asarray(top[..., 0] + np.log(np.exp(logs - top).sum(axis=-1)))
