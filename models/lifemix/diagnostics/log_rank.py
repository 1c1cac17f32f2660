"""Log-rank tests of whether groups share one failure rate, and which of them do not.

Counts are (group, age band). Within each band the model's expected counts are rescaled to the
observed total, so a model that is wrong about age does not make young and old groups differ.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lifemix.arrays import Floats
from lifemix.diagnostics.exposure import poisson_deviance

# With enough data any two groups differ. A rate within this factor of the others' is let pass.
_NEGLIGIBLE_RATIO = 1.2
_EARLY = 0.25  # of the failures; a weak subpopulation shows there before others dilute it
_LEAST_EXPECTED = 5.0  # for the chi-square approximation
# How the false-alarm rate is shared: one group at all ages, one group early, and all groups.
_SHARES = (0.5, 0.25, 0.25)

_When = Literal["overall", "early"]


@dataclass(frozen=True, eq=False)
class LogRank:
    """The p-value that all groups share one rate, and the groups that do not."""

    p_value: float
    stands_out: list[_When | None]  # for each group: over all ages, or only in early failures
    early_bands: int  # how many age bands count as early
    rates: Floats  # by band: observed over expected, in the groups that do not stand out


def log_rank(observed: Floats, expected: Floats, false_alarm: float) -> LogRank:
    """Test the groups at the family-wise error rate `false_alarm`.

    Unusual groups are removed one at a time, so that a bad one does not make the rest look good.
    """
    passed = np.cumsum(observed.sum(axis=0))
    bands = int(np.searchsorted(passed, _EARLY * passed[-1])) + 1
    stands_out: list[_When | None] = [None] * len(observed)
    ordinary, p_values = list(range(len(observed))), list[float]()
    while len(ordinary) > len(observed) / 2:
        p_value, when, place = _most_unusual(observed[ordinary], expected[ordinary], bands)
        if not p_values:
            p_value = min(p_value, _heterogeneity(observed, expected) / _SHARES[2])
        p_values.append(p_value)
        if p_value > false_alarm:
            break
        stands_out[ordinary.pop(place)] = when
    # A band in which no ordinary group was at risk keeps the model's own rate.
    found, due = observed[ordinary].sum(axis=0), expected[ordinary].sum(axis=0)
    rates = np.divide(found, due, out=np.ones_like(due), where=due > 0)
    return LogRank(min(p_values[0], 1.0), stands_out, bands, rates)


def _totals(observed: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Each group's observed failures, and those expected given the total in each age band."""
    shares = expected / np.maximum(expected.sum(axis=0), np.finfo(float).tiny)
    is_used = expected.sum(axis=0) > 0
    return observed[:, is_used].sum(axis=1), shares @ observed.sum(axis=0)


def _most_unusual(observed: Floats, expected: Floats, early_bands: int) -> tuple[float, _When, int]:
    """The least Bonferroni p-value, whether it is for all ages or early ones, and its group."""
    groups = len(observed)
    overall = _scores(*_totals(observed, expected))
    early = _scores(*_totals(observed[:, :early_bands], expected[:, :early_bands]))
    if groups == 2:  # one is as good as the other is bad, and the bad one is named
        overall = np.maximum(overall, 0.0)
    group = int(np.abs(overall).argmax())
    tails = 2 * groups if groups > 2 else 2
    p_overall = tails * _normal_tail(abs(float(overall[group]))) / _SHARES[0]
    p_early = groups * _normal_tail(float(early.max())) / _SHARES[1]
    if max(p_early, 1e-6) < max(p_overall, 1e-6):  # between two clear results, prefer all ages
        return p_early, "early", int(early.argmax())
    return p_overall, "overall", group


def _scores(observed: Floats, expected: Floats) -> Floats:
    """Normal scores of binomial counts: signed roots of the deviance, corrected for continuity.

    Unlike (observed - expected) / sd, they stay accurate far into the tails of small counts.
    """
    total, gap = observed.sum(), observed - expected
    count = observed - np.clip(gap, -0.5, 0.5)
    deviance = poisson_deviance(count, expected) + poisson_deviance(total - count, total - expected)
    scores = np.sign(gap) * np.sqrt(deviance)
    own, others = observed * (total - expected), expected * (total - observed)
    is_negligible = np.maximum(own, others) <= _NEGLIGIBLE_RATIO * np.minimum(own, others)
    return np.where(is_negligible, scores * 1e-6, scores)  # as good as 0, but still in order


def _heterogeneity(observed: Floats, expected: Floats) -> float:
    """The p-value of the G-test, which sees many groups that each differ a little."""
    found, due = _totals(observed, expected)
    is_large = due >= _LEAST_EXPECTED
    found, due, df = found[is_large], due[is_large], int(is_large.sum()) - 1
    if df < 2 or not found.any():
        return 1.0
    due *= found.sum() / due.sum()
    williams = 1 + (np.sum(1 / due) - 1 / due.sum()) / (6 * df)
    statistic = poisson_deviance(found, due).sum() / williams
    if (statistic - df) / due.sum() < (math.log(_NEGLIGIBLE_RATIO) / 2) ** 2:
        return 1.0  # the variance of the groups' log rates is that of a negligible ratio
    variance = 2 / (9 * df)  # Wilson and Hilferty's approximation saves importing SciPy
    return _normal_tail(((statistic / df) ** (1 / 3) - 1 + variance) / math.sqrt(variance))


def _normal_tail(score: float) -> float:
    return math.erfc(score / math.sqrt(2)) / 2
