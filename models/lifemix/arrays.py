"""The array types that every layer passes around, and a few operations on them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def finite(value: float) -> float | None:
    """A number for a result, in which what does not exist is None."""
    return float(value) if np.isfinite(value) else None


def finite_rows(table: Floats) -> Floats:
    """The rows that hold no NaN and no infinity."""
    return table[np.isfinite(table).all(axis=1)]


def log_sum_exp(logs: Floats) -> Floats:
    """Along the last axis. SciPy has it too, but takes longer to import than most fits to run."""
    top = logs.max(axis=-1, keepdims=True)
    return np.asarray(top[..., 0] + np.log(np.exp(logs - top).sum(axis=-1)))
