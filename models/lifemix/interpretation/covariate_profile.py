"""The covariate values at which a fit is shown, and the data converted to those values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.engine.curves import Curves
from lifemix.interpretation.condition_groups import residual_rows, with_converted_ages
from lifemix.model.codings import Coding
from lifemix.model.effects import Condition, Effects
from lifemix.prediction.ensemble import Ensemble
from lifemix.results.result import Result
from lifemix.rows.covariates import Covariate
from lifemix.rows.table import Data
from lifemix.words import number_text

_DRAWS = 1000  # enough for a band in a figure
_MOST_ROWS = 1500  # of each kind; more marks would cover each other


@dataclass(frozen=True, eq=False)
class CovariateProfile:
    """A fit, and a value for each column of its effects. A lot left out is a new one."""

    fit: Result
    condition: Condition
    is_stated: bool  # by the user; otherwise it is the reference condition

    @classmethod
    def of(cls, fit: Result, given: Mapping[str, Any] | None = None) -> CovariateProfile:
        """The profile at `given`. Other columns are at the use condition, or else the reference."""
        effects, own = fit.model.effects, fit.use_condition
        if not effects and not given:
            return cls(fit, {}, False)
        if given is not None and not isinstance(given, Mapping):
            effects.read_condition(given)  # raises the error that says what `given` takes
        condition = {**reference_condition(effects), **(own or {}), **(given or {})}
        is_stated = bool(own or fit.model.condition) or given is not None
        return cls(fit, effects.read_condition(condition), is_stated)

    def each_level(self, most: int) -> list[CovariateProfile]:
        """A profile for each level, if the only fixed effect is a factor of up to `most` levels.

        The list is empty for any other effects, and if the user has stated a condition.
        """
        codings = [coding for coding in self.fit.model.effects.codings if not coding.is_lot]
        if self.is_stated or len(codings) != 1 or len(codings[0].levels or ()) > most:
            return []
        column = codings[0].variable.column
        return [replace(self, condition={column: level}) for level in codings[0].levels or ()]

    @cached_property
    def conditioned(self) -> Result:
        """The fit, with its curves moved to this condition."""
        return self.fit.given(self.condition)

    def comparable_rows(self) -> Data | None:
        """The data that can be drawn beside the curves at this condition.

        Those are the units tested at it. If stresses changed, no unit stayed at one condition, so
        they are all the units, at the ages here by which the same shares would have failed.
        """
        data = self.fit.data
        if data.has_changing_stress:
            return self._converted_rows()
        if not self.condition:
            return data
        chosen = np.all([_is_at(data.covariates[c], at) for c, at in self.condition.items()], 0)
        return data.take(chosen) if chosen.any() else None

    def _converted_rows(self) -> Data | None:
        """Every row at the age that has the same cumulative hazard at this condition."""
        here, point = Curves(self.conditioned.model), self.conditioned.inference.point

        def converted(_: Data, hazards: Floats) -> Floats:
            return np.asarray(here.invert(point, np.log(-np.expm1(-hazards)), -hazards)[0])

        rows = with_converted_ages(residual_rows(self.fit), converted)
        # Where fewer units can fail here than did on test, some ages have no counterpart.
        is_whole = np.isfinite(np.where(self.fit.data.is_censored, rows.lower, rows.upper)).all()
        return replace(rows, unit=self.fit.data.unit) if is_whole else None

    def equivalent_ages(self) -> tuple[Floats, Floats]:
        """The ages of a sample of the units, and of the failures in it, at this condition.

        Where components age at different rates, the least of a unit's converted ages is taken.
        """
        data, point = self.fit.data, self.fit.inference.point
        rows = data.take(thinned_rows(data))
        own, here = Curves(self.fit.model).for_rows(rows), Curves(self.conditioned.model)
        ages, point_here = np.full(len(rows), 1e300), self.conditioned.inference.point
        with np.errstate(over="ignore"):
            for j in self.fit.model.mortal:
                at_reference = own.reference_age(point, rows.last_seen, j + 1)
                ages = np.minimum(ages, here.age_from_reference(point_here, at_reference, j + 1)[0])
        return ages, ages[~rows.is_censored]

    def along(self, column: str, values: Covariate) -> Ensemble:
        """The fit's draws, with curves whose i-th time is at the i-th of `values` of `column`.

        The other columns are at this condition.
        """
        # A lot that is named keeps its own draws, so none of `values` stands in for a new one.
        named = {column: values.levels[0]} if values.levels else {}
        held = self.fit.given({**self.condition, **named})
        size = values.values.size
        columns = {
            name: Covariate(np.zeros(size), (at,))
            if isinstance(at, str)
            else Covariate(np.full(size, at))
            for name, at in (held.model.condition or {}).items()
        }
        columns[column] = values
        for name, each in columns.items():  # a factor of numbers may serve as numbers too
            own = self.fit.data.covariates[name]
            if each.levels and (own.profiles.words if own.profiles else own.levels) is None:
                columns[name] = Covariate(np.array(each.levels, float)[each.values.astype(int)])
        ensemble = Ensemble.of(held, limit=_DRAWS)
        return replace(ensemble, curves=ensemble.curves.for_rows(columns))

    def adjusted_ages(self, rows: Data, column: str) -> Floats:
        """Each row's equivalent age if every column except `column` were at this condition."""
        ages, point = rows.rough_ages, np.atleast_2d(self.fit.inference.point)
        if self.fit.model.effects.columns == (column,) or not len(rows):
            return ages
        own = Curves(self.fit.model).for_rows(rows)
        there = self.along(column, rows.covariates[column]).curves
        with np.errstate(all="ignore"):
            tails = own.logcdf(point, ages)[0], own.logsf(point, ages)[0]
            return np.asarray(there.invert(self.conditioned.inference.point, *tails)[0])


def fixed_codings(effects: Effects) -> dict[str, Coding]:
    """The coding of each column except lots. A column used in two ways counts as a factor."""
    codings = sorted(effects.codings, key=lambda coding: coding.levels is not None)
    return {coding.variable.column: coding for coding in codings if not coding.is_lot}


def reference_condition(effects: Effects) -> dict[str, Any]:
    """The reference condition, with one value for each column even if it is used in two ways."""
    return {column: coding.reference for column, coding in fixed_codings(effects).items()}


def summarised(ensemble: Ensemble, values_at: Callable[[Floats], Floats]) -> Floats:
    """Rows of the posterior median (or the MLE) and the interval's ends, for `values_at`.

    `values_at` takes parameters (draw, parameter), and returns values (draw, column).
    """
    with np.errstate(all="ignore"):
        found = ensemble.quantiles(values_at(ensemble.theta))
        if ensemble.mle is not None:
            found[0] = values_at(ensemble.mle)[0]
    return found


def thinned_rows(data: Data) -> Ints:
    """The indices of as many failures and survivors as a figure can show, evenly by rank of age."""
    chosen = []
    for kind in (~data.is_censored, data.is_censored):
        rows = np.flatnonzero(kind)
        if rows.size > _MOST_ROWS:
            places = np.linspace(0, rows.size - 1, _MOST_ROWS).astype(int)
            rows = rows[np.argsort(data.lower[rows])[places]]
        chosen.append(rows)
    return np.concatenate(chosen)


def _is_at(column: Covariate, value: float | str) -> Bools:
    """Whether each row of a covariate has this value."""
    if column.levels is None:
        return np.isclose(column.values, float(value), rtol=1e-9, atol=0)
    word = value if isinstance(value, str) else number_text(value)
    return np.equal(column.values, column.levels.index(word) if word in column.levels else -1)
