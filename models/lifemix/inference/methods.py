"""The methods by name. Each is one module of this package, with a function `infer`."""

import importlib
from types import ModuleType

from lifemix.errors import unknown_name

METHODS = ("nuts", "metropolis", "exact", "mle", "lindley", "tierney_kadane")
SAMPLERS = ("nuts", "metropolis")
APPROXIMATIONS = ("lindley", "tierney_kadane")
MOST_EXACT_UNKNOWNS = 3  # a grid in four dimensions would need tens of millions of nodes
MLE_INTERVALS = ("wald", "profile", "boot_p", "boot_t")
POSTERIOR_INTERVALS = ("hdi", "eti")


def method_name(name: str) -> str:
    """The standard spelling of a method's name. Raises `InputError` for an unknown one."""
    spelling = str(name).strip().lower().replace("-", "_")
    if spelling not in METHODS:
        raise unknown_name("method", str(name), METHODS)
    return spelling


def method_module(name: str) -> ModuleType:
    return importlib.import_module(f"lifemix.inference.{method_name(name)}")


def intervals_of(method: str) -> tuple[str, ...]:
    """The kinds of interval that a method can give."""
    if method in APPROXIMATIONS:
        return ()
    return MLE_INTERVALS if method == "mle" else POSTERIOR_INTERVALS
