"""Parse an effect such as `life ~ arrhenius(temperature) + (1|lot)`, without evaluating it."""

import itertools
import re
from dataclasses import dataclass, field

from lifemix.errors import InputError, unknown_name

FUNCTIONS = ("log", "arrhenius", "factor")
LOT = "lot"
TEMPERATURE_UNITS = ("C", "K", "F")

_WORD = r"[^\W\d][\w.]*"
_NAME = rf"(?:`[^`]+`|{_WORD})"
_VARIABLE = re.compile(rf"({_WORD})\s*\(\s*({_NAME})\s*(?:,\s*°?(\w+)\s*)?\)|({_NAME})")
_LOTS = re.compile(rf"\(\s*1\s*\|\s*({_NAME})\s*\)")
_EXAMPLE = '"life ~ arrhenius(temperature) + log(voltage)"'
_MOST_CROSSED = 4  # variables in one product, which already makes 15 terms


@dataclass(frozen=True, order=True)
class Variable:
    """A column, under one of `FUNCTIONS`, as lots, or (with no function) as it is."""

    column: str
    function: str = ""
    unit: str = field(default="", compare=False)  # of a temperature, as in arrhenius(x, K)

    def __str__(self) -> str:
        name = self.column if re.fullmatch(_WORD, self.column) else f"`{self.column}`"
        return f"{self.function}({name})" if self.function in FUNCTIONS else name

    @property
    def text(self) -> str:
        """The variable as written in an effect, with any unit, which `str` leaves out."""
        return f"{str(self)[:-1]}, {self.unit})" if self.unit else str(self)


@dataclass(frozen=True, eq=False)
class Term:
    """One variable, or the product of several in any order."""

    variables: tuple[Variable, ...]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and set(self.variables) == set(other.variables)

    def __hash__(self) -> int:
        return hash(frozenset(self.variables))

    def __str__(self) -> str:
        return f"(1|{self.variables[0]})" if self.is_lot else ":".join(map(str, self.variables))

    @property
    def text(self) -> str:
        """The term as written in an effect, with any units."""
        return str(self) if self.is_lot else ":".join(each.text for each in self.variables)

    @property
    def is_lot(self) -> bool:
        return self.variables[0].function == LOT


def parse_effect(text: object) -> tuple[str, tuple[Term, ...]]:
    """What the effect acts on, and its terms. `a*b` is short for `a + b + a:b`."""
    if not isinstance(text, str):
        raise InputError(f"An effect is text such as {_EXAMPLE}, not {text!r}.")
    sides = _split(text, "~")
    if len(sides) != 2 or not re.fullmatch(_WORD, sides[0]) or not sides[1]:
        raise InputError(f"Cannot read the effect {text!r}. Write it like --effect {_EXAMPLE}.")
    terms: list[Term] = []
    for piece in _split(sides[1], "+"):
        if lots := _LOTS.fullmatch(piece):
            terms.append(Term((Variable(lots[1].strip("`"), LOT),)))
        elif piece != "1":
            terms += _crossed(piece, text)
    return sides[0], tuple(dict.fromkeys(terms))


def _split(text: str, mark: str) -> list[str]:
    """Split `text` at each `mark` that lies outside backticks."""
    cuts = [found.start() for found in re.finditer(rf"`[^`]*`|(\{mark})", text) if found[1]]
    spans = zip([-1, *cuts], [*cuts, len(text)], strict=True)
    return [text[start + 1 : end].strip() for start, end in spans]


def _crossed(piece: str, text: str) -> list[Term]:
    """The terms that one piece, such as `a*b` or `a:b`, expands to."""
    products = [
        [_variable(word, text) for word in _split(each, ":")] for each in _split(piece, "*")
    ]
    variables = list(itertools.chain(*products))
    if len(set(variables)) < len(variables) or len(variables) > _MOST_CROSSED:
        raise InputError(
            f"{piece!r} in the effect {text!r} must multiply different variables, and at most "
            f"{_MOST_CROSSED}. For a square, add a column that holds it."
        )
    return [
        Term(tuple(itertools.chain(*chosen)))
        for size in range(1, len(products) + 1)
        for chosen in itertools.combinations(products, size)
    ]


def _variable(word: str, text: str) -> Variable:
    found = _VARIABLE.fullmatch(word)
    if found is None:
        what = f"Cannot read {word!r} in" if word else "A term is missing from"
        raise InputError(
            f"{what} the effect {text!r}. Join terms with +. Each is a column, log(x), "
            "arrhenius(x), factor(x), a:b or (1|lot). Put a name with spaces or signs in "
            "backticks, as in log(`test volts`)."
        )
    if found[4]:
        return Variable(found[4].strip("`"))
    if found[1].lower() not in FUNCTIONS:
        raise unknown_name(f"function in the effect {text!r}:", found[1], FUNCTIONS)
    function, unit = found[1].lower(), (found[3] or "").upper()
    if unit and (function != "arrhenius" or unit not in TEMPERATURE_UNITS):
        raise InputError(
            f"Cannot read {word!r} in the effect {text!r}. Only arrhenius takes a second argument, "
            "which is the unit of the temperature: C, K or F."
        )
    return Variable(found[2].strip("`"), function, unit)
