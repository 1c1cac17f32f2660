"""Future failures among surviving units, which are grouped into cohorts of similar age."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError
from lifemix.prediction.conditions import conditions_of, distinct_rows
from lifemix.prediction.counts import FailureCount
from lifemix.prediction.ensemble import FEW_DRAWS, Ensemble
from lifemix.prediction.evaluation import Evaluation, LastAges
from lifemix.prediction.predictor import Predictor
from lifemix.rows.table import Data
from lifemix.rows.tally import tally

_MOST_AGES = 400  # for each label; more are put into about half as many bins
_MOST_GROUPS = 1500  # for each label, of ages and conditions together
_CELLS = 2_000_000  # draws times groups, so that one array takes 16 MB


@dataclass(frozen=True, eq=False)
class Cohort:
    """Surviving units with one label, in groups that share an age and a condition.

    The ensemble's curves evaluate the i-th time at the i-th group's condition.
    """

    ensemble: Ensemble
    ages: Floats
    units: Floats
    label: int = 0
    delays: Floats | float = 0.0  # until each group enters service


class Fleet:
    """The future failures of several cohorts, under at most `draws` common parameter draws.

    Failures after the age `warranty_end` are not counted.
    """

    def __init__(
        self, cohorts: Sequence[Cohort], warranty_end: float = math.inf, draws: int = _CELLS
    ) -> None:
        self._units = np.concatenate([cohort.units for cohort in cohorts])
        self.draws = draws = min(draws, _CELLS // self._units.size)
        self._cohorts = [replace(each, ensemble=each.ensemble.thinned(draws)) for each in cohorts]
        self._ensemble, self._warranty_end = self._cohorts[0].ensemble, warranty_end
        self._reached = self._log_survival(0.0)
        self.size = int(self._units.sum())
        self.oldest = max(float(cohort.ages.max()) for cohort in cohorts)

    def _log_survival(self, further: float, last: LastAges | None = None) -> Floats:
        """Log survival after a `further` time, as (draw, group), with no ageing past `last`."""
        logs = []
        for cohort in self._cohorts:
            limit = np.minimum(last(cohort.ensemble) if last else np.inf, self._warranty_end)
            ages = cohort.ages + np.maximum(further - cohort.delays, 0.0)
            ages = np.minimum(ages, np.maximum(cohort.ages, limit))
            logs.append(cohort.ensemble.curves.logsf(cohort.ensemble.theta, ages, cohort.label))
        return np.hstack(logs)

    def _chances(self, start: float, end: float, last: LastAges | None = None) -> Floats:
        """The probability of failing between two further times, as (draw, group).

        With `last`, only failures up to those ages count.
        """
        before = self._log_survival(start, last) if start else self._reached
        with np.errstate(invalid="ignore"):
            # Rounding can make survival seem to rise over a very short time.
            logs = np.minimum(self._log_survival(end, last) - before, 0.0)
            chances = -np.expm1(logs) * (np.exp(before - self._reached) if start else 1.0)
        # A unit that is beyond the support under a draw fails at once.
        at_once = (self._reached == -np.inf) & (start == 0)
        return np.where(before == -np.inf, at_once, np.minimum(chances, 1.0))

    def extrapolated_share(self, start: float, end: float, last: LastAges) -> float:
        """The share of the failures between two further times that come after the `last` ages."""
        few = Fleet(self._cohorts, self._warranty_end, FEW_DRAWS)
        seen, total = (
            few._ensemble.mean(few._chances(start, end, limit) @ self._units)
            for limit in (last, None)
        )
        if total > 0:
            return float(1 - seen / total)
        return float(min(self.oldest + end, self._warranty_end) > last(self._ensemble).min())

    def remaining(self, rank: float, since: float = 0.0) -> Evaluation:
        """The further time until failure number `rank` from now, added to `since`."""
        time = self._ensemble.future_time(
            lambda end: FailureCount(self._chances(0.0, end), self._units).at_least(rank),
            self.oldest * rank / self.size,
        )
        median = time.quantile(0.5)
        expected = self._chances(0.0, median) @ self._units
        found = Evaluation.of_time(self._ensemble, time, expected, since)
        share = partial(self.extrapolated_share, 0.0, median)
        return replace(found, extrapolated_share=share, has_ratio=False)

    def failures_between(self, start: float, end: float) -> Evaluation:
        """The number that fail between two further times."""
        failures = FailureCount(self._chances(start, end), self._units)
        found = Evaluation.of_count(self._ensemble, failures)
        return replace(found, extrapolated_share=partial(self.extrapolated_share, start, end))


def in_service(data: Data, option: str) -> Data:
    """The rows of the units still in service. If there are none, an error names `option`."""
    if data.in_service.any():
        return untruncated(data, data.in_service, option)
    why = "every unit has failed"
    remedy = "For new units, ask for --order with --of, or for --reliability."
    if data.is_truncated:
        why = "these data list only units that failed, so nobody knows how many there are"
        remedy = "Add the survivors as rows, in place of the right truncation, and fit again."
    elif data.censored:
        why, remedy = "every survivor was withdrawn", f"For their lives, use --withdrawn. {remedy}"
    raise InputError(f"{option} is about the units still in service, and {why}. {remedy}")


def untruncated(data: Data, rows: Bools | Ints, option: str) -> Data:
    """The chosen rows of survivors. If any is right-truncated, an error names `option`."""
    chosen = data.take(rows)
    if chosen.is_truncated:
        raise InputError(
            f"{option} cannot follow row {chosen.row[chosen.horizon.argmin()]}: it is a survivor, "
            "yet listed only for having failed by its right truncation. Clear that, and fit again."
        )
    return chosen


def cohorts_of(predictor: Predictor, survivors: Data, is_coarse: bool = False) -> list[Cohort]:
    """One cohort for each label among the survivors. Coarse ones have a quarter as many groups."""
    ensemble, fewer = predictor.fitted, 4 if is_coarse or predictor.is_alternative else 1
    cohorts = []
    for label in np.flatnonzero(np.bincount(survivors.component)):
        rows, own = survivors.take(survivors.component == label), ensemble
        ages, units = np.maximum(rows.lower, rows.entry), rows.count.astype(float)
        if ensemble.curves.model.effects:
            chosen, units = _representatives(ensemble, rows, ages, _MOST_GROUPS // fewer)
            own = replace(ensemble, curves=ensemble.curves.for_rows(rows.take(chosen)))
            ages = ages[chosen]
        else:
            ages, units = binned_ages(ages, units, _MOST_AGES // fewer)
        cohorts.append(Cohort(own, ages, units, 0 if label in predictor.removed else int(label)))
    return cohorts


def _representatives(
    ensemble: Ensemble, rows: Data, ages: Floats, most: int
) -> tuple[Ints, Floats]:
    """Rows that represent all the survivors, and the number of units for which each stands.

    Where too many differ, a grid over log age and the effects' shifts is widened until few enough
    cells are occupied, and each cell has the row nearest its mean.
    """
    first, conditions = conditions_of(rows, ensemble.curves.model.effects.columns)
    chosen, cells = distinct_rows(conditions, ages)
    units = np.bincount(cells, rows.count).astype(float)
    if chosen.size <= most:
        return chosen, units
    shifts = ensemble.curves.for_rows(rows.take(first)).shifts(ensemble.point)
    features = [np.log(ages[chosen] + (ages.mean() or 1.0) / 10)]
    features += [shift[0, conditions[chosen]] for shift in shifts.values()]
    if rows.has_changing_stress:  # the exposure so far, and the rate at which it goes on
        curves, now = ensemble.curves.for_rows(rows.take(chosen)), ages[chosen] + ages.mean() / 10
        for j in curves.model.mortal:
            before, after = (
                curves.reference_age(ensemble.point, t, j + 1)[0] for t in (now, 2 * now)
            )
            features += [np.log(before), np.log(after - before)]
    step = 0.01  # the first grid is about 1% wide in age and in life
    while (cells := distinct_rows(*(each // step for each in features))[1]).max() >= most:
        step *= max(1.2, (cells.max() / most) ** (1 / len(features)))
    totals = np.bincount(cells, units).astype(float)
    gaps = [each - (np.bincount(cells, units * each) / totals)[cells] for each in features]
    order = np.lexsort((np.square(gaps).sum(axis=0), cells))
    return chosen[order[np.searchsorted(cells[order], np.arange(totals.size))]], totals


def binned_ages(ages: Floats, counts: Floats, most: int = _MOST_AGES) -> tuple[Floats, Floats]:
    """The distinct ages and their counts, binned if there are more than `most`.

    Each narrow bin of log age becomes two ages that keep the bin's count, mean and variance, and
    roughly its skewness. The counts stay whole numbers.
    """
    ages, counts = tally(ages, counts)
    if ages.size <= most:
        return ages, counts
    is_new = ages == 0
    logs, weights = np.log(ages[~is_new]), counts[~is_new]
    # No bin is wide in log age, wide in age, or holds many of the units.
    progress = np.cumsum(weights) / weights.sum() + (logs - logs[0]) / (np.ptp(logs) or math.inf)
    progress += ages[~is_new] / ages[-1]
    bins = np.unique((progress * most / 6).astype(int), return_inverse=True)[1]
    total = np.bincount(bins, weights)
    mean = np.bincount(bins, weights * logs) / total
    gaps = logs - mean[bins]
    sd = np.sqrt(np.bincount(bins, weights * gaps**2) / total)
    skew = np.bincount(bins, weights * gaps**3) / total / np.where(sd > 0, sd, 1.0) ** 3
    older = np.clip(np.round(total * (1 - skew / np.sqrt(skew**2 + 4)) / 2), 1, None)
    younger = total - older
    ratio = np.sqrt(np.maximum(younger, 1) / older)
    ages = np.concatenate([ages[is_new], np.exp(mean - sd / ratio), np.exp(mean + sd * ratio)])
    counts = np.concatenate([counts[is_new], younger, older])
    return ages[counts > 0], counts[counts > 0]
