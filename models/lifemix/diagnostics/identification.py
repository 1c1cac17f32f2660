"""Check for weak identification: parameters and components about which the data say little."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.weakly_identified import (
    AsWideAsPrior,
    FewFailures,
    Reason,
    Simplification,
    VagueEffect,
    VagueLife,
    VagueParameter,
    VagueWeight,
    WaldOutOfRange,
    WeaklyIdentified,
)
from lifemix.diagnostics.fitted import Check, Fitted
from lifemix.diagnostics.sensitivity import lot_sds
from lifemix.model.effect_priors import SlopePrior
from lifemix.model.effects import Effects
from lifemix.model.priors import Prior

FEW_FAILURES = 5  # with fewer, even an exponential's mean is uncertain by a factor of 7
# Limits on 95% intervals: the ratio of the ends for a life or a parameter; the width for a weight.
WIDEST_RATIO = 10.0
WIDEST_WEIGHT = 0.55
WIDEST_OVERLAPPING_WEIGHT = 0.3
OVERLAP = 0.25  # the share of the smaller component's failures that would go to the other
LEAST_NARROWING = 0.7  # posterior width over prior width at which the two weigh the same


def weakly_identified(fitted: Fitted) -> WeaklyIdentified | None:
    model, reasons, names = fitted.model, list[Reason](), list[str]()
    tests = [_few_failures]
    if len(fitted.draws):
        tests += [_overlapping, _wide_weights, _wide_lives, _wide_parameters]
        tests += [_wide_effects, _as_wide_as_priors]
    for reason in itertools.chain.from_iterable(test(fitted) for test in tests):
        if new := [name for name in reason.names if name not in names]:
            reasons.append(reason)
            names += new
    if not reasons:
        return None
    names.sort(key=model.reported.index)
    simpler = Simplification.FAMILY if model.k == 1 else Simplification.COMPONENTS
    if set(names) <= set(model.effects.parameters):
        simpler = Simplification.TERMS
    return WeaklyIdentified(tuple(names), tuple(reasons), simpler, fitted.inference.uses_priors)


def _central_interval(values: Floats) -> Floats:
    """The ends of the central 95% interval. Unlike `np.quantile`, it copes with infinite draws."""
    ordered = np.sort(values, axis=0)
    inner, outer = len(values) // 40, (len(values) - 1) // 40
    return np.asarray(ordered[[inner, -1 - inner]] / 2 + ordered[[outer, -1 - outer]] / 2)


def _few_failures(fitted: Fitted) -> Iterator[Reason]:
    model, failed = fitted.model, fitted.data.failed
    if failed < FEW_FAILURES:
        names = tuple(name for name in model.reported if name not in model.effects.lots)
        yield FewFailures(names, failed)
    is_estimated = not fitted.failed_rows.component.all()
    for j, count in enumerate(fitted.own_failures):
        if round(count) < FEW_FAILURES:
            component = fitted.component_name(j)
            yield FewFailures(model.own_unknowns(j), failed, component, count, is_estimated)


def _weight_intervals(fitted: Fitted) -> dict[str, Floats]:
    values = fitted.model.values(fitted.draws)
    return {
        n: _central_interval(values[n]) for n in fitted.model.weights if n in fitted.model.reported
    }


def _overlapping(fitted: Fitted) -> Iterator[Reason]:
    """Pairs of components that overlap so much that both their weights are uncertain."""
    model, ends = fitted.model, _weight_intervals(fitted)
    confusion = (fitted.membership.T * fitted.failed_rows.count) @ fitted.membership
    for pair in itertools.combinations(range(len(model.weights)), 2):
        names = tuple(model.weights[j] for j in pair)
        is_loose = all(np.ptp(ends.get(name, 0.0)) > WIDEST_OVERLAPPING_WEIGHT for name in names)
        if is_loose and confusion[pair] > OVERLAP * fitted.own_failures[list(pair)].min():
            first, second = map(fitted.component_name, pair)
            low, high = ends[names[0]]
            yield VagueWeight(names, first, low, high, overlaps=second)


def _wide_weights(fitted: Fitted) -> Iterator[Reason]:
    model = fitted.model
    for name, (low, high) in _weight_intervals(fitted).items():
        if high - low > WIDEST_WEIGHT or high > WIDEST_RATIO * low:
            component = fitted.component_name(model.weights.index(name))
            names = model.weights if model.k == 2 else (name,)
            yield VagueWeight(names, component, low, high)


def _wide_lives(fitted: Fitted) -> Iterator[Reason]:
    """Components whose median life is vague. Unlike a rate, it can be judged without the shape."""
    model = fitted.model
    for j in range(model.k):
        if names := model.own_unknowns(j):
            low, high = _central_interval(fitted.curves.quantile(fitted.draws, 0.5, j + 1)[:, 0])
            if high > WIDEST_RATIO * low:
                component = fitted.component_name(j) if model.k > 1 else None
                yield VagueLife(names, component, low, high, fitted.data.unit)


def _wide_parameters(fitted: Fitted) -> Iterator[Reason]:
    """Parameters with a very wide interval, or with a Wald interval that leaves their range."""
    model = fitted.model
    for name, (low, high) in zip(model.free, _central_interval(fitted.draws).T, strict=True):
        parameter = model.parameter(name)
        if name in model.weights or parameter.rate_of:  # a rate's ratio changes with the time unit
            continue
        if name in model.effects.parameters:  # an sd near 0 is vague only as a ratio
            continue
        summary = fitted.inference.parameters.get(name)
        wald = summary.intervals.get("wald") if summary else None
        if wald and not parameter.low < (wald[0] or 0.0) <= (wald[1] or 0.0) < parameter.high:
            yield WaldOutOfRange((name,))
        elif parameter.low == 0 and parameter.high == math.inf and high > WIDEST_RATIO * low:
            yield VagueParameter((name,), low, high)


def _wide_effects(fitted: Fitted) -> Iterator[Reason]:
    """Vague effects of a factor's level, or of one sd of a covariate, at the reference."""
    model = fitted.model
    values = model.values(fitted.draws)
    for each in model.effects.coefficients:
        if each.name not in model.free or each.term.is_lot:
            continue
        low, high = np.exp(
            _central_interval(_slope(model.effects, each.name, values) * each.spread)
        )
        is_odds = each.target in model.weights
        if high > low * WIDEST_RATIO ** (1 + is_odds):
            is_number = any(level is None for _, level in each.product)
            yield VagueEffect((each.name,), each.suffix, each.target, low, high, is_odds, is_number)


