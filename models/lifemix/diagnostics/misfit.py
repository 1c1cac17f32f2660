"""A posterior predictive check: is there a span of ages in which the model miscounts failures?

The discrepancy is the largest deviance between seen and expected counts over all spans. For each
posterior draw it is compared with its value on counts drawn from that draw's own expectation.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.diagnostics.conditions import strata_ledger
from lifemix.diagnostics.exposure import ledger
from lifemix.diagnostics.fitted import Fitted
from lifemix.errors import Caveat
from lifemix.rows.table import Data
from lifemix.words import counted, rough_number

# The data are used twice, so a right model falls below this in under 1% of fits, not in 10%.
RARE = 0.1
HARMLESS = 0.02  # a relative error in a count that no amount of data makes worth a warning
TRY_AUTO = "--model auto tries other families, more components and competing risks."
AUTO_FOUND_NONE = "No model of the short list does clearly better; lifemix families lists others."
_REPLICATES = (40, 600)  # the first few settle most fits
_PLAINLY_COMMON = 0.4
_GROUPS = 16
_SAMPLED_ROWS = 3000


@dataclass(frozen=True)
class Miscount:
    """The worst span, from the group `first` to `last`, and its worst category."""

    p_value: float
    stratum: int  # one past the last stands for all together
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
    elif _has_staggered_looks(data):
        found = [_inspections(fitted, rng), _labels(fitted, rng)]
    else:
        found = [_times(fitted, data, 0, rng), _labels(fitted, rng)]
    if not any(found):
        return None
    terms = " An effect may also need other terms." * bool(fitted.model.effects)
    return Caveat(
        "poor_fit",
        f"The model {fitted.model} does not describe these data: {'; '.join(filter(None, found))}. "
        "Its estimates and intervals may be far off. Look at the probability plot. "
        f"{TRY_AUTO}{terms}",
    )


def _times(fitted: Fitted, data: Data, component: int, rng: np.random.Generator) -> str | None:
    whose = f" of {fitted.component_name(component - 1)}" if component else ""
    if fitted.model.effects or data.is_truncated:
        return _times_by_stratum(fitted, data, component, whose, rng)
    book = ledger(data, lambda ages: fitted.curves.logsf(fitted.typical, ages, component))
    starts = _group_starts(book.seen.mean(axis=0), book.can_cut)
    seen, expected = (np.add.reduceat(c, starts, axis=1) for c in (book.seen, book.expected))
    worst = miscount(seen[:, None, :, None], expected[:, None, :, None], rng)
    if worst.p_value >= RARE:
        return None
    edges = np.append(book.edges[starts], book.edges[-1])
    span = _span(fitted, edges[worst.first], edges[worst.last + 1])
    return f"{span} the data have {_against(worst, whose)}"


def _times_by_stratum(
    fitted: Fitted, data: Data, component: int, whose: str, rng: np.random.Generator
) -> str | None:
    book = strata_ledger(fitted.curves, fitted.typical, data, component, rng)
    worst = miscount(book.seen[..., None], book.expected[..., None], rng)
    if worst.p_value >= RARE:
        return None
    if worst.stratum < len(book.names):
        edges = book.edges[worst.stratum]
        span = _span(fitted, edges[worst.first], edges[worst.last + 1])
        place = f"{book.names[worst.stratum]}, {span}".removeprefix(", ")
    else:
        stage = "early" if worst.first == 0 else "midway"
        stage = "late" if worst.last + 2 == book.edges.shape[1] else stage
        place = f"{stage} in life, over all conditions,"
    source = "a sample of the data has" if book.is_sample else "the data have"
    return f"{place} {source} {_against(worst, whose)}"


def _against(worst: Miscount, whose: str) -> str:
    seen = counted(worst.seen, "failure")
    return f"{seen}{whose}, where the model expects {rough_number(worst.expected)}"


def _labels(fitted: Fitted, rng: np.random.Generator) -> str | None:
    """Given when they failed, do units fail in the ways that the model expects?"""
    data = fitted.data
    chosen = (data.component > 0) & ~data.is_censored
    if fitted.model.k == 1 or not chosen.any():
        return None
    rows = _in_order(data, chosen, rng)
    chances = fitted.curves.membership(fitted.typical, rows.without_labels())
    outcomes = [f"were of {fitted.component_name(j)}" for j in range(fitted.model.k)]
    return _outcomes(fitted, rows, rows.component - 1, chances, "labelled failures", outcomes, rng)


def _has_staggered_looks(data: Data) -> bool:
    """Failures and survivors were found side by side, at ages that vary, by a first look."""
    found = data.upper[data.is_interval]
    if (
        data.is_truncated
        or data.is_exact.any()
        or (data.lower > data.entry)[data.is_interval].any()
    ):
        return False
    survivors = data.lower[data.is_censored]
    return np.unique(found).size > 2 and bool((survivors < np.median(found)).any())


def _inspections(fitted: Fitted, rng: np.random.Generator) -> str | None:
    """One look says little about when a unit failed, so count what each look found instead."""
    rows = _in_order(fitted.data, np.ones(len(fitted.data), dtype=bool), rng)
    curves = fitted.curves.for_rows(rows)
    reached, entered = (curves.logsf(fitted.typical, t) for t in (rows.last_seen, rows.entry))
    chances = np.stack([-np.expm1(reached - entered), np.exp(reached - entered)], axis=-1)
    outcomes = ["had failed", "still worked"]
    return _outcomes(fitted, rows, rows.is_censored * 1, chances, "units inspected", outcomes, rng)


def _in_order(data: Data, chosen: Bools, rng: np.random.Generator) -> Data:
    """The chosen rows, or a sample of them if they are many, by age."""
    places = np.flatnonzero(chosen)
    if places.size > _SAMPLED_ROWS:
        # A row that counts many units may hold one outcome of them only: sample units, not rows.
        count = data.count[places]
        kept = rng.binomial(count, _SAMPLED_ROWS / count.sum())
        rows = replace(data.take(places[kept > 0]), count=kept[kept > 0])
    else:
        rows = data.take(places)
    return rows.take(np.argsort(rows.last_seen, kind="stable"))


def _outcomes(
    fitted: Fitted,
    rows: Data,
    outcome: Ints,
    chances: Floats,
    what: str,
    names: list[str],
    rng: np.random.Generator,
) -> str | None:
    """Each row had one `outcome`, of which `chances` (draw, row, outcome) are the model's."""
    count, ages = rows.count[:, None].astype(float), rows.last_seen
    starts = _group_starts(count[:, 0], np.append(np.diff(ages) > 0, True))
    expected = np.add.reduceat(count * np.nan_to_num(chances), starts, axis=1)
    seen = np.add.reduceat(count * np.eye(len(names))[outcome], starts)
    worst = miscount(np.broadcast_to(seen, expected.shape)[:, None], expected[:, None], rng)
    if worst.p_value >= RARE:
        return None
    inside = slice(starts[worst.first], np.append(starts, len(rows))[worst.last + 1])
    return (
        f"{_span(fitted, ages[inside][0], ages[inside][-1])}, {worst.seen:,.0f} of "
        f"{count[inside].sum():,.0f} {what} that were checked {names[worst.category]}, where the "
        f"model expects {rough_number(worst.expected)}"
    )


