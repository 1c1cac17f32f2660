"""The stresses of an accelerated test, and the units at each, that best estimate a quantity."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError
from lifemix.inference.quantities import Quantity
from lifemix.planning.base import Setting
from lifemix.planning.estimand import Estimand
from lifemix.planning.information import type1_information
from lifemix.planning.precision import EstimationPlan, interval_factor, require_a_failure
from lifemix.planning.simulation import checked, simulate_estimates
from lifemix.rows.schemes.built_in import Type1
from lifemix.rows.schemes.conditions import Condition, Conditions

MIDDLE_SHARE = 0.2  # of the units, for the stresses between the ends (Meeker and Hahn, 1985)
_DRAWS = 256  # the best stress depends little on the draws, and each trial needs them all
# Places for the mildest stress, from the use condition (0) to the highest stress (1).
_PLACES = np.append(np.arange(10) / 10, 0.97)
_SHARES_AT_ONCE = 17  # the search for the best share narrows eightfold with each such grid
_RESOLUTION = 2e-4  # of the range: rounding a stress to this changes sd_log in its seventh digit
_BAD_LUCK = 0.05  # `fewest_failures` is undercut with no more than this chance


@dataclass(frozen=True)
class StressLevel:
    condition: Condition
    units: int
    expected_failures: float
    fewest_failures: int
    chance_of_no_failure: float


@dataclass(frozen=True)
class StressOption:
    mildest: float
    units: int  # the best number to test there
    expected_failures: float  # there
    sd_log: float


@dataclass(frozen=True, kw_only=True)
class AcceleratedPlan(EstimationPlan):
    kind = "accelerated"

    stress: str  # the column
    duration: float
    conditions: tuple[StressLevel, ...]  # mildest first
    trade_off: tuple[StressOption, ...]


class _Search:
    """Plans that differ in the place of the mildest stress and in the units that it gets."""

    def __init__(
        self, setting: Setting, estimand: Estimand, stress: str, duration: float, levels: int
    ) -> None:
        assert setting.use is not None
        assert setting.test is not None
        self._setting, self._estimand, self._levels = setting, estimand, levels
        self._stress, self._duration, self._highest = stress, duration, setting.test
        effects = setting.belief.model.effects
        self._coding = next(each for each in effects.codings if each.variable.column == stress)
        self._ends = float(setting.use[stress]), float(setting.test[stress])
        self._decimals = math.ceil(-math.log10(_RESOLUTION * abs(self._ends[1] - self._ends[0])))
        self._information_at = cache(self._unit_information)

    def stresses(self, place: float) -> list[float]:
        """Equally spaced on the scale of the term, from `place` to the highest."""
        use, highest = self._coding.transformed(np.array(self._ends))
        terms = use + (highest - use) * np.linspace(place, 1, self._levels)[:-1]
        lower = self._coding.untransformed(terms)
        return [*np.clip(lower, min(self._ends), max(self._ends)).tolist(), self._ends[1]]

    def rounded(self, stresses: list[float], counts: Ints | None = None) -> list[float]:
        """Values that can be typed. Given `counts`, middle ones go up or down as is best."""
        unit, (mildest, *middle, highest) = 10.0**-self._decimals, stresses
        low, high = sorted(self._ends)
        options = [
            [min(max(round(each, self._decimals), low), high) for each in (mildest, *moved)]
            for moved in (np.add(middle, side * unit / 2).tolist() for side in (-1, 1))
        ]
        if counts is not None:
            options.sort(key=lambda lower: self.sd_log([*lower, highest], counts))
        return [*options[0], highest]

    def setting_at(self, stress: float) -> Setting:
        return self._setting.tested_at({**self._highest, self._stress: stress})

    def information(self, stresses: list[float], counts: Ints) -> Floats:
        """(..., draw, parameter, parameter), for the units `counts` (..., level)."""
        each = np.stack([self._information_at(stress) for stress in stresses])
        return np.tensordot(counts, each, axes=1)

    def best_counts(self, place: float, units: int) -> tuple[float, Ints]:
        """The least `sd_log` with the mildest stress at `place`, and the units at each level."""
        found = [self._best_ends(place, units, middle) for middle in self._middles(units)]
        return min(found, key=lambda pair: pair[0])

    def best_place(self, near: float, reach: float, units: int, counts: Ints | None) -> float:
        """Within `reach` of `near`: for these `counts`, or else for the best at each place."""
        from scipy.optimize import minimize_scalar

        def log_sd(place: float) -> float:
            if counts is None:
                return math.log(self.best_counts(place, units)[0])
            return math.log(self.sd_log(self.stresses(place), counts))

        bounds = max(near - reach, 0.0), min(near + reach, _PLACES[-1])
        options = {"xatol": 3e-3 if counts is None else _RESOLUTION / 2}
        found = minimize_scalar(log_sd, bounds=bounds, method="bounded", options=options)
        return min(float(found.x), near, key=log_sd)

    def sd_log(self, stresses: list[float], counts: Ints) -> float:
        return float(self._estimand.sd_log(self.information(stresses, counts)))

    def _unit_information(self, stress: float) -> Floats:
        return type1_information(self.setting_at(stress), self._estimand.theta, self._duration)

    def _middles(self, units: int) -> Iterator[list[int]]:
        """The whole numbers of units, on either side of their share, for the middle levels."""
        count = self._levels - 2
        each = MIDDLE_SHARE * units / max(count, 1)
        for size in sorted({max(math.floor(each + 1e-9), 1), max(math.ceil(each - 1e-9), 1)}):
            yield [size] * count
            if not count:
                return

    def _best_ends(self, place: float, units: int, middle: list[int]) -> tuple[float, Ints]:
        """The variance is convex in the units at the mildest stress, so grids can close in."""
        rest = units - sum(middle)
        low, high = 1, rest - 1
        while True:
            mildest = np.unique(np.linspace(low, high, _SHARES_AT_ONCE).round().astype(np.int64))
            counts = np.array([[each, *middle, rest - each] for each in mildest])
            sds = self._estimand.sd_log(self.information(self.stresses(place), counts))
            best = int(sds.argmin())
            if high - low < _SHARES_AT_ONCE:
                return float(sds[best]), counts[best]
            low, high = mildest[max(best - 1, 0)], mildest[min(best + 1, len(mildest) - 1)]


def plan_accelerated(
    setting: Setting,
    quantity: Quantity,
    confidence: float,
    stress: str,
    units: int,
    duration: float,
    levels: int,
) -> AcceleratedPlan:
    """`setting.test` is the highest condition allowed, and differs from the use in `stress`."""
    belief = setting.belief
    _require_acceleration(setting, stress, duration)
    estimand = Estimand.of(belief, quantity, _DRAWS)
    require_a_failure(setting, estimand.theta, units, duration)
    search = _Search(setting, estimand, stress, duration, levels)
    coarse = [search.best_counts(place, units) for place in _PLACES]
    start = min(range(len(coarse)), key=lambda i: coarse[i][0])
    held = setting.constant_coefficients([setting.test or {}])
    estimand.require_estimable(
        search.information(search.stresses(_PLACES[start]), coarse[start][1]), held
    )
    place = search.best_place(_PLACES[start], 0.1, units, None)
    # Units are whole, so each neighbouring allocation has a best stress of its own.
    nearest, shift = search.best_counts(place, units)[1], np.zeros(levels, dtype=np.int64)
    shift[[0, -1]] = 1, -1
    options = [each for each in (nearest, nearest + shift, nearest - shift) if each.min() > 0]
    stresses, counts = min(
        ((search.stresses(search.best_place(place, 0.1, units, each)), each) for each in options),
        key=lambda pair: search.sd_log(*pair),
    )
    stresses = search.rounded(stresses, counts)
    sd_log = search.sd_log(stresses, counts)
    found = [
        _level(search.setting_at(value), estimand.theta, int(count), duration)
        for value, count in zip(stresses, counts, strict=True)
    ]
    scheme = Conditions(
        tuple(Type1(level.units, duration) for level in found),
        tuple(level.condition for level in found),
    )

    def option(place: float, sd: float, counts: Ints) -> StressOption:
        mildest = search.rounded(search.stresses(place))[0]
        chance = search.setting_at(mildest).chance_of_failing(estimand.theta, duration).mean()
        return StressOption(mildest, int(counts[0]), float(counts[0] * chance), sd)

    plan = AcceleratedPlan(
        scheme=scheme,
        quantity=quantity,
        value=float(quantity.values(belief.model, belief.centre)),
        confidence=confidence,
        stress=stress,
        units=units,
        duration=duration,
        conditions=tuple(found),
        sd_log=sd_log,
        factor=interval_factor(sd_log, confidence),
        expected_failures=sum(level.expected_failures for level in found),
        trade_off=tuple(option(at, *pair) for at, pair in zip(_PLACES, coarse, strict=True)),
        caveats=estimand.caveats(search.information(stresses, counts)),
    )
    return checked(plan, simulate_estimates(setting, scheme, quantity, confidence), sd_log=sd_log)


def _require_acceleration(setting: Setting, stress: str, duration: float) -> None:
    model, use = setting.belief.model, setting.use or {}
    own = [
        each
        for each in model.effects.coefficients
        if any(variable.column == stress for variable in each.term.variables)
    ]
    if any(each.levels for each in model.effects.codings if each.variable.column == stress):
        raise InputError(
            f"{stress} is a factor, which has no values between its levels. Choose a numeric "
            "stress for --highest."
        )
    if not any(each.name in model.free for each in own):
        raise InputError(
            f"The effect of {stress} is fixed, so one stress is enough: use `lifemix plan "
            "precision` with --at. If the test is to estimate the effect, give it with --assume."
        )
    centre = setting.belief.centre[None]
    at_use, at_highest = (
        each.curves.logsf(centre, duration)[0, 0] for each in (setting.tested_at(use), setting)
    )
    if not at_highest < at_use:
        raise InputError(
            f"No more units would fail at --highest than at --given, so {stress} does not "
            f"accelerate this test. Check both values, and the sign of {own[0].name}: a positive "
            "coefficient makes life longer as its term rises."
        )


def _level(setting: Setting, theta: Floats, units: int, duration: float) -> StressLevel:
    from scipy.special import bdtr

    chances = setting.chance_of_failing(theta, duration)

    def at_most(failures: int) -> float:
        return float(bdtr(failures, units, chances).mean())

    fewest = bisect_right(range(units), _BAD_LUCK, key=at_most)
    return StressLevel(setting.test or {}, units, units * float(chances.mean()), fewest, at_most(0))
