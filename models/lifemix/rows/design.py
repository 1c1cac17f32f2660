"""Repeat the censoring that a data set shows, for a parametric bootstrap."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from lifemix.arrays import Bools, Floats, Ints
from lifemix.errors import InputError
from lifemix.rows.observed import Design, Observed
from lifemix.rows.schemes import Scheme
from lifemix.rows.schemes.conditions import Conditions
from lifemix.rows.schemes.parsing import SavedScheme
from lifemix.rows.table import MAX_ROWS, Data

# Lives -> the inspections before and after each failure; both the life itself if it is seen.
Brackets = Callable[[Floats], tuple[Floats, Floats]]

_UNITS_IN_A_CONDITION = 5  # on average; with fewer, the covariates are each unit's own


def design_of(data: Data) -> Design:
    """How to repeat the test: by its scheme, or else by censoring each unit as the data did."""
    if data.has_own_histories:
        raise InputError(
            "Repeating this test needs the stresses that each unit would have met had it lived "
            "longer, and the histories of --id end with the unit. Give the planned profiles with "
            "--steps, or use an interval that needs no bootstrap, such as --interval profile."
        )
    if data.units > MAX_ROWS:
        raise InputError(
            f"Simulating these data takes one life for each of {data.units:,} units, and the limit "
            f"is {MAX_ROWS:,}. Use an interval that needs no bootstrap, such as --interval profile."
        )
    scheme = _runnable_scheme(data)
    if scheme is None:
        return ObservedCensoring(data)
    return _SchemeWithCovariates(scheme, data) if data.covariates else scheme


def design_text(data: Data) -> str:
    """A phrase that says how `design_of` repeats the test, such as `under type1(n=30,T=4)`."""
    if scheme := _runnable_scheme(data):
        return f"under {scheme}"
    within = ", each life within its right truncation" if data.is_truncated else ""
    return f"observed as the data were{within}"


def _runnable_scheme(data: Data) -> Scheme | None:
    return None if isinstance(data.scheme, SavedScheme) else data.scheme


def _one_row_per_unit(data: Data) -> Data:
    return data.take(np.repeat(np.arange(len(data)), data.count))


class _SchemeWithCovariates:
    """A scheme run on the data's own units, which keep their covariates."""

    horizon = None

    def __init__(self, scheme: Scheme, data: Data) -> None:
        if isinstance(scheme, Conditions):
            data = data.take(np.argsort(scheme.owners(data), kind="stable"))
        self._scheme, self.n, self.entry = scheme, scheme.n, scheme.entry
        self.covariates = _one_row_per_unit(data).covariates

    def observe(self, lives: Floats, rng: np.random.Generator) -> Observed:
        return replace(self._scheme.observe(lives, rng), covariates=self.covariates)


class ObservedCensoring:
    """Censoring as in the conditional bootstrap. Units come in row order, with counts expanded.

    A survivor keeps its censoring time. A failed unit's would have come after its failure, and
    is drawn from the reverse Kaplan–Meier curve beyond that point: that of its own condition, if
    that has survivors. A right-truncated unit is watched to its horizon, by which it fails.
    """

    def __init__(self, data: Data) -> None:
        units = _one_row_per_unit(data)
        self.n, self.entry, self.covariates = len(units), units.entry, units.covariates
        self.horizon = units.horizon if data.is_truncated else None
        self._withdrawn = units.withdrawn
        is_free = ~units.is_censored & np.isinf(units.horizon)
        self._stops = np.where(is_free | units.is_censored, units.last_seen, units.horizon)
        inspected_once = _is_inspected_once(data)
        self._drawn = [] if inspected_once else list(_censoring_curves(data, is_free))
        self._brackets = _single_inspection(units) if inspected_once else _inspections(units)

    def observe(self, lives: Floats, rng: np.random.Generator) -> Observed:
        stops, withdrawn = self._draw_stops(len(lives), rng)
        lower, upper = self._brackets(lives)
        lower = np.maximum(lower, self.entry)
        survived = (lives > stops) | np.isinf(lives)
        upper = np.where(survived, np.inf, np.minimum(upper, stops))
        lower, withdrawn = np.where(survived, stops, lower), withdrawn & survived
        return Observed(lower, upper, withdrawn, self.entry, None, self.horizon, self.covariates)

    def _draw_stops(self, samples: int, rng: np.random.Generator) -> tuple[Floats, Bools]:
        """Each unit's censoring time in each sample, and whether it is then withdrawn."""
        stops = np.tile(self._stops, (samples, 1))
        withdrawn = np.tile(self._withdrawn, (samples, 1))
        for units, (times, hazard, withdrawn_share) in self._drawn:
            shape = (samples, units.size)
            first_possible = np.searchsorted(times, self._stops[units])
            reached = hazard[first_possible] + rng.standard_exponential(shape)
            chosen = np.searchsorted(hazard, reached, side="right") - 1
            stops[:, units] = times[chosen]
            if withdrawn_share.any():
                withdrawn[:, units] = rng.random(shape) < withdrawn_share[chosen]
        return stops, withdrawn


