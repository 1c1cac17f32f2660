"""A posterior predictive check: is there a span of ages in which the model miscounts failures?

The discrepancy is the largest deviance between seen and expected counts over all spans. For each
posterior draw it is compared with its value on counts drawn from that draw's own expectation.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import Caveat
from lifemix.results.checks.exposure import ledger
from lifemix.results.checks.fitted import Fitted, number
from lifemix.rows.table import Data

RARE = 0.01  # the predictive p-value below which the fit is poor
HARMLESS = 0.02  # a relative error in a count that no amount of data makes worth a warning
_REPLICATES = 600
_GROUPS = 16
_LABELLED_ROWS = 3000


@dataclass(frozen=True)
class Miscount:
    """The worst span, from the group `first` to `last`, and its worst category."""

    p_value: float
    first: int
    last: int
    category: int
    seen: float
    expected: float


def poor_fit(fitted: Fitted) -> Caveat | None:
    data, rng = fitted.data, fitted.options.rng("predictive check")
    if not data.failed or not np.isfinite(fitted.typical).all():
        return None
    if fitted.model.weights and data.component.all() and data.censored:
        # Groups that are known from the start may have been watched for different times.
        strata = [(data.take(data.component == j), j) for j in range(1, fitted.model.k + 1)]
        found = [_times(fitted, rows, j, rng) for rows, j in strata if rows.failed]
    else:
        found = [_times(fitted, data, 0, rng), _labels(fitted, rng)]
    if not any(found):
        return None
    other = "competing risks (*)" if fitted.model.weights else "a mixture (+)"
    return Caveat(
        "poor_fit",
        f"The model {fitted.model} does not describe these data: {'; '.join(filter(None, found))}. "
        "Its estimates and intervals may be far off. Look at the probability plot, and run lifemix "
        f"compare to try other families, more components or {other}.",
    )


def _times(fitted: Fitted, data: Data, component: int, rng: np.random.Generator) -> str | None:
    book = ledger(data, lambda ages: fitted.curves.logsf(fitted.typical, ages, component))
    starts = _group_starts(book.seen.mean(axis=0), book.can_cut)
    seen, expected = (np.add.reduceat(c, starts, axis=1) for c in (book.seen, book.expected))
    worst = miscount(seen[..., None], expected[..., None], rng)
    if worst.p_value >= RARE:
        return None
    edges = np.append(book.edges[starts], book.edges[-1])
    whose = f" of {fitted.component_name(component - 1)}" if component else ""
    return (
        f"{_span(fitted, edges[worst.first], edges[worst.last + 1])} there were "
        f"{worst.seen:,.0f} failures{whose}, where it expects {number(worst.expected)}"
    )


def _labels(fitted: Fitted, rng: np.random.Generator) -> str | None:
    """Given when they failed, do units fail in the ways that the model expects?"""
    data = fitted.data
    chosen = np.flatnonzero((data.component > 0) & ~data.is_censored)
    if fitted.model.k == 1 or not chosen.size:
        return None
    if is_sampled := chosen.size > _LABELLED_ROWS:
        chosen = rng.choice(chosen, _LABELLED_ROWS, replace=False)
    rows = data.take(chosen[np.argsort(data.upper[chosen], kind="stable")])
    count = rows.count[:, None].astype(float)
    starts = _group_starts(count[:, 0], np.append(np.diff(rows.upper) > 0, True))
    chances = np.nan_to_num(fitted.curves.membership(fitted.typical, rows.without_labels()))
    expected = np.add.reduceat(count * chances, starts, axis=1)
    seen = np.add.reduceat(count * np.eye(fitted.model.k)[rows.component - 1], starts)
    worst = miscount(np.broadcast_to(seen, expected.shape), expected, rng)
    if worst.p_value >= RARE:
        return None
    inside = slice(starts[worst.first], np.append(starts, len(rows))[worst.last + 1])
    total = count[inside].sum()
    return (
        f"{_span(fitted, rows.lower[inside].min(), rows.upper[inside].max())}, "
        f"{worst.seen:,.0f} of {'a sample of ' * is_sampled}{total:,.0f} labelled failures were of "
        f"{fitted.component_name(worst.category)}, where it expects {number(worst.expected)}"
    )


def _span(fitted: Fitted, start: float, end: float) -> str:
    if start == 0:
        return f"up to age {fitted.time_text(end)}"
    return f"between ages {number(start)} and {fitted.time_text(end)}"


def _group_starts(failures: Floats, can_cut: Bools) -> Ints:
    """Groups of cells with a few failures each, and smaller towards the ends, where misfit shows."""
    total, passed = failures.sum(), np.cumsum(failures)
    groups = int(np.clip(total // 3, 2, _GROUPS))
    wanted = total * (1 - np.cos(np.pi * np.arange(1, groups) / groups)) / 2
    ends = np.flatnonzero(can_cut[:-1])
    if not ends.size:
        return np.zeros(1, dtype=int)
    nearest = np.abs(passed[ends, None] - wanted).argmin(axis=0)
    return np.unique(np.concatenate([[0], ends[nearest] + 1, [ends[-1] + 1]]))


def miscount(seen: Floats, expected: Floats, rng: np.random.Generator) -> Miscount:
    """From (draw, group, category). Several categories share out a known total; one is Poisson."""
    expected = np.clip(np.nan_to_num(expected), 1e-12, 1e17)
    first, last = np.triu_indices(seen.shape[1])

    def spans(counts: Floats) -> Floats:
        running = np.cumsum(counts, axis=-2, dtype=float)
        return np.asarray(running[..., last, :] - (running - counts)[..., first, :])

    shape = (max(1, _REPLICATES // len(seen)), *seen.shape)
    if seen.shape[2] == 1:
        replicates = rng.poisson(expected, shape)
    else:
        chances = expected / expected.sum(axis=2, keepdims=True)
        replicates = rng.multinomial(seen.sum(axis=2).round().astype(np.int64), chances, shape[:3])
    counted, due = spans(seen), np.maximum(spans(expected), 1e-12)
    excused = counted - np.clip(counted - due, -HARMLESS * due, HARMLESS * due)
    deviances = _deviance(excused, due)
    observed = deviances.sum(axis=-1).max(axis=-1)
    replicated = _deviance(spans(replicates), due).sum(axis=-1).max(axis=-1)
    typical = np.median(deviances, axis=0)
    span = int(typical.sum(axis=-1).argmax())
    category = int(typical[span].argmax())
    return Miscount(
        float(np.mean(replicated >= observed)),
        int(first[span]),
        int(last[span]),
        category,
        *(float(np.median(counts[:, span, category])) for counts in (counted, due)),
    )


def _deviance(seen: Floats, expected: Floats) -> Floats:
    return np.asarray(2 * (seen * np.log(np.maximum(seen, 1e-300) / expected) - seen + expected))
