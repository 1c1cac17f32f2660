"""Contrasts of a fit's effects: the factor by which each covariate or lot changes life."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import NormalDist

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.interpretation.covariate_profile import fixed_codings, reference_condition, summarised
from lifemix.model.codings import Coding
from lifemix.model.effects import Condition, is_life
from lifemix.prediction import median_lives
from lifemix.prediction.ensemble import Ensemble
from lifemix.results.result import Result

_DRAWS = 4000  # enough for the three digits that are quoted
_CROSSING_DRAWS = 500  # a crossing is quoted to two digits
_PERCENTILES = (10, 50)  # B10 and the median
# Shares failed from 1% to 99%. Few data sets can show a crossing further out.
_SHARES = 1 / (1 + np.geomspace(99, 1 / 99, 41))


@dataclass(frozen=True, eq=False)
class Contrast:
    """The factor by which a `Change` multiplies one target: a life, a weight's odds or a shape."""

    target: str
    factor: Floats  # the estimate and the ends of its interval
    shares: tuple[float, float] | None  # a weight, before and after

    @property
    def is_clear(self) -> bool:
        """Whether the factor's interval excludes 1."""
        return _excludes_one(self.factor)


@dataclass(frozen=True)
class Crossing:
    """The first point at which the survival curves of two conditions cross."""

    age: float
    share_failed: float
    end_is_ahead_first: bool  # whether the change lengthens the lives before that age
    is_clear: bool  # whether each is clearly ahead somewhere on its own side


@dataclass(frozen=True, eq=False)
class Change:
    """The effect of moving one column from `start` to `end`, with the others at the reference."""

    coding: Coding
    start: float | str
    end: float | str
    contrasts: tuple[Contrast, ...]
    is_uniform: bool  # whether it multiplies every percentile of life by the same factor
    # If it does not: the factor on the whole model's B10 and median life, where those are finite.
    ratios: Mapping[int, Floats] = field(default_factory=dict)
    crossing: Crossing | None = None

    @property
    def column(self) -> str:
        return self.coding.variable.column

    @property
    def size(self) -> float:
        """The largest log factor whose interval leaves out 1, or 0 if there is none."""
        factors = [*self.ratios.values(), *(each.factor for each in self.contrasts)]
        return max((float(abs(np.log(f[0]))) for f in factors if _excludes_one(f)), default=0.0)


@dataclass(frozen=True, eq=False)
class LotSpread:
    """How much a random effect makes lots differ. Each factor is (estimate, low, high)."""

    target: str
    column: str
    bound: Floats  # 95% of lots (or the fit's level) lie within this factor of the average
    factors: dict[str, Floats]  # of each lot, against the average one

    @property
    def in_order(self) -> list[tuple[str, Floats]]:
        """The lots and their factors, lowest first."""
        return sorted(self.factors.items(), key=lambda item: item[1][0])


def changes(result: Result) -> list[Change]:
    """A `Change` for each numeric column's tested range, and for each level against the first."""
    effects, ensemble = result.model.effects, Ensemble.of(result, limit=_DRAWS)
    found = []
    for coding in fixed_codings(effects).values():
        start, *ends = coding.levels or (coding.low, coding.high)
        found += [_change(ensemble, coding, start, end) for end in ends]
    return found