def _censoring_curves(
    data: Data, is_drawn: Bools
) -> Iterator[tuple[Ints, tuple[Floats, Floats, Floats]]]:
    """Groups of units whose censoring times are drawn, each with its reverse Kaplan–Meier curve."""
    is_whole, left = np.isinf(data.horizon), is_drawn.copy()
    if data.covariates:
        values = np.column_stack([column.values for column in data.covariates.values()])
        conditions = np.unique(values, axis=0, return_inverse=True)[1].ravel()
        if data.units >= _UNITS_IN_A_CONDITION * (conditions.max() + 1):
            by_unit = np.repeat(conditions, data.count)
            for condition in np.unique(conditions[data.is_censored & is_whole]):
                own = np.flatnonzero(is_drawn & (by_unit == condition))
                left[own] = False
                yield own, _reverse_kaplan_meier(data.take(is_whole & (conditions == condition)))
    yield np.flatnonzero(left), _reverse_kaplan_meier(data.take(is_whole))


def _reverse_kaplan_meier(data: Data) -> tuple[Floats, Floats, Floats]:
    """Censoring times, minus log P(censored no earlier), and the share withdrawn at each.

    The last time takes whatever probability is left: the study is known to last that long.
    """
    survivors = data.take(data.is_censored)
    if not len(survivors):
        return np.array([np.inf]), np.zeros(1), np.zeros(1)
    times, group = np.unique(survivors.lower, return_inverse=True)
    leaving = np.bincount(group, survivors.count)
    withdrawn = np.bincount(group, survivors.count * survivors.withdrawn)
    last_seen = data.last_seen

    def passed(ages: Floats, side: Literal["left", "right"]) -> Floats:
        """The units whose age is at most each time ("left"), or below it ("right")."""
        position = np.searchsorted(times, ages, side=side)
        return np.cumsum(np.bincount(position, data.count, times.size + 1), dtype=float)[:-1]

    # A unit that fails at a censoring time fails first, and so is not among those who stay.
    staying = passed(data.entry, "right") - passed(last_seen, "left")
    # With late entry nobody may stay although units follow; a finite step keeps those usable.
    steps = np.log1p(leaving / np.maximum(staying, 1e-12))
    hazard = np.append(0.0, np.cumsum(steps))
    return np.append(times, last_seen.max()), hazard, np.append(withdrawn / leaving, 0.0)


def _only_left_censored(data: Data) -> bool:
    return bool((data.lower <= data.entry)[data.is_interval].all())


def _is_inspected_once(data: Data) -> bool:
    """Whether these are current-status data: each unit was inspected once, failed or not."""
    if data.is_truncated:
        return False
    return bool(data.is_interval.any() and not data.is_exact.any() and _only_left_censored(data))


def _single_inspection(units: Data) -> Brackets:
    inspection = units.last_seen
    return lambda lives: (np.zeros(lives.shape), np.broadcast_to(inspection, lives.shape))


def _inspections(units: Data) -> Brackets:
    """A function that gives the inspections between which a simulated failure would be found."""
    if not units.is_interval.any():
        return lambda lives: (lives, lives)
    if _only_left_censored(units):
        return _first_inspection(units)
    # Survivors do not say how they were watched: take them to be like most of the failures.
    mostly_inspected = units.is_interval.sum() >= units.is_exact.sum()
    inspected = units.is_interval | (units.is_censored & mostly_inspected)
    schedule = _common_schedule(units) or _own_schedules(units)

    def brackets(lives: Floats) -> tuple[Floats, Floats]:
        lower, upper = schedule(lives)
        return np.where(inspected, lower, lives), np.where(inspected, upper, lives)

    return brackets


def _first_inspection(units: Data) -> Brackets:
    """Brackets for left censoring: failures before a first inspection, and exact times after it."""
    looks = np.append(0.0, np.unique(units.upper[units.is_interval]))
    look = looks[np.searchsorted(looks, units.last_seen, side="right") - 1]
    return lambda lives: (np.where(lives <= look, 0.0, lives), np.maximum(lives, look))


def _common_schedule(units: Data) -> Brackets | None:
    """Brackets from uneven inspection times that all units share. None if no such list fits."""
    lower, upper = units.lower[units.is_interval], units.upper[units.is_interval]
    times = np.unique(np.concatenate([[0.0], lower, upper]))
    steps = np.searchsorted(times, upper) - np.searchsorted(times, lower)
    widths = (upper - lower)[lower > 0]
    if (steps > 1).any() or (np.unique(lower).size > 2 and np.allclose(widths, widths[0], atol=0)):
        return None
    later = np.unique(units.lower[units.is_censored & (units.lower > times[-1])])
    times = np.append(times, later)
    last_gap = times[-1] - times[-2]

    def brackets(lives: Floats) -> tuple[Floats, Floats]:
        after = np.clip(np.searchsorted(times, lives), 1, times.size - 1)
        beyond = _periodic(lives, times[-1], last_gap)
        listed = lives <= times[-1]
        lower, upper = np.where(listed, (times[after - 1], times[after]), beyond)
        return lower, upper

    return brackets


def _own_schedules(units: Data) -> Brackets:
    """Brackets from inspecting each unit at the width of its own interval, or at the median."""
    spaced = units.is_interval & (units.lower > 0)
    widths = units.upper - units.lower
    spacing = np.where(spaced, widths, np.median(widths[spaced]))
    anchor = units.last_seen
    return lambda lives: _periodic(lives, anchor, spacing)


def _periodic(lives: Floats, anchor: Floats, spacing: Floats) -> tuple[Floats, Floats]:
    """The inspections before and after each life, if they come every `spacing` from `anchor`."""
    periods = np.ceil((lives - anchor) / spacing)
    lower = anchor + (periods - 1) * spacing
    # Rounding must not leave an inspection a hair after age 0.
    return np.where(lower < 1e-9 * spacing, 0.0, lower), anchor + periods * spacing
