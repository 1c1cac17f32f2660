"""What each column of a fit's effects does, as factors that an engineer can quote."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from lifemix.arrays import Floats
from lifemix.engine.curves import Curves
from lifemix.interpretation.covariate_profile import central, estimated
from lifemix.model.codings import Coding
from lifemix.model.effects import Condition
from lifemix.prediction.ensemble import Ensemble
from lifemix.results.result import Result

_DRAWS = 4000


@dataclass(frozen=True, eq=False)
class Contrast:
    """One column goes from `start` to `end`, and the others stay at the reference condition."""

    target: str
    coding: Coding
    start: float | str
    end: float | str
    factor: Floats  # on life, odds or a parameter: the estimate and the ends of its interval
    shares: tuple[float, float] | None  # a weight, before and after

    @property
    def is_clear(self) -> bool:
        return not self.factor[1] <= 1 <= self.factor[2]

    @property
    def size(self) -> float:
        return float(abs(np.log(self.factor[0])))


@dataclass(frozen=True, eq=False)
class LotSpread:
    target: str
    column: str
    reach: Floats  # the factor, either way, within which the fit's level of all lots lie
    factors: dict[str, Floats]  # of each lot, against the average one


def contrasts(result: Result) -> list[Contrast]:
    """Over the range tested of each column of numbers, and for each level against the first."""
    effects, ensemble = result.model.effects, Ensemble.of(result, limit=_DRAWS)
    found = []
    for target in effects.targets:
        variables = (each for term in effects.terms_on(target) for each in term.variables)
        codings = {each.column: effects.coding(each) for each in variables}
        for coding in codings.values():
            found += [_contrast(ensemble, target, coding, *ends) for ends in _changes(coding)]
    return found


def _changes(coding: Coding) -> Iterator[tuple[float | str, float | str]]:
    if coding.levels is None:
        yield coding.low, coding.high
    elif not coding.is_lot:
        yield from ((coding.levels[0], level) for level in coding.levels[1:])


def _contrast(
    ensemble: Ensemble, target: str, coding: Coding, start: float | str, end: float | str
) -> Contrast:
    model = ensemble.curves.model
    effects = model.effects
    before, after = (central(effects) | {coding.variable.column: at} for at in (start, end))
    step = list(effects.design_at(after) - effects.design_at(before))
    factor = estimated(
        ensemble, lambda theta: np.exp(effects.shifts(model.values(theta), step)[target])[:, None]
    )

    def share(condition: Condition) -> float:
        curves, j = Curves(model.given(condition)), model.weights.index(target)
        return float(estimated(ensemble, lambda theta: np.exp(curves.log_weights(theta)))[0, j])

    shares = (share(before), share(after)) if target in model.weights else None
    return Contrast(target, coding, start, end, factor[:, 0], shares)


def lot_spreads(result: Result) -> list[LotSpread]:
    model, ensemble = result.model, Ensemble.of(result, limit=_DRAWS)
    values, score = model.values(ensemble.theta), NormalDist().inv_cdf((1 + ensemble.level) / 2)

    def factor(logs: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(ensemble.quantiles(logs[:, None])[:, 0]))

    found: dict[str, LotSpread] = {}
    for each in model.effects.coefficients:
        if each.sd_name:
            coding, level = each.product[0]
            if each.sd_name not in found:
                reach = factor(score * values[each.sd_name])
                found[each.sd_name] = LotSpread(each.target, coding.variable.column, reach, {})
            found[each.sd_name].factors[str(level)] = factor(values[each.name])
    return list(found.values())
