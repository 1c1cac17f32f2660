"""A posterior predictive check: is there a span of ages in which the model mispredicts failures?

The discrepancy is the largest deviance between observed and expected counts over all spans. For
each posterior draw it is compared with its value on counts drawn from that draw's own expectation.
"""

from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.caveats.poor_fit import Ages, FailureCount, OutcomeCount, PoorFit, Stratum
from lifemix.diagnostics.conditions import StratumCounts, counts_by_stratum, sample_units
from lifemix.diagnostics.exposure import cosine_shares, counts_by_age, poisson_deviance
from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.rows.table import Data

# The limit on the p-value. The data are used twice, so under 1% of right models fall below it.
_SIGNIFICANT = 0.1
_NEGLIGIBLE_ERROR = 0.02  # relative, in a count; no amount of data makes it worth a warning
_REPLICATES = (40, 600)  # a first batch, which settles most fits, and then a full one
_CLEARLY_FITS = 0.4  # a p-value in the first batch that the full one will not make significant
_GROUPS = 16  # of ages; the work grows with its square
_SAMPLED_ROWS = 3000  # keeps the check to a small part of a fit's time


@dataclass(frozen=True)
class WorstSpan:
    """The run of age groups, `first` to `last`, with the largest deviance, and its counts."""

    stratum: int  # one past the last stands for all together
    first: int
    last: int
    category: int
    observed: float
    expected: float


def poor_fit(fitted: Fitted) -> PoorFit | None:
    data, rng = fitted.data, fitted.options.rng("predictive check")
    if not data.failed or not np.isfinite(fitted.typical).all():
        return None
    found: list[FailureCount | OutcomeCount | None]
    if fitted.model.weights and data.component.all() and data.censored:
        # Groups that are known from the start may have been watched for different times.
        strata = [(data.take(data.component == j), j) for j in range(1, fitted.model.k + 1)]
        found = [_misfit_in_times(fitted, rows, j, rng) for rows, j in strata if rows.failed]
    elif _is_current_status(data):
        found = [_misfit_at_inspections(fitted, rng), _misfit_in_labels(fitted, rng)]
    else:
        found = [_misfit_in_times(fitted, data, 0, rng), _misfit_in_labels(fitted, rng)]
    counts = tuple(each for each in found if each)
    return PoorFit(str(fitted.model), counts, bool(fitted.model.effects)) if counts else None


def _misfit_in_times(
    fitted: Fitted, data: Data, component: int, rng: np.random.Generator
) -> FailureCount | None:
    """The worst misfit in the failure times, if significant. `component` 0 is the whole model."""
    if fitted.model.effects or data.is_truncated:
        cells = counts_by_stratum(fitted.curves, fitted.typical, data, component, rng)
    else:
        cells = _as_one_stratum(fitted, data, component)
    if not (worst := _worst_span(cells.observed[..., None], cells.expected[..., None], rng)):
        return None
    whose = fitted.component_name(component - 1) if component else None
    count = FailureCount("midway", worst.observed, worst.expected, whose, is_sample=cells.is_sample)
    if worst.stratum < len(cells.strata):
        edges = cells.edges[worst.stratum]
        ages = Ages(edges[worst.first], edges[worst.last + 1], data.unit)
        return replace(count, when=ages, stratum=cells.strata[worst.stratum])
    if worst.last + 2 == cells.edges.shape[1]:
        return replace(count, when="late")
    return replace(count, when="early") if worst.first == 0 else count


def _as_one_stratum(fitted: Fitted, data: Data, component: int) -> StratumCounts:
    """Counts by age group, for data in which every unit has the same survival curve."""
    cells = counts_by_age(data, lambda ages: fitted.curves.logsf(fitted.typical, ages, component))
    starts = _group_starts(cells.observed.mean(axis=0), cells.can_cut)
    edges = np.append(cells.edges[starts], cells.edges[-1])
    observed = np.add.reduceat(cells.observed, starts, axis=1)
    expected = np.add.reduceat(cells.expected, starts, axis=1)
    return StratumCounts([Stratum()], edges[None], observed[:, None], expected[:, None])


def _misfit_in_labels(fitted: Fitted, rng: np.random.Generator) -> OutcomeCount | None:
    """The worst misfit in the failure modes given the failure times, if significant."""
    data = fitted.data
    chosen = (data.component > 0) & ~data.is_censored
    if fitted.model.k == 1 or not chosen.any():
        return None
    rows = _sorted_by_age(data.take(chosen), rng)
    chances = fitted.curves.membership(fitted.typical, rows.without_labels())
    if not (found := _worst_outcome(rows, rows.component - 1, chances, rng)):
        return None
    return replace(found[0], component=fitted.component_name(found[1]))


def _is_current_status(data: Data) -> bool:
    """Whether each unit was inspected once, at ages that vary, and found failed or working."""
    found = data.upper[data.is_interval]
    was_seen_working = (data.lower > data.entry)[data.is_interval]
    if data.is_truncated or data.is_exact.any() or was_seen_working.any():
        return False
    survivors = data.lower[data.is_censored]
    return np.unique(found).size > 2 and bool((survivors < np.median(found)).any())


