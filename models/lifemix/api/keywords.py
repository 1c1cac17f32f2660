"""Make a call show the keywords that it passes on to another, for help and tab completion."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from lifemix.errors import InputError, unknown_name
from lifemix.reading.read import read

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")

# Options of the command whose keywords are spelt otherwise.
_KEYWORDS = {
    "prior": "priors",
    "fix": "fixed",
    "share": "shared",
    "loss": "losses",
    "interval": "intervals",
    "model": "models",
    "effect": "effects",
    "quantity": "quantities",
    "family": "families",
}


def with_reading_options(call: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Show the keywords of `read` in place of `**data_options`, and refuse any others by name."""

    @functools.wraps(call)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
        for name in keywords:
            if name not in known and _KEYWORDS.get(name) in known:
                raise InputError(f"In Python, --{name} is the keyword `{_KEYWORDS[name]}`.")
            if name not in known:
                raise unknown_name("keyword", name, known)
        return call(*arguments, **keywords)

    show_keywords(checked, read, "The options of `read`, which say how to read the data.")
    known = inspect.signature(checked).parameters
    return checked


def show_keywords(call: Any, source: Callable[..., object], description: str) -> None:
    """Put the keywords of `source` in the signature and docstring of `call`, for its `**name`."""
    signature = inspect.signature(call)
    *own, gathered = signature.parameters.values()
    passed_on = {
        name: parameter
        for name, parameter in inspect.signature(source).parameters.items()
        if parameter.kind == parameter.KEYWORD_ONLY and name not in signature.parameters
    }
    call.__signature__ = signature.replace(parameters=[*own, *passed_on.values()])
    listed = textwrap.fill(f"They are {', '.join(passed_on)}.", 88, subsequent_indent="    ")
    entry = f"**{gathered.name}\n    {description}\n    {listed}"
    before, *after = inspect.cleandoc(call.__doc__ or "").split("\n\nReturns\n", 1)
    call.__doc__ = "\n\nReturns\n".join([f"{before}\n{entry}", *after])
