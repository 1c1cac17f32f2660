"""Signs that data from a step-stress or ramp test were read as if each stress were constant."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.changing_stress import RowsOfOneUnit, StressAtFailure
from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.errors import InputError
from lifemix.rows.table import Data
from lifemix.rows.tally import tally

# The p-values below which an ordering of the ages by stress is reported. Ages that rise with the
# stress are the stronger sign, as a higher stress ought to shorten life.
_P_IF_RISING, _P_IF_FALLING = 0.03, 0.002
_LEAST_SCATTER = 0.15  # the sd of log life at one stress; a Weibull shape of 8 has about this
_REPEATS, _MOST_FAILURES = 1000, 300  # of the simulation; more failures only make order rarer
_LEAST_FAILURES, _LEAST_CONTINUED = 5, 6  # fewer show no pattern
_MOST_PROFILES, _MOST_ROWS_TO_GROUP = 8, 5000  # step-stress tests are small


def changing_stress(fitted: Fitted) -> StressAtFailure | RowsOfOneUnit | None:
    return _rows_of_one_unit(fitted.data) or _stress_at_failure(fitted)


def _rows_of_one_unit(data: Data) -> RowsOfOneUnit | None:
    """Evidence if each late entry matches a unit censored at that age, and most of those match."""
    is_late = data.entry > 0
    if data.count[is_late].sum() < _LEAST_CONTINUED:
        return None
    ages, entering = tally(data.entry[is_late], data.count[is_late])
    is_continued = data.is_censored & np.isin(data.lower, ages) & (data.lower > data.entry)
    if not is_continued.any():
        return None
    left_at, leaving = tally(data.lower[is_continued], data.count[is_continued])
    continued = int(entering.sum())
    if left_at.size < ages.size or (entering > leaving).any() or continued < 0.9 * leaving.sum():
        return None
    return RowsOfOneUnit(continued, data.units - continued)


def _stress_at_failure(fitted: Fitted) -> StressAtFailure | None:
    """Evidence if a numeric covariate is monotone in age, more closely than chance explains."""
    data, effects = fitted.data, fitted.model.effects
    for name in dict.fromkeys(c.variable.column for c in effects.codings if not c.is_lot):
        if data.covariates[name].levels is not None or data.failed < _LEAST_FAILURES:
            continue
        for within, parts in _groupings(data, name):
            for sign, limit in ((1, _P_IF_RISING), (-1, _P_IF_FALLING)):
                pairs = [(part, sign * part.covariates[name].values) for part in parts]
                if not all(_is_in_order(*pair) for pair in pairs):
                    continue
                rng = fitted.options.rng("changing stress")
                if np.prod([_order_p_value(*pair, rng) for pair in pairs]) < limit:
                    return StressAtFailure(name, sign > 0, within)
    return None


def _groupings(data: Data, stress: str) -> Iterator[tuple[str | None, list[Data]]]:
    """The rows as one group, and then split by each column that could name a stress profile."""
    yield None, [data]
    if len(data) > _MOST_ROWS_TO_GROUP:
        return
    for name in dict.fromkeys([*data.covariates, *data.group_columns]):
        with suppress(InputError):
            values = data.with_covariates([name]).covariates[name].values
            levels = np.unique(values)
            if name != stress and np.isfinite(levels).all() and 1 < levels.size <= _MOST_PROFILES:
                yield name, [data.take(values == each) for each in levels]


def _is_in_order(rows: Data, stress: Floats) -> bool:
    """Whether no unit was last seen later than one with a greater value of `stress`."""

    def among(some: slice) -> bool:
        order = np.lexsort([stress[some], rows.last_seen[some]])
        return bool((np.diff(stress[some][order]) >= 0).all())

    # A few rows nearly always show disorder, which spares sorting the rest.
    return among(slice(None, None, 1 + len(rows) // 1000)) and among(slice(None))


def _order_p_value(rows: Data, stress: Floats, rng: np.random.Generator) -> float:
    """A Monte Carlo p-value for the ages being ordered by stress, with gaps this narrow.

    Under the null hypothesis, lives are lognormal about each stress's observed mean. Steps follow
    each other at once, whereas constant stresses either overlap or leave wide gaps.
    """
    failed = np.flatnonzero(~rows.is_censored)
    failed = failed.repeat(rows.count[failed].clip(max=_MOST_FAILURES))
    failed = failed[np.argsort(stress[failed], kind="stable")][:: 1 + failed.size // _MOST_FAILURES]
    _, first, level = np.unique(stress[failed], return_index=True, return_inverse=True)
    if first.size < 2:
        return 1.0
    logs = np.log(rows.rough_ages[failed])
    means = (np.bincount(level, logs) / np.bincount(level))[level]
    scatter = np.sqrt(np.square(logs - means).sum() / max(failed.size - first.size, 1))
    lives = means + max(scatter, _LEAST_SCATTER) * rng.standard_normal((_REPEATS, failed.size))
    lives = np.vstack([logs, lives])
    latest, earliest = (each.reduceat(lives, first, axis=1) for each in (np.maximum, np.minimum))
    gaps = earliest[:, 1:] - latest[:, :-1]
    return float(((gaps[1:] >= 0).all(axis=1) & (gaps[1:].sum(axis=1) <= gaps[0].sum())).mean())


CHECK = Check(changing_stress, order=1)
