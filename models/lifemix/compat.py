"""What differs between ArviZ 0.x with PyMC 5, and ArviZ 1.x with PyMC 6."""

import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from importlib.metadata import version
from typing import Any


def arviz_container(groups: Mapping[str, Any]) -> Any:
    """Named xarray data sets, in the container that the installed ArviZ works on."""
    if not version("arviz").startswith("0."):
        import xarray as xr

        return xr.DataTree.from_dict(groups)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # it announces version 1 on import
        import arviz as az

    return az.InferenceData(**groups)


def quick_backend() -> AbstractContextManager[Any]:
    """A context in which PyTensor 2 uses Numba if it has no C compiler.

    It would otherwise interpret the graph. PyTensor 3 turns to Numba by itself.
    """
    import pytensor

    config = pytensor.config
    lacks_c = version("pytensor").startswith("2.") and not config.cxx and config.mode == "Mode"
    flags: AbstractContextManager[Any] = config.change_flags(
        mode="NUMBA" if lacks_c else config.mode
    )
    return flags


def variable_name(name: str) -> str:
    """A name that PyMC and ArviZ accept. They take a slash, as in km/h, for a path separator."""
    return name.replace("/", "\N{DIVISION SLASH}")
