"""The units of a fit grouped by condition, and their Cox–Snell residuals, for plots."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.errors import InputError
from lifemix.prediction.conditions import conditions_of, stress_columns
from lifemix.prediction.ensemble import Ensemble
from lifemix.results.result import Result, require_every_lot
from lifemix.rows.table import Data

_DRAWS = 400  # enough for a band in a small panel
_MOST_AVERAGED = 40  # conditions over which the curve of one group is averaged
_BINS = 4  # quartiles
_BLOCK = 20_000  # rows; each lot takes a column of the design


@dataclass(frozen=True, eq=False)
class ConditionGroup:
    """The units at one condition, or at several similar ones, which share a curve in a plot."""

    fit: Result
    rows: Data
    columns: tuple[str, ...]  # whose values define the group; none if it is defined by fitted life

    def failed_by(self, times: Floats) -> Floats:
        """The fitted CDF at `times`, averaged over the group's units. Rows: estimate, low, high."""
        first, kinds = conditions_of(self.rows, self.fit.model.effects.columns)
        shares = np.bincount(kinds, self.rows.count) / self.rows.units
        if first.size > _MOST_AVERAGED:
            levels = (np.arange(_MOST_AVERAGED) + 0.5) / _MOST_AVERAGED
            first = first[np.searchsorted(np.cumsum(shares), levels)]
            shares = np.full(first.size, 1 / first.size)
        ensemble = Ensemble.of(self.fit, limit=_DRAWS)
        curves = ensemble.curves.for_rows(self.rows.take(np.tile(first, times.size)))

        def averaged(theta: Floats) -> Floats:
            failed = np.exp(curves.logcdf(theta, np.repeat(times, first.size)))
            return np.asarray(failed.reshape(len(theta), times.size, -1) @ shares)

        values = averaged(ensemble.theta)
        found = ensemble.quantiles(values)
        found[0] = ensemble.mean(values) if ensemble.mle is None else averaged(ensemble.mle)[0]
        return found


def condition_groups(fit: Result, most: int) -> list[ConditionGroup]:
    """A group for each condition tested, or four quartile groups if there are more than `most`.

    The quartiles are of the stress if there is just one, numeric and constant, and otherwise of
    the fitted cumulative hazard at the median age.
    """
    require_effects(fit)
    require_planned_stresses(fit.data)
    data, effects = fit.data, fit.model.effects
    stresses = stress_columns(effects)
    columns = stresses or effects.columns
    kinds = conditions_of(data, columns)[1]
    if kinds.max() >= most:
        are_numbers = all(c.levels is None or c.is_lot for c in effects.codings)
        if len(stresses) == 1 and are_numbers and not data.has_changing_stress:
            score = data.covariates[columns[0]].values
        else:
            age = np.full(len(data), np.median(data.rough_ages))
            columns, score = (), -cumulative_hazards(fit, data, age)
        ranks = np.unique(score, return_inverse=True)[1]
        counts = np.bincount(ranks, data.count)
        kinds = (_BINS * (np.cumsum(counts) - counts / 2) / data.units).astype(int)[ranks]
    return [ConditionGroup(fit, data.take(kinds == kind), columns) for kind in np.unique(kinds)]


def require_planned_stresses(data: Data) -> None:
    """Refuse data whose stress histories are known only up to each unit's last age."""
    if data.has_own_histories:
        raise InputError(
            "This plot needs the stresses that each unit would have met had it lived longer, and "
            "these histories end with the unit. Use plot_probability or plot_residuals."
        )


def require_effects(fit: Result) -> None:
    """Refuse a fit that has no effects, or that has lost the draws of a lot."""
    if not fit.model.effects:
        raise InputError(
            "This plot is of effects, and the model has none. Fit with one, as in "
            'effects=["life ~ log(load)"].'
        )
    require_every_lot(fit)


def cumulative_hazards(fit: Result, rows: Data, ages: Floats) -> Floats:
    """The fitted cumulative hazard at each row's own age and condition."""
    curves, found = Curves(fit.model), np.empty(len(rows))
    for start in range(0, len(rows), _BLOCK):
        block = slice(start, start + _BLOCK)
        found[block] = -curves.for_rows(rows.take(block)).logsf(fit.inference.point, ages[block])[0]
    return found + 0.0  # no negative zero


def residual_rows(fit: Result) -> Data:
    """The Cox–Snell residuals, censored and truncated as the lives were.

    If the model is right, they are a sample from the unit exponential distribution.
    """
    return with_converted_ages(
        fit.data, lambda rows, ages: cumulative_hazards(fit, rows, ages).clip(1e-300, 700)
    )


def with_converted_ages(data: Data, convert: Callable[[Data, Floats], Floats]) -> Data:
    """`data` with every positive, finite age replaced by `convert(rows, ages)`."""

    def mapped(ages: Floats) -> Floats:
        chosen = np.flatnonzero(np.isfinite(ages) & (ages > 0))
        found = np.array(ages)
        if chosen.size:
            found[chosen] = convert(data.take(chosen), ages[chosen])
        return found

    lower = mapped(data.lower)
    upper = np.where(data.is_exact, lower, mapped(np.where(data.is_exact, 0.0, data.upper)))
    horizon = mapped(data.horizon) if data.is_truncated else None
    entry = mapped(data.entry)
    return replace(data, lower=lower, upper=upper, entry=entry, right_truncation=horizon, unit=None)