def _slope(effects: Effects, name: str, values: Mapping[str, Floats]) -> Floats:
    """A coefficient's slope at the reference condition, to which its interactions add."""
    weights = {name: 1.0, **effects.containing(name)}
    return np.asarray(sum(weight * values[each] for each, weight in weights.items()))


def _as_wide_as_priors(fitted: Fitted) -> Iterator[Reason]:
    """Parameters whose posterior interval is hardly narrower than their prior interval."""
    if not fitted.inference.uses_priors:
        return
    model, theta, rng = fitted.model, fitted.draws, fitted.options.rng("prior draws")
    known = model.values(theta)

    def widths(values: Mapping[str, Floats], prior: Prior) -> Floats:
        points = fitted.target.to_free(np.column_stack([values[name] for name in model.free]))
        first = prior.names[0]
        if isinstance(prior, SlopePrior):
            points[:, model.free.index(first)] = _slope(model.effects, first, values)
        elif first in lot_sds(model):  # near 0, its log is vague and of no interest
            points[:, model.free.index(first)] = values[first]
        return np.asarray(np.ptp(_central_interval(points), axis=0))

    for own, prior in model.priors.items():
        if own in model.effects.lots:  # a lot's shift is meant to be partly pooled
            continue
        if prior.is_proper:
            drawn = prior.draw(rng, len(theta), known)
            ratios = widths(known, prior) / widths(known | drawn, prior)
            for name, ratio in zip(model.free, ratios, strict=True):
                if name in drawn and ratio > LEAST_NARROWING:
                    yield AsWideAsPrior((name,))


CHECK = Check(weakly_identified, order=40, is_quick=True)
