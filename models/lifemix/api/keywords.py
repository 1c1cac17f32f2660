"""Make a call that passes keywords on to `read` show them, and refuse any others by name."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import ParamSpec, TypeVar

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
    """Put the keywords of `read` in place of `**data_options`, for help and tab completion."""
    signature = inspect.signature(call)
    own = {name: p for name, p in signature.parameters.items() if p.kind != p.VAR_KEYWORD}
    passed_on = {
        name: parameter
        for name, parameter in inspect.signature(read).parameters.items()
        if parameter.kind == parameter.KEYWORD_ONLY and name not in own
    }
    known = own | passed_on

    @functools.wraps(call)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Returned:
        for name in keywords:
            if name not in known and _KEYWORDS.get(name) in known:
                raise InputError(f"In Python, --{name} is the keyword `{_KEYWORDS[name]}`.")
            if name not in known:
                raise unknown_name("keyword", name, known)
        return call(*arguments, **keywords)

    checked.__signature__ = signature.replace(parameters=list(known.values()))  # type: ignore[attr-defined]
    listed = textwrap.fill(f"They are {', '.join(passed_on)}.", 88, subsequent_indent="    ")
    entry = (
        f"**data_options\n    The options of `read`, which say how to read the data.\n    {listed}"
    )
    sections = inspect.cleandoc(call.__doc__ or "").split("\n\nReturns\n", 1)
    checked.__doc__ = "\n\nReturns\n".join([f"{sections[0]}\n{entry}", *sections[1:]])
    return checked
