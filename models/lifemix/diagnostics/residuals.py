"""Observed and expected failures by group and age, and by cohort and calendar period.

Ages are put on the scale of each unit's own cumulative hazard (Cox-Snell residuals), so whatever
the model already explains is allowed for.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.diagnostics.conditions import MAX_HAZARD, counts_by_row, cumulative_hazard, spread_over
from lifemix.diagnostics.exposure import cosine_shares
from lifemix.engine.curves import Curves
from lifemix.inference.resampling import evenly_by_weight
from lifemix.model.spec import Model
from lifemix.rows.calendar import Calendar
from lifemix.rows.table import Data

_MOST_BANDS = 48  # of age: four years of a monthly table get a band for each month
_MOST_ROWS = 10_000  # for the steps whose work is rows times bands or periods


class Residuals:
    """A data set's failures and its units' cumulative hazards, at one value of the parameters."""

    def __init__(self, model: Model, point: Floats, data: Data) -> None:
        self.model, self._theta, self.data = model, np.atleast_2d(point), data

    def by_cohort_and_period(
        self, calendar: Calendar, rates: Floats
    ) -> tuple[Floats, Floats] | None:
        """Observed and expected (cohort, period), with each age band's hazard times its rate."""
        rows = whole = self.data.take(calendar.places_of(self.data.row) >= 0)
        if len(whole) > _MOST_ROWS:
            if whole.is_interval.any():
                return None
            order = np.argsort(calendar.starts[calendar.places_of(whole.row)], kind="stable")
            rows = whole.take(order[evenly_by_weight(whole.count[order] * 1.0, _MOST_ROWS)])
            count: Any = np.full(_MOST_ROWS, whole.units / _MOST_ROWS)  # not whole numbers
            rows = replace(rows, count=count)
        places = calendar.places_of(rows.row)
        ages = np.maximum(calendar.edges - calendar.starts[places, None], 0.0)
        scaled = np.append(0.0, np.cumsum(np.diff(self._edges) * rates))
        curves = Curves(self.model).for_rows(rows)
        by_row = counts_by_row(
            curves, self._theta, rows, ages, rescale=lambda at: np.interp(at, self._edges, scaled)
        )
        shape = len(calendar.cohorts), len(calendar.periods)
        observed, expected = np.zeros((2, *shape))
        for total, (each,) in zip((observed, expected), by_row, strict=True):
            np.add.at(total, calendar.cohort[places], each * rows.count[:, None])
        if rows is not whole:  # the sample stands for the exposure, but every failure is counted
            failed = whole.take(whole.is_exact)
            places = calendar.places_of(failed.row)
            period = np.searchsorted(calendar.edges[1:-1], calendar.starts[places] + failed.lower)
            observed[:] = 0.0
            np.add.at(observed, (calendar.cohort[places], period), failed.count)
        return observed, expected

    @cached_property
    def _hazards(self) -> Floats:
        """Cumulative hazards (3, row): at entry, when last known to work, and when last seen."""
        data, found = self.data, np.zeros((3, len(self.data)))
        # Where every unit's subpopulation is known, each follows its own component.
        is_known = bool(self.model.weights) and data.component.all()
        for component in np.unique(data.component).tolist() if is_known else [0]:
            chosen = data.component == component if component else slice(None)
            rows = data.take(chosen)
            curves = Curves(self.model).for_rows(rows)
            ages = rows.entry, np.maximum(rows.lower, rows.entry), rows.last_seen
            for i in np.flatnonzero(np.array([rows.entry.any(), True, rows.is_interval.any()])):
                hazard = cumulative_hazard(curves, self._theta, rows, ages[i][:, None], component)
                found[i, chosen] = hazard.ravel()
        found[1] = np.maximum(found[0], found[1])
        found[2] = np.maximum(found[1], found[2])
        return found

    @cached_property
    def _edges(self) -> Floats:
        """The age bands' edges, as cumulative hazards at failures. Outer bands are narrowest."""
        at_failure = self._hazards[2, ~self.data.is_censored]
        ends = np.unique(at_failure[:: 1 + at_failure.size // _MOST_ROWS])
        if ends.size > _MOST_BANDS:
            ends = ends[(cosine_shares(_MOST_BANDS) * (ends.size - 1)).astype(int)]
        return np.unique([0.0, *ends, MAX_HAZARD])

    @cached_property
    def _exits(self) -> tuple[Floats, Ints, Bools]:
        """For each row: the cumulative hazard survived, its band, and whether it is an interval."""
        (_, outlived, last), within = self._hazards, self.data.is_interval
        if within.sum() > _MOST_ROWS:  # each such failure is put at a random point of its interval
            spread = np.random.default_rng(0).random(within.size) * np.expm1(outlived - last)
            outlived, within = outlived - np.log1p(spread), np.zeros_like(within)
        return outlived, np.searchsorted(self._edges[1:-1], outlived), within

    def by_band(self, group: Ints, groups: int) -> tuple[Floats, Floats]:
        """Observed and expected (group, band). Rows of group -1 are left out."""
        data, edges, bands = self.data, self._edges, self._edges.size - 1
        (entered, _, last), (outlived, band, within) = self._hazards, self._exits
        count, first_cell = np.where(group < 0, 0.0, data.count), np.maximum(group, 0) * bands

        def totals(cells: Ints, weights: Floats) -> Floats:
            found = np.bincount(cells.ravel(), weights.ravel(), groups * bands)
            return found.reshape(groups, bands).astype(float)

        def exposure(hazard: Floats, band: Ints) -> Floats:
            cells = first_cell + band
            ending = totals(cells, count)
            later = np.cumsum(ending[:, ::-1], axis=1)[:, ::-1] - ending
            partly = totals(cells, count * (hazard - edges[band]))
            return np.asarray(later * np.diff(edges) + partly)

        observed = totals(first_cell + band, count * (~data.is_censored & ~within))
        expected = exposure(outlived, band)
        if entered.any():
            expected -= exposure(entered, np.searchsorted(edges[1:-1], entered))
        if within.any():
            cells = first_cell[within, None] + np.arange(bands)
            parts = spread_over(outlived[within, None], last[within, None], edges[:-1], edges[1:])
            observed += totals(cells, parts[0] * count[within, None])
            expected += totals(cells, parts[1] * count[within, None])
        return observed, np.maximum(expected, 0.0)
