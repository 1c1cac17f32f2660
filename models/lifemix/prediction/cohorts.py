"""Units that have yet to fail, in few enough groups to follow under every draw."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError
from lifemix.prediction.conditions import conditions_of, distinct_rows
from lifemix.prediction.ensemble import Ensemble
from lifemix.prediction.removal import removed_components
from lifemix.rows.table import Data
from lifemix.rows.tally import tally

_MOST_AGES = 400  # for each label; more are gathered into about half as many bins
_MOST_GROUPS = 1500  # for each label, of ages and conditions together


@dataclass(frozen=True, eq=False)
class Cohort:
    """Groups of identical units with one label. The curves hold each group's own condition."""

    ensemble: Ensemble
    ages: Floats
    units: Floats
    label: int = 0
    delays: Floats | float = 0.0  # until each group enters service

    def log_survival(self, further: float, limit: Floats | float = math.inf) -> Floats:
        """(draw, group), after the `further` time. No unit ages beyond `limit`."""
        ages = self.ages + np.maximum(further - self.delays, 0.0)
        ages = np.minimum(ages, np.maximum(self.ages, limit))
        return self.ensemble.curves.logsf(self.ensemble.theta, ages, self.label)


def in_service(data: Data, option: str) -> Data:
    """The rows of the units still in service, or the refusal of `option` if there are none."""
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
    """These survivors, who cannot be followed if they are listed only for failing later."""
    chosen = data.take(rows)
    if chosen.is_truncated:
        raise InputError(
            f"{option} cannot follow row {chosen.row[chosen.horizon.argmin()]}: it is a survivor, "
            "yet listed only for having failed by its right truncation. Clear that, and fit again."
        )
    return chosen


def cohorts_of(ensemble: Ensemble, survivors: Data, is_coarse: bool = False) -> list[Cohort]:
    """One cohort for each label among the survivors. Coarse ones have a quarter as many groups."""
    fewer = 4 if is_coarse else 1
    cohorts = []
    for label in np.flatnonzero(np.bincount(survivors.component)):
        rows, own = survivors.take(survivors.component == label), ensemble
        ages, units = np.maximum(rows.lower, rows.entry), rows.count.astype(float)
        if ensemble.curves.model.effects:
            chosen, units = _representatives(ensemble, rows, ages, _MOST_GROUPS // fewer)
            own = replace(ensemble, curves=ensemble.curves.for_rows(rows.take(chosen)))
            ages = ages[chosen]
        else:
            ages, units = gather(ages, units, _MOST_AGES // fewer)
        is_removed = label in removed_components(ensemble.curves)
        cohorts.append(Cohort(own, ages, units, 0 if is_removed else int(label)))
    return cohorts


def _representatives(
    ensemble: Ensemble, rows: Data, ages: Floats, most: int
) -> tuple[Ints, Floats]:
    """Rows, and the units for which each stands.

    Where too many differ, a grid over log age and the effects' shifts is widened until few enough
    cells are occupied, and each cell has the row nearest its mean.
    """
    first, conditions = conditions_of(rows, ensemble.curves.model.effects.columns)
    chosen, cells = distinct_rows(conditions, ages)
    units = np.bincount(cells, rows.count).astype(float)
    if chosen.size <= most:
        return chosen, units
    assert ensemble.point is not None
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
    step = 0.01  # in the logarithm of a life, where it starts
    while (cells := distinct_rows(*(each // step for each in features))[1]).max() >= most:
        step *= max(1.2, (cells.max() / most) ** (1 / len(features)))
    totals = np.bincount(cells, units).astype(float)
    gaps = [each - (np.bincount(cells, units * each) / totals)[cells] for each in features]
    order = np.lexsort((np.square(gaps).sum(axis=0), cells))
    return chosen[order[np.searchsorted(cells[order], np.arange(totals.size))]], totals


def gather(ages: Floats, counts: Floats, most: int = _MOST_AGES) -> tuple[Floats, Floats]:
    """Distinct ages and their counts.

    Where there are very many, each narrow bin of log age becomes two ages with the bin's count,
    mean and variance. The counts stay whole numbers.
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