def _span(fitted: Fitted, start: float, end: float) -> str:
    if start == end:
        return f"at age {fitted.time_text(end)}"
    if start == 0:
        return f"up to age {fitted.time_text(end)}"
    return f"between ages {rough_number(start)} and {fitted.time_text(end)}"


def _group_starts(failures: Floats, can_cut: Bools) -> Ints:
    """Groups of cells with a few failures each, smaller towards the ends, where misfit shows."""
    total, passed = failures.sum(), np.cumsum(failures)
    groups = int(np.clip(total // 3, 2, _GROUPS))
    wanted = total * (1 - np.cos(np.pi * np.arange(1, groups) / groups)) / 2
    ends = np.flatnonzero(can_cut[:-1])
    if not ends.size:
        return np.zeros(1, dtype=int)
    nearest = np.abs(passed[ends, None] - wanted).argmin(axis=0)
    return np.unique(np.concatenate([[0], ends[nearest] + 1, [ends[-1] + 1]]))


def miscount(seen: Floats, expected: Floats, rng: np.random.Generator) -> Miscount:
    """From (draw, stratum, group, category). Spans lie in one stratum, or in all together.

    Several categories share out a known total; one is Poisson.
    """
    expected = np.clip(np.nan_to_num(expected), 1e-12, 1e17)
    first, last = np.triu_indices(seen.shape[2])

    def spans(counts: Floats | Ints) -> Floats:
        if counts.shape[-3] > 1:
            counts = np.asarray(
                np.append(counts, counts.sum(axis=-3, keepdims=True), axis=-3), float
            )
        running = np.cumsum(counts, axis=-2, dtype=float)
        within = running[..., last, :] - (running - counts)[..., first, :]
        return np.asarray(within.reshape(*within.shape[:-3], -1, within.shape[-1]))

    found, due = spans(seen), np.maximum(spans(expected), 1e-12)
    # Half a failure more is excused, or two that happen to fall close together would be a misfit.
    excused = found - np.clip(found - due, -HARMLESS * due, HARMLESS * due + 0.5)
    deviances = _deviance(excused, due)
    observed = deviances.sum(axis=-1).max(axis=-1)
    for size in _REPLICATES:
        replicates = _replicates(seen, expected, max(1, size // len(seen)), rng)
        p_value = np.mean(_deviance(spans(replicates), due).sum(axis=-1).max(axis=-1) >= observed)
        if p_value > _PLAINLY_COMMON:
            break
    typical = np.median(deviances, axis=0)
    worst = int(typical.sum(axis=-1).argmax())
    category, (stratum, span) = int(typical[worst].argmax()), divmod(worst, first.size)
    return Miscount(
        float(p_value),
        stratum,
        int(first[span]),
        int(last[span]),
        category,
        *(float(np.median(counts[:, worst, category])) for counts in (found, due)),
    )


def _replicates(seen: Floats, expected: Floats, size: int, rng: np.random.Generator) -> Ints:
    shape = (size, *seen.shape)
    if seen.shape[-1] == 1:
        return rng.poisson(expected, shape)
    chances = expected / expected.sum(axis=-1, keepdims=True)
    return rng.multinomial(seen.sum(axis=-1).round().astype(np.int64), chances, shape[:-1])


def _deviance(seen: Floats, expected: Floats) -> Floats:
    return np.asarray(2 * (seen * np.log(np.maximum(seen, 1e-300) / expected) - seen + expected))
