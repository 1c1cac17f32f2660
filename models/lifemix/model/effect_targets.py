"""Decide what each effect acts on, and check that the data can tell its terms apart."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lifemix.arrays import Floats
from lifemix.errors import InputError, unknown_name
from lifemix.families import Family, Parameter
from lifemix.model.effect_syntax import Term, parse_effect
from lifemix.model.effects import Coefficient, Effects
from lifemix.words import series

if TYPE_CHECKING:
    from lifemix.model.spec import Model

_DEPENDENT = 1e-11  # the share of a column's variance that the earlier ones leave unexplained


def read_effects(
    texts: object,
    shares_life: bool,
    components: Sequence[Family],
    parameters: Mapping[str, Parameter],
    weights: Sequence[str],
) -> Effects:
    listed = list(texts) if isinstance(texts, Iterable) and not isinstance(texts, str) else [texts]
    mortal = [j + 1 for j, family in enumerate(components) if not family.never_fails]
    lives = {f"life{j}": [f"life{j}" if len(components) > 1 else "life"] for j in mortal}
    sides = {"life": ["life"] if shares_life else [own for (own,) in lives.values()]} | lives
    sides |= {name: [name] for name in weights[:-1]}
    for name, parameter in parameters.items():
        if (parameter.low, parameter.high) == (0, math.inf):
            sides[name] = [name]
            if parameter.name != name:
                sides.setdefault(parameter.name, []).append(name)
    terms: list[tuple[str, Term]] = []
    for text in listed:
        side, found = parse_effect(text)
        if side not in sides:
            raise _no_such_side(side, str(text), sides, parameters, weights)
        terms += [(target, term) for target in sides[side] for term in found]
    order = list(dict.fromkeys(target for target, _ in terms))
    terms = sorted(dict.fromkeys(terms), key=lambda pair: order.index(pair[0]))
    return Effects(tuple(terms), shares_life, (), tuple(map(str, listed)))


def _no_such_side(
    side: str,
    text: str,
    sides: Iterable[str],
    parameters: Mapping[str, Parameter],
    weights: Sequence[str],
) -> InputError:
    if weights and side == weights[-1]:
        return InputError(
            f"In the effect {text!r}, {side} is the last weight, against which the others are "
            f"measured. Put the effect on {series(weights[:-1])}."
        )
    if any(side in (name, parameter.name) for name, parameter in parameters.items()):
        return InputError(
            f"The effect {text!r} would act on the log of {side}, which is not simply positive. "
            f"To lengthen or shorten lives, write 'life ~{text.partition('~')[2]}'."
        )
    return unknown_name(f"left side of the effect {text!r}:", side, sides)


def require_distinct(model: Model, design: Sequence[Floats], said: Collection[str]) -> None:
    """Refuse a constant or collinear term, unless the user has `said` what its coefficient is."""
    effects = model.effects
    for target, term in effects.terms:
        for coding in map(effects.coding, term.variables):
            if coding.levels is not None and len(coding.levels) < 2:
                raise _constant(f"{target} ~ {term}", f"is {coding.levels[0]!r} in every row", "")
        rivals = [other for other in effects.terms_on(target) if other != term and other.is_lot]
        if (coding.levels and len(term.variables) == 1) and any(
            other.variables[0].column == coding.variable.column for other in rivals
        ):
            raise InputError(f"{target} has {term} both as a factor and as lots. Keep one.")
    unknown = [c for c in effects.coefficients if not c.term.is_lot and c.name not in said]
    for targets in _alike_targets(model):
        _require_independent([each for each in unknown if each.target in targets], design)


def _alike_targets(model: Model) -> list[set[str]]:
    """Sets of targets that do the same to a component, and every other target alone."""
    found = [{target} for target in model.effects.targets]
    for j in model.mortal:
        pairs = zip(model.component_names[j], model.components[j].parameters, strict=True)
        timed = [name for name, own in pairs if own.time_power or own.log_time or own.rate_of]
        found.append({"life", f"life{j + 1}", *(timed if len(timed) == 1 else ())})
    return found


def _require_independent(coefficients: Sequence[Coefficient], design: Sequence[Floats]) -> None:
    if not coefficients:
        return
    columns = np.array([design[each.column].ravel() for each in coefficients])
    for each, column in zip(coefficients, columns, strict=True):
        if column.min() == column.max():
            coding, level = each.product[0]
            is_plain = len(each.product) == 1 and level is None
            how = f"is {coding.low:g} in every row" if is_plain else "never varies in these data"
            raise _constant(each.name, how, f", or give {each.name} a value with --fix")
    columns -= columns.mean(axis=1, keepdims=True)
    columns /= np.linalg.norm(columns, axis=1, keepdims=True)
    overlaps = columns @ columns.T
    for last in range(1, len(coefficients)):
        shares = np.linalg.solve(overlaps[:last, :last], overlaps[:last, last])
        if 1 - shares @ overlaps[:last, last] < _DEPENDENT:
            others = [coefficients[int(i)].name for i in np.flatnonzero(np.abs(shares) > 1e-6)]
            raise InputError(
                f"{coefficients[last].name} is collinear with {series(others)}: in these data it "
                "follows exactly from "
                f"{'them' if len(others) > 1 else 'it'}, so their effects cannot be told apart. "
                "Leave one out of --effect, or give one a value with --fix."
            )


def _constant(name: str, how: str, further: str) -> InputError:
    return InputError(
        f"The term in {name} is constant: it {how}, so the data cannot show its effect. Leave it "
        f"out of --effect{further}."
    )
