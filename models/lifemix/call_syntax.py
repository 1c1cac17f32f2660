"""Parse text such as `gamma(2, 3)` or `type1(n=30, T=4)` without evaluating it."""

import math
import re
from dataclasses import dataclass

from lifemix.errors import InputError
from lifemix.validation import number_or_nan

_CALL = re.compile(r"([A-Za-z_][\w-]*)\s*(?:\((.*)\))?", re.DOTALL)
_COMMA_OUTSIDE_BRACKETS = re.compile(r"\[[^\[\]]*\]|(,)")
_LONGEST_LIST = 1_000_000  # so that a mistyped `value*count` cannot fill the memory

Argument = float | tuple[float, ...]


@dataclass(frozen=True)
class Call:
    """A parsed call: its name and its arguments, which are numbers or lists of numbers."""

    text: str
    name: str
    positional: tuple[Argument, ...]
    keywords: dict[str, Argument]

    def bind(self, *names: str) -> dict[str, Argument]:
        """Match the arguments to `names`, by position or keyword in any case."""
        usage = f"Write it as {self.name}({', '.join(names)})" if names else f"Write {self.name}"
        bound = dict(zip(names, self.positional, strict=False))
        spelling = {name.lower(): name for name in names}
        for keyword, value in self.keywords.items():
            name = spelling.get(keyword.lower())
            if name is None or name in bound:
                raise InputError(f"{self.text!r} has an unexpected argument {keyword!r}. {usage}.")
            bound[name] = value
        if len(self.positional) > len(names) or len(bound) < len(names):
            raise InputError(f"{self.text!r} has the wrong number of arguments. {usage}.")
        return {name: bound[name] for name in names}

    def numbers(self, *names: str) -> tuple[float, ...]:
        """The arguments in the order of `names`, none of which may be a list."""
        values = self.bind(*names).values()
        numbers = tuple(value for value in values if isinstance(value, float))
        if len(numbers) < len(values):
            raise InputError(f"{self.text!r} takes plain numbers. Remove the square brackets.")
        return numbers


def parse_call(text: str, example: str) -> Call:
    """Split `name(1, key=2, list=[3, 4])`. `example` is shown when the text has another form."""
    match = _CALL.fullmatch(text.strip()) if isinstance(text, str) else None
    if match is None:
        raise InputError(f"Cannot read {text!r}. Write it like {example}.")
    inside = (match[2] or "").strip()
    cuts = [found.start() for found in _COMMA_OUTSIDE_BRACKETS.finditer(inside) if found[1]]
    spans = zip([-1, *cuts], [*cuts, len(inside)], strict=True)
    positional: list[Argument] = []
    keywords: dict[str, Argument] = {}
    for piece in [inside[start + 1 : end] for start, end in spans] if inside else []:
        keyword, equals, value = (part.strip() for part in piece.rpartition("="))
        argument = _argument(value, text, example)
        if keyword in keywords or (keywords and not equals):
            raise InputError(f"{text!r} repeats or misplaces an argument. Write it like {example}.")
        if equals:
            keywords[keyword] = argument
        else:
            positional.append(argument)
    return Call(text, match[1].lower().replace("-", "_"), tuple(positional), keywords)


def _argument(value: str, text: str, example: str) -> Argument:
    """A number or a list. In a list `0*18` is 18 zeros, as in papers on progressive censoring."""
    if not (value.startswith("[") and value.endswith("]")):
        return _number(value, text, example)
    items = value[1:-1].split(",") if value[1:-1].strip() else []
    numbers: list[float] = []
    for item in items:
        word, star, times = item.partition("*")
        count = _number(times, text, example) if star else 1
        if count % 1 or not 0 <= count <= _LONGEST_LIST - len(numbers):
            raise InputError(
                f"Cannot repeat {item.strip()!r} in {text!r}. Write value*count, with a whole "
                f"count, for a list of at most {_LONGEST_LIST:,} numbers."
            )
        numbers += [_number(word, text, example)] * int(count)
    return tuple(numbers)


def _number(word: str, text: str, example: str) -> float:
    if not math.isfinite(number := number_or_nan(word)):
        raise InputError(
            f"{word.strip()!r} in {text!r} is not a finite number. Write it like {example}."
        )
    return number
