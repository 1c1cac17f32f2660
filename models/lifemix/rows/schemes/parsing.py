"""A scheme from its text, an object, a list with one for each condition, or a saved fit."""

import inspect
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from lifemix.call_syntax import Argument, parse_call
from lifemix.errors import InputError, unknown_name
from lifemix.rows.schemes.base import Scheme
from lifemix.rows.schemes.built_in import BUILT_IN, whole
from lifemix.rows.schemes.conditions import Condition, Conditions, number_or_word
from lifemix.rows.schemes.life_test import LifeTest

SCHEMES: dict[str, type[Scheme]] = {scheme.name: scheme for scheme in BUILT_IN}

SchemeLike: TypeAlias = str | Scheme | Sequence[str | Scheme | tuple[str | Scheme, Condition]]
Kinds: TypeAlias = Mapping[str, type[Scheme]]

_EXAMPLE = "type1(n=30,T=4) or progressive(removals=[0,0,3,0,5])"
_AT_EXAMPLE = "type1(n=10,T=500) at temperature=150, line=west"
_PART = re.compile(r"""(?:`[^`]*`|"[^"]*"|'[^']*'|[^;])+""")
_AT = re.compile(r"(?<=\))\s*at\b", re.IGNORECASE)
_SETTING = re.compile(
    r"""\s*(?:`([^`]+)`|([^=,`]+?))\s*=\s*(?:"([^"]+)"|'([^']+)'|([^=,\s"'][^=,]*?))\s*(?:,|$)"""
)


def parse_scheme(given: SchemeLike, own: Iterable[type[Scheme]] = ()) -> Scheme:
    """The scheme written as `type1(n=30,T=4)`, or several as `type1(n=9,T=4) at load=2`.

    `own` makes classes of the user's usable by name, ahead of lifemix's.
    """
    kinds = dict(SCHEMES)
    for kind in own:
        if not (isinstance(kind, type) and issubclass(kind, Scheme)):
            raise InputError(f"`schemes` takes classes made from lm.Scheme, not {kind!r}.")
        kinds[kind.name.lower()] = kind
    is_list = isinstance(given, list | tuple) and not _is_pair(given)
    items: Any = given if is_list else [given]
    parts = [part for item in items for part in _parts(item, kinds)]
    if not parts:
        raise InputError(f"The scheme is empty. Write it like {_EXAMPLE}.")
    schemes, conditions = zip(*parts, strict=True)
    if all(conditions):
        return Conditions(schemes, conditions)
    if len({str(scheme) for scheme in schemes}) > 1 or any(conditions):
        raise InputError(f"With several schemes, say the condition of each, as in '{_AT_EXAMPLE}'.")
    return parts[0][0]


@dataclass(frozen=True)
class SavedScheme(Scheme):
    """A user's scheme in a saved fit: its text, without the rule that simulation would need."""

    text: str
    n: int

    def __str__(self) -> str:
        return self.text

    @property
    def is_built_in(self) -> bool:
        return False

    def run(self, test: LifeTest) -> None:
        raise InputError(
            f"A saved fit holds no code, so the rule of {self} is not known. Give your scheme "
            "again, as scheme=."
        )


def saved_scheme(text: str | None, units: int, is_built_in: bool = True) -> Scheme | None:
    """The scheme of a saved fit, which may be a user's own whose code is not at hand."""
    if not text:
        return None
    try:
        return parse_scheme(text) if is_built_in else SavedScheme(text, units)
    except InputError:
        return SavedScheme(text, units)


def _is_pair(item: Any) -> bool:
    return isinstance(item, tuple) and len(item) == 2 and isinstance(item[1], Mapping)


def _parts(item: Any, kinds: Kinds) -> Iterator[tuple[Scheme, Condition]]:
    """The (scheme, condition) pairs in one item of a scheme's specification."""
    if _is_pair(item):
        added = {str(name): number_or_word(value) for name, value in item[1].items()}
        for scheme, condition in _parts(item[0], kinds):
            yield scheme, {**condition, **added}
    elif isinstance(item, Conditions):
        yield from zip(item.schemes, item.conditions, strict=True)
    elif isinstance(item, Scheme):
        yield _with_valid_size(item), {}
    elif isinstance(item, str):
        for part in filter(str.strip, _PART.findall(item)):
            call, *rest = _AT.split(part, maxsplit=1)
            condition = _read_condition(rest[0].strip()) if rest else {}
            yield _scheme_from_call(call.strip(), kinds), condition
    elif isinstance(item, type) and issubclass(item, Scheme):
        raise InputError(f"Give the scheme with its settings, as in {item.__name__}(n=30, ...).")
    else:
        raise InputError(f"Cannot read {item!r} as a scheme. Write it like {_EXAMPLE}.")


def _scheme_from_call(text: str, kinds: Kinds) -> Scheme:
    call = parse_call(text, _EXAMPLE)
    if call.name not in kinds:
        raise unknown_name("scheme", call.name, kinds)
    kind = kinds[call.name]
    settings = call.bind(*inspect.signature(kind).parameters)
    scheme = kind(**{name: _int_if_whole(value) for name, value in settings.items()})
    return _with_valid_size(scheme)


def _int_if_whole(value: Argument) -> Any:
    """A setting with whole numbers as ints, since a user's rule may count or index with it."""
    if isinstance(value, tuple):
        return tuple(map(_int_if_whole, value))
    return int(value) if value % 1 == 0 and abs(value) < 2**53 else value


def _with_valid_size(scheme: Scheme) -> Scheme:
    n = getattr(scheme, "n", None)
    if n is None or isinstance(n, float):
        raise InputError(f"The scheme {scheme.name} needs `n`, its number of units, as an integer.")
    whole(n, "n", 1)
    return scheme


def _read_condition(text: str) -> Condition:
    condition: dict[str, float | str] = {}
    place = 0
    while place < len(text) or not condition:
        found = _SETTING.match(text, place)
        if found is None or (name := (found[1] or found[2]).strip()) in condition:
            raise InputError(
                f"Cannot read the condition {text!r}. Give each column one value, as in "
                f"'{_AT_EXAMPLE}'."
            )
        condition[name], place = number_or_word(found[3] or found[4] or found[5]), found.end()
    return condition
