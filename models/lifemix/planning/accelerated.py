"""The stresses of an accelerated test, and the units at each, that best estimate a quantity."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError
from lifemix.inference.quantities import Quantity
from lifemix.planning.base import Setting
from lifemix.planning.estimation import Estimand, EstimationPlan, with_simulation
from lifemix.planning.information import type1_information
from lifemix.rows.schemes.built_in import Type1
from lifemix.rows.schemes.conditions import Condition, Conditions

MIDDLE_SHARE = 0.2  # of the units, for the stresses between the ends (Meeker and Hahn, 1985)
_DRAWS = 256  # the best stress depends little on the draws, and each trial needs them all
# Trial places for the mildest stress. A place is a standardised stress: 0 at the use condition and
# 1 at the highest stress, on the scale of the effect's term.
_PLACES = np.append(np.arange(10) / 10, 0.97)
_SHARES_AT_ONCE = 17  # the search for the best share narrows eightfold with each such grid
_RESOLUTION = 2e-4  # of the range: rounding a stress to this changes sd_log in its seventh digit
_FEWEST_LEVEL = 0.05  # `fewest_failures` is this quantile of the number of failures


@dataclass(frozen=True)
class StressLevel:
    """One stress of the plan, with its units and the failures to expect there."""

    condition: Condition
    units: int
    expected_failures: float
    fewest_failures: int
    chance_of_no_failure: float


@dataclass(frozen=True)
class StressOption:
    """The best plan with a given mildest stress."""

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
    """The search over the place of the mildest stress, and over the units at each level."""

    def __init__(
        self, estimand: Estimand, stress: str, units: int, duration: float, levels: int
    ) -> None:
        self._estimand, self._setting = estimand, estimand.setting
        self._stress, self._units, self._duration, self._levels = stress, units, duration, levels
        use, self._highest = self._setting.use or {}, self._setting.test or {}
        codings = self._setting.model.effects.codings
        self._coding = next(each for each in codings if each.variable.column == stress)
        self._ends = float(use[stress]), float(self._highest[stress])
        self._decimals = math.ceil(-math.log10(_RESOLUTION * abs(self._ends[1] - self._ends[0])))
        self._information_at = cache(self._unit_information)

    def stresses(self, place: float) -> list[float]:
        """The levels, from `place` to the highest, equally spaced on the scale of the term."""
        use, highest = self._coding.transformed(np.array(self._ends))
        terms = use + (highest - use) * np.linspace(place, 1, self._levels)[:-1]
        lower = self._coding.untransformed(terms)
        return [*np.clip(lower, min(self._ends), max(self._ends)).tolist(), self._ends[1]]

    def rounded(self, stresses: list[float], counts: Ints | None = None) -> list[float]:
        """The stresses rounded for typing. With `counts`, middle ones round the better way."""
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
        return replace(self._setting, test={**self._highest, self._stress: stress})

    def information(self, stresses: list[float], counts: Ints) -> Floats:
        """The information from `counts` (..., level), as (..., draw, parameter, parameter)."""
        each = np.stack([self._information_at(stress) for stress in stresses])
        return np.tensordot(counts, each, axes=1)

    def best_counts(self, place: float) -> tuple[float, Ints]:
        """The least `sd_log` with the mildest stress at `place`, and the units at each level."""
        count = self._levels - 2
        each = MIDDLE_SHARE * self._units / max(count, 1)
        # A middle level gets a whole number of units, on either side of its share.
        sizes = max(math.floor(each + 1e-9), 1), max(math.ceil(each - 1e-9), 1)
        middles = sorted({(size,) * count for size in sizes})
        return min((self._best_ends(place, middle) for middle in middles), key=lambda pair: pair[0])

    def best_place(self, near: float, counts: Ints | None = None) -> float:
        """The best place around `near`, for these `counts` or else for each place's best counts."""
        from scipy.optimize import minimize_scalar

        def log_sd(place: float) -> float:
            if counts is None:
                return math.log(self.best_counts(place)[0])
            return math.log(self.sd_log(self.stresses(place), counts))

        bounds = max(near - _PLACES[1], 0.0), min(near + _PLACES[1], _PLACES[-1])
        options = {"xatol": 3e-3 if counts is None else _RESOLUTION / 2}
        found = minimize_scalar(log_sd, bounds=bounds, method="bounded", options=options)
        return min(float(found.x), near, key=log_sd)

    def sd_log(self, stresses: list[float], counts: Ints) -> float:
        return float(self._estimand.sd_log(self.information(stresses, counts)))

    def _unit_information(self, stress: float) -> Floats:
        return type1_information(self.setting_at(stress), self._estimand.theta, self._duration)

    def _best_ends(self, place: float, middle: tuple[int, ...]) -> tuple[float, Ints]:
        """The best split between the end levels, by ever finer grids, as the variance is convex."""
        rest = self._units - sum(middle)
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
    setting: Setting, quantity: Quantity, units: int, duration: float, levels: int
) -> AcceleratedPlan:
    """The best test between the use condition and `setting.test`, the highest that is allowed."""
    stress = _accelerating_stress(setting, duration)
    estimand = Estimand(setting, quantity, _DRAWS)
    estimand.require_a_failure(units, duration)
    search = _Search(estimand, stress, units, duration, levels)
    coarse = {place: search.best_counts(place) for place in _PLACES}
    start = min(coarse, key=lambda place: coarse[place][0])
    estimand.require_estimable(search.information(search.stresses(start), coarse[start][1]))
    place = search.best_place(start)
    # Units are whole, so each neighbouring allocation has a best stress of its own.
    nearest, shift = search.best_counts(place)[1], np.zeros(levels, dtype=np.int64)
    shift[[0, -1]] = 1, -1
    options = [each for each in (nearest, nearest + shift, nearest - shift) if each.min() > 0]
    stresses, counts = min(
        ((search.stresses(search.best_place(place, each)), each) for each in options),
        key=lambda pair: search.sd_log(*pair),
    )
    stresses = search.rounded(stresses, counts)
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

    information, sd_log = search.information(stresses, counts), search.sd_log(stresses, counts)
    failures = sum(level.expected_failures for level in found)
    plan = AcceleratedPlan(
        **vars(estimand.plan(scheme, information, sd_log, failures)),
        stress=stress,
        duration=duration,
        conditions=tuple(found),
        trade_off=tuple(option(place, *best) for place, best in coarse.items()),
    )
    return with_simulation(setting, plan)


