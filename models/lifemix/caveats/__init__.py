"""The registry of warnings. Each code is one module here, which defines its `KIND`."""

import importlib
import math
import pkgutil
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import ModuleType
from typing import Any

from lifemix.caveats.base import Evidence, Kind, Scope
from lifemix.errors import Caveat

__all__ = ["Evidence", "Kind", "Scope", "codes", "from_record", "kind_of", "to_record"]


@cache
def codes() -> tuple[str, ...]:
    """Every warning code, in alphabetical order."""
    return tuple(each.name for each in pkgutil.iter_modules(__path__) if each.name != "base")


def kind_of(code: str) -> Kind:
    """The title and scope of a code. One from a later release is taken to affect every answer."""
    if code not in codes():
        return Kind(code, code.replace("_", " ").capitalize(), Scope.EVERY_ANSWER)
    kind: Kind = _module(code).KIND
    return kind


def to_record(caveat: Caveat) -> dict[str, Any]:
    """A warning with its evidence, as values that strict JSON can hold."""
    record = caveat.to_dict() | {"about": list(caveat.about)}
    return record | ({"evidence": _encoded(caveat.evidence)} if caveat.evidence else {})


def from_record(record: Mapping[str, Any]) -> Caveat:
    """The warning that `to_record` saved. Evidence that this release cannot read is left off."""
    code, evidence = record["code"], None
    if code in codes():
        try:
            evidence = _decoded(record.get("evidence"), _module(code))
        except (KeyError, TypeError, ValueError):
            evidence = None
    return Caveat(code, record["message"], tuple(record.get("about", ())), evidence)


def _module(code: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{code}")


def _encoded(value: Any) -> Any:
    """Evidence as JSON values, tagged with the names of its enums and dataclasses."""
    if hasattr(value, "tolist"):  # from NumPy
        value = value.tolist()
    if isinstance(value, Enum):
        return {"type": type(value).__name__, "member": value.name}
    if is_dataclass(value):
        own = {each.name: _encoded(getattr(value, each.name)) for each in fields(value)}
        return {"type": type(value).__name__, "fields": own}
    if isinstance(value, Mapping):
        return {"items": _encoded(list(value.items()))}
    if isinstance(value, list | tuple):
        return [_encoded(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    return value


def _decoded(value: Any, module: ModuleType) -> Any:
    """The inverse of `_encoded`. It rebuilds only the types that the warning's own module names."""
    if isinstance(value, list):
        return tuple(_decoded(item, module) for item in value)
    if not isinstance(value, dict):
        return value
    if "float" in value:
        return float(value["float"])
    if "items" in value:
        return dict(_decoded(value["items"], module))
    kind = vars(module)[value["type"]]
    if isinstance(kind, type) and issubclass(kind, Enum):
        return kind[value["member"]]
    if not (isinstance(kind, type) and is_dataclass(kind)):
        raise TypeError(f"{value['type']} is not evidence.")
    return kind(**{name: _decoded(item, module) for name, item in dict(value["fields"]).items()})
