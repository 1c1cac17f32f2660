"""Bayesian mixtures of lifetime distributions under censoring.

>>> import lifemix as lm
>>> fit = lm.fit("windshield", "auto", seed=1)
>>> fit.predict(b_life=10)
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from lifemix.version import __version__

if TYPE_CHECKING:
    from lifemix import families, papers
    from lifemix.api.comparing import compare, side_by_side
    from lifemix.api.distributions import describe, distribution, simulate
    from lifemix.api.fitted import Fit
    from lifemix.api.fitting import fit, from_idata, load, predict
    from lifemix.api.planning import Plan, plan
    from lifemix.api.priors import prior_predictive
    from lifemix.api.studies import load_study, run_study
    from lifemix.errors import Caveat, InputError, NoEstimateError
    from lifemix.families import Family, Parameter
    from lifemix.inference.own_loss import Loss
    from lifemix.model.spec import Model
    from lifemix.reading.read import read, readings
    from lifemix.report import plots
    from lifemix.rows.datasets import datasets
    from lifemix.rows.schemes import Scheme
    from lifemix.rows.table import Data
    from lifemix.rows.write import to_csv

__all__ = [
    "Caveat",
    "Data",
    "Family",
    "Fit",
    "InputError",
    "Loss",
    "Model",
    "NoEstimateError",
    "Parameter",
    "Plan",
    "Scheme",
    "__version__",
    "compare",
    "datasets",
    "describe",
    "distribution",
    "families",
    "fit",
    "from_idata",
    "load",
    "load_study",
    "papers",
    "plan",
    "plots",
    "predict",
    "prior_predictive",
    "read",
    "readings",
    "run_study",
    "side_by_side",
    "simulate",
    "to_csv",
]

# Each name is imported on first use, so that `lifemix --help` does not wait for the rest.
_HOMES = {
    "api.comparing": ("compare", "side_by_side"),
    "api.fitted": ("Fit",),
    "api.fitting": ("fit", "from_idata", "load", "predict"),
    "api.distributions": ("describe", "distribution", "simulate"),
    "api.planning": ("Plan", "plan"),
    "api.priors": ("prior_predictive",),
    "api.studies": ("load_study", "run_study"),
    "errors": ("Caveat", "InputError", "NoEstimateError"),
    "families": ("Family", "Parameter"),
    "inference.own_loss": ("Loss",),
    "model.spec": ("Model",),
    "rows.datasets": ("datasets",),
    "reading.read": ("read", "readings"),
    "rows.schemes": ("Scheme",),
    "rows.table": ("Data",),
    "rows.write": ("to_csv",),
}
_SUBPACKAGES = {"families": "families", "papers": "papers", "plots": "report.plots"}
_CATALOGUES = {"lifemix.families": "FAMILIES", "lifemix.papers": "PAPERS"}


class _Catalogue(ModuleType):
    """A subpackage that lists its members when called: `lm.families()`, like `lm.datasets()`."""

    def __call__(self) -> list[Any]:
        return list(getattr(self, _CATALOGUES[self.__name__]).values())


class _Package(ModuleType):
    """The type of the `lifemix` module, which imports each public name on first use."""

    def __getattr__(self, name: str) -> Any:
        if name in _SUBPACKAGES:
            return importlib.import_module(f"lifemix.{_SUBPACKAGES[name]}")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"lifemix.{home}"), name)
        raise AttributeError(f"module 'lifemix' has no attribute {name!r}", name=name, obj=self)

    def __setattr__(self, name: str, value: object) -> None:
        # Any import of a subpackage passes through here, so this is where it is made callable.
        if isinstance(value, ModuleType) and value.__name__ in _CATALOGUES:
            value.__class__ = _Catalogue
        super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return __all__


sys.modules[__name__].__class__ = _Package
