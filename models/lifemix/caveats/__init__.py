"""The registry of warnings. Each code is one module here, which defines its `KIND`."""

import importlib
import pkgutil
from functools import cache

from lifemix.caveats.base import Evidence, Kind, Scope

__all__ = ["Evidence", "Kind", "Scope", "codes", "kind_of"]


@cache
def codes() -> tuple[str, ...]:
    """Every warning code, in alphabetical order."""
    return tuple(each.name for each in pkgutil.iter_modules(__path__) if each.name != "base")


def kind_of(code: str) -> Kind:
    """A code from a later release is unknown here, so it is taken to doubt every answer."""
    if code not in codes():
        return Kind(code, code.replace("_", " ").capitalize(), Scope.EVERY_ANSWER)
    kind: Kind = importlib.import_module(f"{__name__}.{code}").KIND
    return kind
