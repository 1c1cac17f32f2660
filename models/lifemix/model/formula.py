"""Read a formula such as `weibull+lognormal`, name its parameters, and attach effects to them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from lifemix.errors import InputError, unknown_name
from lifemix.families import FAMILIES, Family, Parameter
from lifemix.families.files import instance_of
from lifemix.families.vetting import vetted
from lifemix.model.effect_syntax import Term, parse_effect
from lifemix.model.effects import Effects, is_life
from lifemix.words import quoted, series

MAX_COMPONENTS = 6  # relabelling tries every order, and six have 720

FamilyLike: TypeAlias = Family | type[Family]
Formula: TypeAlias = str | FamilyLike | Sequence[str | FamilyLike]

_EXAMPLE = "Join families with + for a mixture (weibull+lognormal) or * for competing risks."


def read_formula(
    formula: Formula, competing: bool, families: Iterable[FamilyLike]
) -> tuple[tuple[Family, ...], bool]:
    """The components, and whether they are competing risks."""
    terms: Sequence[str | FamilyLike]
    if isinstance(formula, str):
        if "+" in formula and (competing or "*" in formula):
            raise InputError(
                f"The model {formula!r} mixes + (a mixture) with * (competing risks). "
                "Use one of the two throughout."
            )
        competing = competing or "*" in formula
        terms = re.split(r"[+*]", formula)
    else:
        terms = formula if isinstance(formula, Sequence) else [formula]
    if not terms or any(isinstance(term, str) and not term.strip() for term in terms):
        raise InputError(f"A family is missing from the model {formula!r}. {_EXAMPLE}")
    if len(terms) > MAX_COMPONENTS:
        raise InputError(
            f"The model has {len(terms)} components, and the limit is {MAX_COMPONENTS}. Use fewer."
        )
    own = [_instance(family) for family in families]
    _require_distinct_names(own)
    known = FAMILIES | {family.name: family for family in own}
    components = tuple(
        _by_name(term, known) if isinstance(term, str) else _instance(term) for term in terms
    )
    _check_immortals(components, competing)
    _require_distinct_names(components)
    return components, competing and len(components) > 1


def _by_name(term: str, known: dict[str, Family]) -> Family:
    for spelling in (term.strip(), term.strip().lower().replace("-", "_")):
        if spelling in known:
            return known[spelling]
    raise unknown_name("family", term.strip(), known)


def _instance(family: object) -> Family:
    if isinstance(family, type) and issubclass(family, Family):
        family = instance_of(family)
    if not isinstance(family, Family):
        raise InputError(f"{family!r} is neither a family nor a family's name. {_EXAMPLE}")
    return vetted(family)


def _check_immortals(components: tuple[Family, ...], competing: bool) -> None:
    immortal = [family.name for family in components if family.never_fails]
    if immortal and competing:
        raise InputError(
            f"{immortal[0]} never fails, so it is not a competing risk. For a share of units "
            f"that never fail, write a mixture such as weibull+{immortal[0]}."
        )
    if len(immortal) == len(components):
        raise InputError(
            f"No unit could ever fail under {immortal[0]} alone. Add a component that can, "
            f"as in weibull+{immortal[0]}."
        )
    if len(immortal) > 1:
        raise InputError("Two components that never fail cannot be told apart. Keep one.")


def _require_distinct_names(families: Sequence[Family]) -> None:
    for family in families:
        if any(o.name == family.name and o.fingerprint != family.fingerprint for o in families):
            raise InputError(f"Two different families are called {family.name!r}. Rename one.")


def read_shared(shared: str | Iterable[str], components: Sequence[Family]) -> tuple[str, ...]:
    """The names in `shared`, checked: each is that of a parameter in several components."""
    if not isinstance(shared, Iterable):
        raise InputError(f"`shared` is a list of names, such as ['shape'], not {shared!r}.")
    names = tuple(dict.fromkeys([shared] if isinstance(shared, str) else map(str, shared)))
    everything = [parameter for family in components for parameter in family.parameters]
    for name in names:
        ranges = [(p.low, p.high) for p in everything if p.name == name]
        if not ranges:
            raise unknown_name(
                "parameter to share", name, dict.fromkeys(p.name for p in everything)
            )
        if len(ranges) == 1:
            raise InputError(
                f"Only one component has a parameter called {name}, so there is nothing to share "
                "it with. Leave it unshared."
            )
        if len(set(ranges)) > 1:
            raise InputError(
                f"{name} has different ranges in these families, so it cannot be shared. "
                "Leave it unshared."
            )
    return names


def name_parameters(
    components: Sequence[Family], shared: Sequence[str], weights: Sequence[str]
) -> tuple[tuple[str, ...], ...]:
    """For each component, what the model calls its family's parameters."""
    meanings: dict[str, tuple[str, int]] = dict.fromkeys(weights, ("", 0))
    names = []
    for number, family in enumerate(components, 1):
        own = []
        for parameter in family.parameters:
            numbered = len(components) > 1 and parameter.name not in shared
            name = f"{parameter.name}{number}" if numbered else parameter.name
            meaning = (parameter.name, number if numbered else 0)
            if meanings.setdefault(name, meaning) != meaning or name in own:
                raise InputError(
                    f"Two parameters of this model would both be called {name}. "
                    f"Rename {parameter.name!r} in the family {family.name}."
                )
            own.append(name)
        names.append(tuple(own))
    return tuple(names)


def read_effects(
    texts: str | Iterable[str] | None,
    shares_life: bool,
    components: Sequence[Family],
    parameters: Mapping[str, Parameter],
    weights: Sequence[str],
) -> Effects:
    """Give each term its targets: the lives, weights or parameters that its left side names."""
    texts = texts or ()
    listed = list(texts) if isinstance(texts, Iterable) and not isinstance(texts, str) else [texts]
    mortal = [j + 1 for j, family in enumerate(components) if not family.never_fails]
    lives = {f"life{j}": [f"life{j}" if len(components) > 1 else "life"] for j in mortal}
    targets = {"life": ["life"] if shares_life else [own for (own,) in lives.values()]} | lives
    targets |= {name: [name] for name in weights[:-1]}
    for name, parameter in parameters.items():
        if (parameter.low, parameter.high) == (0, math.inf):
            targets[name] = [name]
            if parameter.name != name:
                targets.setdefault(parameter.name, []).append(name)
    terms: list[tuple[str, Term]] = []
    for text in listed:
        side, found = parse_effect(text)
        if side in targets:
            terms += [(target, term) for target in targets[side] for term in found]
        elif side in weights:
            raise InputError(
                f"In the effect {text!r}, {side} is the last weight, against which the others are "
                f"measured. Put the effect on {series(weights[:-1])}."
            )
        elif any(side in (name, parameter.name) for name, parameter in parameters.items()):
            raise InputError(
                f"The effect {text!r} would act on the log of {side}, which is not simply "
                "positive. To lengthen or shorten lives, write "
                f"{quoted('life ~' + text.partition('~')[2])}."
            )
        else:
            raise unknown_name(f"left side of the effect {text!r}:", side, targets)
    order = list(dict.fromkeys(target for target, _ in terms))
    for name in order:
        if name in parameters and is_life(name):
            raise InputError(
                f"An effect on {name} acts on the whole of a unit's life, but {name} is also a "
                f"parameter of this model. Rename {parameters[name].name!r} in its family."
            )
    terms = sorted(dict.fromkeys(terms), key=lambda pair: order.index(pair[0]))
    return Effects(tuple(terms), shares_life, (), tuple(map(str, listed)))
