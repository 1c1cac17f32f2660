"""Models, distributions and likelihoods for PyMC, and sampling by it."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lifemix.pymc.builder import data_values
    from lifemix.pymc.distribution import Lifetime
    from lifemix.pymc.likelihood import log_likelihood

__all__ = ["Lifetime", "data_values", "log_likelihood"]

_HOMES = {"Lifetime": "distribution", "data_values": "builder", "log_likelihood": "likelihood"}


def __getattr__(name: str) -> Any:
    """Import a public name at first use, so that `lifemix.pymc.draws` loads without PyMC."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