def _change(ensemble: Ensemble, coding: Coding, start: float | str, end: float | str) -> Change:
    model, column = ensemble.curves.model, coding.variable.column
    before, after = (reference_condition(model.effects) | {column: at} for at in (start, end))
    targets = dict.fromkeys(
        target
        for target, term in model.effects.terms
        if not term.is_lot and any(each.column == column for each in term.variables)
    )
    contrasts = tuple(_contrast(ensemble, target, before, after) for target in targets)
    only_life = ["life"], [f"life{j + 1}" for j in model.mortal] * (len(model.mortal) == 1)
    change = Change(coding, start, end, contrasts, list(targets) in only_life)
    if change.is_uniform:
        return change
    first, second = Curves(model.given(before)), Curves(model.given(after))

    def ratios(draws: Ensemble, shares: Floats) -> Floats:
        return summarised(draws, lambda x: second.quantile(x, shares) / first.quantile(x, shares))

    quoted = zip(_PERCENTILES, ratios(ensemble, np.array(_PERCENTILES) / 100).T, strict=True)
    finite = {share: each for share, each in quoted if (np.isfinite(each) & (each > 0)).all()}
    few = ensemble.thinned(_CROSSING_DRAWS)
    return replace(change, ratios=finite, crossing=_crossing(few, first, ratios(few, _SHARES)))


def _contrast(ensemble: Ensemble, target: str, before: Condition, after: Condition) -> Contrast:
    model = ensemble.curves.model
    effects = model.effects
    step = list(effects.design_at(after) - effects.design_at(before))
    factor = summarised(
        ensemble, lambda theta: np.exp(effects.shifts(model.values(theta), step)[target])[:, None]
    )

    def share(condition: Condition) -> float:
        curves, j = Curves(model.given(condition)), model.weights.index(target)
        return float(summarised(ensemble, lambda theta: np.exp(curves.log_weights(theta)))[0, j])

    shares = (share(before), share(after)) if target in model.weights else None
    return Contrast(target, factor[:, 0], shares)


def _crossing(ensemble: Ensemble, first: Curves, ratios: Floats) -> Crossing | None:
    """Where two survival curves first cross, from the `ratios` of their quantiles at `_SHARES`."""
    with np.errstate(all="ignore"):
        logs, low, high = np.log(ratios)
        turns = np.flatnonzero((logs[:-1] * logs[1:] < 0) & np.isfinite(logs[:-1] + logs[1:]))
    if not turns.size:
        return None
    i = turns[0]
    share = _SHARES[i] + (_SHARES[i + 1] - _SHARES[i]) * logs[i] / (logs[i] - logs[i + 1])
    age = summarised(ensemble, lambda theta: first.quantile(theta, share))[0, 0]
    return Crossing(
        float(age), float(share), bool(logs[i] > 0), bool((low > 0).any() & (high < 0).any())
    )


def _excludes_one(factor: Floats) -> bool:
    return bool(factor[1] > 1 or factor[2] < 1)


def lot_spreads(result: Result) -> list[LotSpread]:
    """The spread between lots for each random effect, such as `life ~ (1|lot)`."""
    model, score = result.model, NormalDist().inv_cdf((1 + result.options.level) / 2)

    def factor(name: str, power: float = 1.0) -> Floats:
        each = result.parameters.get(name)
        logs = [each.median, *(each.intervals["eti"] or ())] if each else [model.fixed[name]] * 3
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(power * np.array(logs, dtype=float)))

    found: dict[str, LotSpread] = {}
    for each in model.effects.coefficients:
        if each.sd_name:
            coding, level = each.product[0]
            if each.sd_name not in found:
                bound = factor(each.sd_name, score)
                found[each.sd_name] = LotSpread(each.target, coding.variable.column, bound, {})
            found[each.sd_name].factors[str(level)] = factor(each.name)
    return list(found.values())


def worse_lots(result: Result, lots: LotSpread) -> list[str]:
    """The lots with a clearly shorter life or a larger share of weak units, the worst first."""
    model, is_more_worse = result.model, False
    if lots.target in model.weights:
        weakest = np.argmin(median_lives(result.given(reference_condition(model.effects)))[0])
        is_more_worse = model.weights[weakest] == lots.target
    elif not is_life(lots.target):
        return []  # another shape is neither better nor worse
    harms = {name: each if is_more_worse else 1 / each for name, each in lots.factors.items()}
    clear = [name for name, harm in harms.items() if harm.min() > 1]
    return sorted(clear, key=lambda name: -harms[name][0])