def _misfit_at_inspections(fitted: Fitted, rng: np.random.Generator) -> OutcomeCount | None:
    """The worst misfit in current-status data, in the numbers found failed or working."""
    rows = _sorted_by_age(fitted.data, rng)
    curves = fitted.curves.for_rows(rows)
    reached, entered = (curves.logsf(fitted.typical, t) for t in (rows.last_seen, rows.entry))
    chances = np.stack([-np.expm1(reached - entered), np.exp(reached - entered)], axis=-1)
    found = _worst_outcome(rows, rows.is_censored * 1, chances, rng)
    return replace(found[0], had_failed=found[1] == 0) if found else None


def _sorted_by_age(rows: Data, rng: np.random.Generator) -> Data:
    """The rows sorted by age, after subsampling their units if they are many."""
    if len(rows) > _SAMPLED_ROWS:
        rows = sample_units(rows, _SAMPLED_ROWS / rows.count.sum(), rng)
    return rows.take(np.argsort(rows.last_seen, kind="stable"))


def _worst_outcome(
    rows: Data, outcome: Ints, chances: Floats, rng: np.random.Generator
) -> tuple[OutcomeCount, int] | None:
    """The worst multinomial count and its outcome, given `chances` (draw, row, outcome)."""
    count, ages = rows.count[:, None].astype(float), rows.last_seen
    starts = _group_starts(count[:, 0], np.append(np.diff(ages) > 0, True))
    expected = np.add.reduceat(count * np.nan_to_num(chances), starts, axis=1)
    observed = np.add.reduceat(count * np.eye(chances.shape[-1])[outcome], starts)
    worst = _worst_span(np.broadcast_to(observed, expected.shape)[:, None], expected[:, None], rng)
    if worst is None:
        return None
    inside = slice(starts[worst.first], np.append(starts, len(rows))[worst.last + 1])
    span, total = Ages(ages[inside][0], ages[inside][-1], rows.unit), count[inside].sum()
    return OutcomeCount(span, worst.observed, worst.expected, total), worst.category


def _group_starts(failures: Floats, can_cut: Bools) -> Ints:
    """The first cell of each age group. Groups are smaller towards the ends, where misfit shows."""
    total, passed = failures.sum(), np.cumsum(failures)
    groups = int(np.clip(total // 3, 2, _GROUPS))
    wanted = total * cosine_shares(groups)[:-1]
    ends = np.flatnonzero(can_cut[:-1])
    if not ends.size:
        return np.zeros(1, dtype=int)
    nearest = np.abs(passed[ends, None] - wanted).argmin(axis=0)
    return np.unique(np.concatenate([[0], ends[nearest] + 1, [ends[-1] + 1]]))


def _worst_span(observed: Floats, expected: Floats, rng: np.random.Generator) -> WorstSpan | None:
    """The run of age groups whose counts (draw, stratum, group, category) deviate most.

    A run lies in one stratum, or in all together. Counts of several categories are multinomial,
    and those of a single category are Poisson. None unless the deviance is significant.
    """
    expected = np.clip(np.nan_to_num(expected), 1e-12, 1e17)
    first, last = np.triu_indices(observed.shape[2])

    def spans(counts: Floats | Ints) -> Floats:
        if counts.shape[-3] > 1:
            together = counts.sum(axis=-3, keepdims=True)
            counts = np.concatenate([counts, together], axis=-3, dtype=float)
        running = np.cumsum(counts, axis=-2, dtype=float)
        within = running[..., last, :] - (running - counts)[..., first, :]
        return np.asarray(within.reshape(*within.shape[:-3], -1, within.shape[-1]))

    found, due = spans(observed), np.maximum(spans(expected), 1e-12)
    # Half a failure more is excused, or two that happen to fall close together would be a misfit.
    excused = found - np.clip(found - due, -_NEGLIGIBLE_ERROR * due, _NEGLIGIBLE_ERROR * due + 0.5)
    deviances = poisson_deviance(excused, due)
    largest = deviances.sum(axis=-1).max(axis=-1)
    for size in _REPLICATES:
        replicates = _replicates(observed, expected, max(1, size // len(observed)), rng)
        by_chance = poisson_deviance(spans(replicates), due).sum(axis=-1).max(axis=-1)
        p_value = np.mean(by_chance >= largest)
        if p_value > _CLEARLY_FITS:
            break
    if p_value >= _SIGNIFICANT:
        return None
    typical = np.median(deviances, axis=0)
    worst = int(typical.sum(axis=-1).argmax())
    category, (stratum, span) = int(typical[worst].argmax()), divmod(worst, first.size)
    seen, mean = (float(np.median(counts[:, worst, category])) for counts in (found, due))
    return WorstSpan(stratum, int(first[span]), int(last[span]), category, seen, mean)


def _replicates(observed: Floats, expected: Floats, size: int, rng: np.random.Generator) -> Ints:
    """`size` sets of counts simulated from `expected`: Poisson, or multinomial given the totals."""
    shape = (size, *observed.shape)
    if observed.shape[-1] == 1:
        return rng.poisson(expected, shape)
    chances = expected / expected.sum(axis=-1, keepdims=True)
    return rng.multinomial(observed.sum(axis=-1).round().astype(np.int64), chances, shape[:-1])


CHECK = Check(poor_fit, order=20, is_quick=True)
