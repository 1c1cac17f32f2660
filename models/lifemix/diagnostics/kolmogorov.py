"""The distribution of the Kolmogorov–Smirnov distance, when nothing was fitted.

SciPy's `kstwo` gives the same, but importing it would double the time of a fit by `mle`.
"""

from __future__ import annotations

import math

import numpy as np

from lifemix.arrays import Floats

_EXACT_UP_TO = 1000  # units


def textbook_p_value(distance: float, n: int) -> float:
    """P(D ≥ distance) for n complete lives from a distribution that was not fitted to them."""
    root = math.sqrt(n)
    if n > _EXACT_UP_TO or root * distance > 3:
        if n <= _EXACT_UP_TO:  # so far out that the two one-sided events hardly overlap
            return 2 * _one_sided(distance, n)
        x = root * distance + 1 / (6 * root) + (root * distance - 1) / (4 * n)
        terms = np.arange(1, 101)
        return 1.0 if x < 0.2 else float(-2 * (-1.0) ** terms @ np.exp(-2 * (terms * x) ** 2))
    return min(max(1 - _stays_within(distance, n), 0.0), 1.0)


def _log_factorials(n: int) -> Floats:
    return np.append(0.0, np.cumsum(np.log(np.arange(1, n + 1))))


def _one_sided(distance: float, n: int) -> float:
    j, factorials = np.arange(n + 1), _log_factorials(n)
    j = j[1 - distance - j / n > 0]
    logs = (n - j) * np.log(1 - distance - j / n) + (j - 1) * np.log(distance + j / n)
    return distance * float(np.exp(logs + factorials[n] - factorials[j] - factorials[n - j]).sum())


def _stays_within(distance: float, n: int) -> float:
    """P(D < distance), by Durbin's matrix."""
    k = int(n * distance) + 1
    size, h = 2 * k - 1, k - n * distance
    jumps = np.subtract.outer(np.arange(size), np.arange(size)) + 1
    matrix = (jumps >= 0).astype(float)
    powers = h ** np.arange(1, size + 1)
    matrix[:, 0] -= powers
    matrix[-1] -= powers[::-1]
    matrix[-1, 0] += max(2 * h - 1, 0.0) ** size
    # Dividing by e makes each step a Poisson probability, so the power cannot overflow.
    matrix *= np.exp(-1 - _log_factorials(size)[np.maximum(jumps, 0)])
    scale = math.exp(math.lgamma(n + 1) + n - n * math.log(n))
    return float(np.linalg.matrix_power(matrix, n)[k - 1, k - 1] * scale)
