"""Parameters and components about which the data say little."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.diagnostics.fitted import Fitted
from lifemix.diagnostics.sensitivity import lot_sds
from lifemix.errors import Caveat
from lifemix.model.effect_priors import SlopePrior
from lifemix.model.effects import Coefficient, Effects, at_reference
from lifemix.model.priors import Prior
from lifemix.words import counted, rough_number, series

FEW_FAILURES = 5
# Limits on 95% intervals: the ratio of the ends for a life or a parameter; the width for a weight.
WIDEST_RATIO = 10.0
WIDEST_WEIGHT = 0.55
WIDEST_OVERLAPPING_WEIGHT = 0.3
OVERLAP = 0.25  # the share of the smaller component's failures that would go to the other
LEAST_NARROWING = 0.7  # posterior width over prior width at which the two weigh the same

_MOST_FINDINGS = 3


@dataclass(frozen=True)
class Doubt:
    names: tuple[str, ...]
    text: str


def weakly_identified(fitted: Fitted) -> Caveat | None:
    findings: list[Doubt] = []
    names: list[str] = []
    tests = [_few_failures]
    if len(fitted.draws):
        tests += [_overlapping, _wide_weights, _wide_lives, _wide_parameters]
        tests += [_wide_effects, _like_the_prior]
    for finding in itertools.chain.from_iterable(test(fitted) for test in tests):
        if new := [name for name in finding.names if name not in names]:
            findings.append(finding)
            names += new
    if not findings:
        return None
    names.sort(key=fitted.model.reported.index)
    evidence = "; ".join(finding.text for finding in findings[:_MOST_FINDINGS])
    simpler = "fit fewer components (lifemix compare shows how many are needed)"
    if fitted.model.k == 1:
        simpler = "fit a family with fewer parameters"
    if set(names) <= set(fitted.model.effects.parameters):
        simpler = "leave out a term (lifemix compare shows whether it is needed)"
    return Caveat(
        "weakly_identified",
        f"The data say little about {series(names)}: {evidence}. Do not rely on "
        f"{'these estimates' if len(names) > 1 else 'this estimate'}, or on predictions beyond the "
        f"ages observed. Collect more failures, {simpler}, or supply what you know with --fix"
        f"{' or --prior' * fitted.uses_priors}.",
        tuple(names),
    )


def _ends(values: Floats) -> Floats:
    """The central 95%. Unlike NumPy's interpolation, a midpoint stays right beside infinities."""
    ordered = np.sort(values, axis=0)
    inner, outer = len(values) // 40, (len(values) - 1) // 40
    return np.asarray(ordered[[inner, -1 - inner]] / 2 + ordered[[outer, -1 - outer]] / 2)


def _few_failures(fitted: Fitted) -> Iterator[Doubt]:
    model, failed = fitted.model, fitted.data.failed
    if failed < FEW_FAILURES:
        text = f"only {counted(failed, 'unit')} failed" if failed else "no unit failed"
        yield Doubt(tuple(n for n in model.reported if n not in model.effects.lots), text)
    for j, count in enumerate(fitted.own_failures):
        if round(count) < FEW_FAILURES:
            is_known = fitted.failed_rows.component.all()
            share = f"only {'' if is_known else 'about '}{count:.0f}" if round(count) else "none"
            text = f"{fitted.component_name(j)} accounts for {share} of the {failed:,} failures"
            yield Doubt(model.own_unknowns(j), text)


def _weight_ends(fitted: Fitted) -> dict[str, Floats]:
    values = fitted.model.values(fitted.draws)
    return {n: _ends(values[n]) for n in fitted.model.weights if n in fitted.model.reported}


def _overlapping(fitted: Fitted) -> Iterator[Doubt]:
    model, ends = fitted.model, _weight_ends(fitted)
    confusion = (fitted.membership.T * fitted.failed_rows.count) @ fitted.membership
    for pair in itertools.combinations(range(len(model.weights)), 2):
        names = tuple(model.weights[j] for j in pair)
        is_loose = all(np.ptp(ends.get(name, 0.0)) > WIDEST_OVERLAPPING_WEIGHT for name in names)
        if is_loose and confusion[pair] > OVERLAP * fitted.own_failures[list(pair)].min():
            first, second = map(fitted.component_name, pair)
            low, high = ends[names[0]]
            yield Doubt(
                names,
                f"{first} and {second} overlap too much to tell their failures apart, so the first "
                f"could hold anything from {_percent(low)} to {_percent(high)} of the units",
            )