def _accelerating_stress(setting: Setting, duration: float) -> str:
    """The one column in which the highest condition differs from the use condition."""
    model, use, highest = setting.model, setting.use or {}, setting.test or {}
    if len(varied := [name for name in use if use[name] != highest[name]]) != 1:
        raise InputError(
            "--highest must differ from --given in exactly one column, the stress that the plan "
            "varies. Any others stay at their --given values."
        )
    (stress,) = varied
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
    centre, at_use = setting.belief.centre[None], replace(setting, test=use)
    if not setting.curves.logsf(centre, duration) < at_use.curves.logsf(centre, duration):
        raise InputError(
            f"No more units would fail at --highest than at --given, so {stress} does not "
            f"accelerate this test. Check both values, and the sign of {own[0].name}: a positive "
            "coefficient makes life longer as its term rises."
        )
    return stress


def _level(setting: Setting, theta: Floats, units: int, duration: float) -> StressLevel:
    """The failures to expect at one stress: a binomial count, averaged over the belief."""
    from scipy.special import bdtr

    chances = setting.chance_of_failing(theta, duration)

    def at_most(failures: int) -> float:
        return float(bdtr(failures, units, chances).mean())

    fewest = bisect_right(range(units), _FEWEST_LEVEL, key=at_most)
    return StressLevel(setting.test or {}, units, units * float(chances.mean()), fewest, at_most(0))
