"""The progressive Type-II scheme that best estimates a quantity.

Had no unit been withdrawn, each failure that such a test sees would have been one of the order
statistics of all n lives (Guilbaud, 2001). So a scheme's information is a weighted sum of theirs,
which are computed once. The weights are sums of positive terms, and so keep their digits.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats, Ints
from lifemix.errors import InputError
from lifemix.inference.quantities import Quantity
from lifemix.planning.base import Setting
from lifemix.planning.estimation import Estimand, EstimationPlan, with_simulation
from lifemix.planning.information import FailureQuadrature
from lifemix.rows.schemes.built_in import Progressive

MAX_REMOVAL_UNITS = 1000  # one scheme costs units × failures steps
_DRAWS = 128  # every scheme that is tried needs them all
_MOST_STEPS = 3e8  # of arithmetic in one search, which then takes a second or two
_STAGES_TRIED = 12  # evenly spread, besides those near the stages in use
_OPTIONS = 6  # schemes in the trade-off between precision and duration
_CELLS_AT_ONCE = 200_000  # keeps the working arrays in the processor's cache


@dataclass(frozen=True)
class RemovalOption:
    removals: tuple[int, ...]
    sd_log: float
    expected_duration: float | None  # None if it is infinite


@dataclass(frozen=True, kw_only=True)
class RemovalPlan(EstimationPlan):
    kind = "removals"

    failures: int
    removals: tuple[int, ...]
    expected_duration: float | None  # of the tests that end; None if it is infinite
    chance_never_ends: float
    exhaustive: bool  # whether every scheme was tried
    schemes_tried: int
    type2: RemovalOption  # every survivor stays until the last failure
    trade_off: tuple[RemovalOption, ...]  # part of the Pareto front of duration and sd_log


class _OrderStatistics:
    """The expected information and mean age of each of the n order statistics, for any scheme."""

    def __init__(self, estimand: Estimand, n: int) -> None:
        from scipy.special import betaln, xlogy

        self.n, self._estimand, theta = n, estimand, estimand.theta
        # An order statistic has a spread of 1 / (2 sqrt(n)) in the arcsine of the share failed.
        panels = 2 * math.ceil(math.sqrt(n)) + 2
        shares = np.sin(np.arange(1, panels) * math.pi / (2 * panels)) ** 2
        ranks, dim = np.arange(1, n + 1)[:, None], theta.shape[1]
        self._information = np.empty((n, len(theta), dim, dim))
        # For each rank: the chance that it ever fails, and its mean age times that chance.
        self._chances, self._mean_ages = np.zeros(n), np.zeros(n)
        rule = FailureQuadrature(estimand.setting, theta, math.inf, shares)
        for i, (chances, scores) in enumerate(zip(rule.chances, rule.scores, strict=True)):
            log_sf = np.clip(np.nan_to_num(rule.log_sf[i]), -1e6, 0.0)
            logs = xlogy(ranks - 1, -np.expm1(log_sf)) + (n - ranks) * log_sf
            densities = np.exp(logs - betaln(ranks, n - ranks + 1))  # relative to one life's
            by_node = np.einsum("nk,nkp,nkq->npq", chances, scores, scores)
            self._information[:, i] = np.tensordot(densities, by_node, axes=1)
            self._chances += densities @ chances.sum(axis=1) / len(theta)
            self._mean_ages += densities @ (chances.sum(axis=1) * rule.ages[i]) / len(theta)
        curves = estimand.setting.curves
        mortal = np.array(curves.moment_limits(theta))[list(curves.model.mortal)]
        # The least tail index: survival falls as age to the minus this power in the far tail.
        self._tail_power = float((mortal.sum(axis=0) if curves.model.competing else mortal).min())

    def steps(self, failures: int) -> int:
        """The rough number of arithmetic operations that evaluating one scheme takes."""
        _, draws, dim, _ = self._information.shape
        return int(self.n * failures + draws * (dim * dim * self.n // 20 + 100 * dim))

    def information(self, removals: Ints) -> Floats:
        """The expected information of one scheme, as (draw, parameter, parameter)."""
        return np.tensordot(self._weights(removals[None])[0][0], self._information, axes=1)

    def chance_never_ends(self, removals: Ints) -> float:
        return max(1 - float(self._weights(removals[None])[1][0] @ self._chances), 0.0)

    def evaluate(self, removals: Ints) -> Floats:
        """The `sd_log` and the expected duration of each row of `removals`, in two columns."""
        size = max(1, _CELLS_AT_ONCE // max(removals.shape[1], self._information[0].size))
        found = np.empty((len(removals), 2))
        for start in range(0, len(removals), size):
            seen, last = self._weights(removals[start : start + size])
            sds = self._estimand.sd_log(np.tensordot(seen, self._information, axes=1))
            with np.errstate(all="ignore"):
                durations = last @ self._mean_ages / (last @ self._chances)
            found[start : start + size] = np.c_[sds, durations]
        # The test ends with the first failure of its last units, whose mean may be infinite.
        found[(removals[:, -1] + 1) * self._tail_power <= 1, 1] = np.inf
        return found

    def _weights(self, removals: Ints) -> tuple[Floats, Floats]:
        """The chances that each order statistic is seen, and is seen last, as (scheme, rank)."""
        n, (size, m) = self.n, removals.shape
        on_test = (np.cumsum(removals[:, ::-1] + 1.0, axis=1)[:, ::-1]).T.copy()
        so_far = np.zeros((m + 1, size))  # the chance of each number of failures seen
        so_far[0] = 1.0
        seen, last = np.empty((n, size)), np.zeros((n, size))
        for j in range(n):
            low, high = max(0, j - (n - m)), min(j + 1, m)
            # A certain step needs a chance of exactly 1, or its rounding error would grow.
            moving = so_far[low:high] * np.minimum(on_test[low:high] / (n - j), 1.0)
            so_far[low:high] -= moving
            so_far[low + 1 : high + 1] += moving
            seen[j] = moving.sum(axis=0)
            if high == m:
                last[j] = moving[-1]
        return seen.T, last.T


def plan_removals(setting: Setting, quantity: Quantity, units: int, failures: int) -> RemovalPlan:
    """The best removals for a test of `units` that stops at failure number `failures`."""
    estimand = Estimand(setting, quantity, _DRAWS)
    if failures < (unknowns := len(setting.model.free) - len(estimand.held)):
        raise InputError(
            f"The test must see at least as many failures as it estimates parameters, {unknowns}. "
            "Raise --failures, or give some parameters with --fix."
        )
    orders = _OrderStatistics(estimand, units)
    type2 = np.array([0] * (failures - 1) + [units - failures])
    estimand.require_estimable(orders.information(np.flip(type2)))
    affordable = int(_MOST_STEPS / orders.steps(failures))
    is_exhaustive = math.comb(units - 1, failures - 1) <= affordable
    setting.progress("Searching the schemes", None)
    if is_exhaustive:
        schemes = _every_scheme(units, failures)
        figures = orders.evaluate(schemes)
    else:
        schemes, figures = _local_search(orders, failures, affordable)
    quickest_first = np.lexsort((figures[:, 0], figures[:, 1]))
    sds = figures[quickest_first, 0]
    # A gain within rounding is no gain: of equally good schemes, the quickest is the best.
    is_better = sds < np.minimum.accumulate(np.append(np.inf, sds[:-1])) * (1 - 1e-7)
    front = [_option(schemes[i], figures[i]) for i in quickest_first[is_better]]
    best, chosen = front[-1], np.array(front[-1].removals)
    scheme = setting.at_test_condition(Progressive(best.removals))
    plan = RemovalPlan(
        **vars(estimand.plan(scheme, orders.information(chosen), best.sd_log, failures)),
        failures=failures,
        removals=best.removals,
        expected_duration=best.expected_duration,
        chance_never_ends=orders.chance_never_ends(chosen) if setting.model.has_immortals else 0.0,
        exhaustive=is_exhaustive,
        schemes_tried=len(schemes),
        type2=_option(type2, orders.evaluate(type2[None])[0]),
        trade_off=_spread_out(front),
    )
    return with_simulation(setting, plan, "expected_duration")


def _option(removals: Ints, figures: Floats) -> RemovalOption:
    sd, duration = figures.tolist()
    return RemovalOption(tuple(removals.tolist()), sd, duration if duration < math.inf else None)


def _spread_out(front: list[RemovalOption]) -> tuple[RemovalOption, ...]:
    """A few schemes of the Pareto front: its ends, and others at about equal ratios of duration."""
    logs = np.log([each.expected_duration for each in front if each.expected_duration])
    goals = np.linspace(logs[0], logs[-1], _OPTIONS) if logs.size else logs
    chosen = {int(np.abs(logs - goal).argmin()) for goal in goals} | {len(front) - 1}
    return tuple(front[i] for i in sorted(chosen))


def _every_scheme(units: int, failures: int) -> Ints:
    """Every progressive Type-II scheme, one row of removals each, by stars and bars."""
    count = math.comb(units - 1, failures - 1)
    cuts = itertools.chain.from_iterable(itertools.combinations(range(1, units), failures - 1))
    table = np.fromiter(cuts, np.int64, count * (failures - 1)).reshape(count, failures - 1)
    return np.asarray(np.diff(table, prepend=0, append=units) - 1)


def _local_search(orders: _OrderStatistics, failures: int, budget: int) -> tuple[Ints, Floats]:
    """The schemes that a greedy search tried, and their figures from `evaluate`.

    It starts from schemes that withdraw at one stage, and stops at about `budget` schemes.
    """
    tried: dict[tuple[int, ...], Floats] = {}
    stages = np.unique(np.linspace(0, failures - 1, _STAGES_TRIED).round().astype(int)).tolist()
    spare = orders.n - failures
    new = [tuple(spare * (i == stage) for i in range(failures)) for stage in stages]
    while new:
        tried.update(zip(new, orders.evaluate(np.array(new)), strict=True))
        best = min(tried, key=lambda scheme: tried[scheme][0])
        nearby = dict.fromkeys(each for each in _neighbours(best, stages) if each not in tried)
        new = list(nearby)[: max(budget - len(tried), 0)]
    # For the trade-off: schemes on the way to Type-II, which keep ever more units to the end.
    kept = (np.array(best) * (1 - np.geomspace(1 / max(spare, 1), 1, 24))[:, None]).astype(int)
    kept[:, -1] += spare - kept.sum(axis=1)
    tried.update(zip(map(tuple, kept.tolist()), orders.evaluate(kept), strict=True))
    return np.array(list(tried)), np.array(list(tried.values()))


def _neighbours(removals: tuple[int, ...], stages: list[int]) -> Iterator[tuple[int, ...]]:
    """The schemes that move all, half, a quarter and so on of one stage's removals to another."""
    used = [stage for stage, count in enumerate(removals) if count]
    strides = [2**power for power in range((len(removals) // len(stages) + 1).bit_length())]
    for halvings, source in itertools.product(range(max(removals).bit_length()), used):
        near = [source + sign * stride for stride in strides for sign in (-1, 1)]
        for target in (*near, *used, *stages):
            if 0 <= target < len(removals):
                moved = list(removals)
                moved[source] -= removals[source] >> halvings
                moved[target] += removals[source] >> halvings
                yield tuple(moved)