def _wide_weights(fitted: Fitted) -> Iterator[Doubt]:
    model = fitted.model
    for name, (low, high) in _weight_ends(fitted).items():
        if high - low > WIDEST_WEIGHT or high > WIDEST_RATIO * low:
            yield Doubt(
                model.weights if model.k == 2 else (name,),
                f"{fitted.component_name(model.weights.index(name))} could hold anything from "
                f"{_percent(low)} to {_percent(high)} of the units",
            )


def _wide_lives(fitted: Fitted) -> Iterator[Doubt]:
    """A rate means nothing without its shape, but the life that they give together does."""
    model = fitted.model
    for j in range(model.k):
        if names := model.own_unknowns(j):
            low, high = _ends(fitted.curves.quantile(fitted.draws, 0.5, j + 1)[:, 0])
            if high > WIDEST_RATIO * low:
                whose = f" of {fitted.component_name(j)}" * (model.k > 1)
                span = f"from {rough_number(low)} to {fitted.time_text(high)}"
                yield Doubt(names, f"the median life{whose} could be anything {span}")


def _wide_parameters(fitted: Fitted) -> Iterator[Doubt]:
    model = fitted.model
    for name, (low, high) in zip(model.free, _ends(fitted.draws).T, strict=True):
        parameter = model.parameter(name)
        if name in model.weights or parameter.rate_of:  # a rate's ratio changes with the time unit
            continue
        if name in model.effects.parameters:  # an sd near 0 is vague only as a ratio
            continue
        summary = fitted.inference.parameters.get(name)
        wald = summary.intervals.get("wald") if summary else None
        if wald and not parameter.low < (wald[0] or 0.0) <= (wald[1] or 0.0) < parameter.high:
            yield Doubt((name,), f"the Wald interval of {name} includes impossible values")
        elif parameter.low == 0 and parameter.high == math.inf and high > WIDEST_RATIO * low:
            yield Doubt(
                (name,),
                f"{name} could be anything from {rough_number(low)} to {rough_number(high)}",
            )


def _wide_effects(fitted: Fitted) -> Iterator[Doubt]:
    """What one level of a factor, or one sd of a number, does at the reference condition."""
    model = fitted.model
    values = model.values(fitted.draws)
    for each in model.effects.coefficients:
        if each.name not in model.free or each.term.is_lot:
            continue
        slope = sum(w * values[name] for name, w in _slope_weights(each, model.effects).items())
        low, high = np.exp(_ends(np.asarray(slope) * each.spread))
        is_odds = each.target in model.weights
        if high > low * WIDEST_RATIO ** (1 + is_odds):
            what = f"the odds of {each.target}" if is_odds else each.target
            is_flag = all(level is not None for _, level in each.product)
            yield Doubt(
                (each.name,),
                f"{'' if is_flag else 'one sd of '}{each.suffix} could multiply {what} by anything "
                f"from {rough_number(low)} to {rough_number(high)}",
            )


def _slope_weights(coefficient: Coefficient, effects: Effects) -> dict[str, float]:
    """The coefficients that make up this one's slope at the reference condition."""
    own = set(coefficient.product)
    return {
        other.name: at_reference(tuple(each for each in other.product if each not in own))
        for other in effects.coefficients
        if other.target == coefficient.target and own <= set(other.product)
    }


def _like_the_prior(fitted: Fitted) -> Iterator[Doubt]:
    if not fitted.uses_priors:
        return
    model, theta, rng = fitted.model, fitted.draws, fitted.options.rng("prior draws")
    known = model.values(theta)

    def widths(values: Mapping[str, Floats], prior: Prior) -> Floats:
        points = fitted.target.to_free(np.column_stack([values[name] for name in model.free]))
        if isinstance(prior, SlopePrior):
            weights = _slope_weights(model.effects.by_name[prior.names[0]], model.effects)
            slope = sum(weight * values[name] for name, weight in weights.items())
            points[:, model.free.index(prior.names[0])] = slope
        elif prior.names[0] in lot_sds(model):  # near 0, its log is vague and of no interest
            points[:, model.free.index(prior.names[0])] = values[prior.names[0]]
        return np.asarray(np.ptp(_ends(points), axis=0))

    for own, prior in model.priors.items():
        if own in model.effects.lots:  # they lean on one another by design
            continue
        if prior.is_proper:
            drawn = prior.draw(rng, len(theta), known)
            ratios = widths(known, prior) / widths(known | drawn, prior)
            for name, ratio in zip(model.free, ratios, strict=True):
                if name in drawn and ratio > LEAST_NARROWING:
                    yield Doubt((name,), f"the range of {name} is little narrower than its prior's")


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "100%"
