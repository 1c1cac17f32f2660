"""Decide what each effect acts on."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from lifemix.errors import InputError, unknown_name
from lifemix.families import Family, Parameter
from lifemix.model.effect_syntax import Term, parse_effect
from lifemix.model.effects import Effects
from lifemix.words import quoted, series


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
            f"To lengthen or shorten lives, write {quoted('life ~' + text.partition('~')[2])}."
        )
    return unknown_name(f"left side of the effect {text!r}:", side, sides)
