"""The methods by name. Each is one module of this package, with a function `infer`."""

import importlib
from types import ModuleType

from lifemix.errors import unknown_name

METHODS = ("nuts", "metropolis", "exact", "mle", "lindley", "tierney_kadane")


def method_name(name: str) -> str:
    spelling = str(name).strip().lower().replace("-", "_")
    if spelling not in METHODS:
        raise unknown_name("method", str(name), METHODS)
    return spelling


def method_module(name: str) -> ModuleType:
    return importlib.import_module(f"lifemix.inference.{method_name(name)}")
