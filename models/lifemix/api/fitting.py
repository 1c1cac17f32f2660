"""Fit a model, and what can be done with the fit."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lifemix.api.models import ModelLike, read_model
from lifemix.api.options import Names, read_method, read_options
from lifemix.inference.result import Progress
from lifemix.model.matching import default_model
from lifemix.report.terminal.fit import fit_text
from lifemix.report.terminal.layout import with_warnings
from lifemix.results.result import Result
from lifemix.rows.read import read

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PathLike = str | os.PathLike[str]


class Fit(Result):
    """A fitted model. `summary()`, `to_dict()` and `idata` hold the numbers; print it to read."""

    @classmethod
    def of(cls, result: Result, **changes: Any) -> Fit:
        return cls(**{each.name: getattr(result, each.name) for each in fields(result)} | changes)

    def __str__(self) -> str:
        return with_warnings(fit_text(self), self.warnings)

    def __repr__(self) -> str:
        return str(self)

    def predict(self, **questions: Any) -> dict[str, Any]:
        from lifemix.results.prediction import predict

        return predict(self, **questions)

    def save(self, directory: PathLike, *, overwrite: bool = False, report: bool = False) -> Path:
        from lifemix.results import storage

        storage.save(self, directory, overwrite=overwrite)
        return Path(directory)


def fit(
    data: Any,
    model: ModelLike | None = None,
    method: str = "nuts",
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    shared: Iterable[str] = (),
    prior_set: str | None = None,
    losses: Names = (),
    intervals: Names = (),
    level: float = 0.95,
    seed: int | None = None,
    draws: int | None = None,
    bootstrap: int = 1000,
    ks_bootstrap: bool = False,
    progress: Progress | None = None,
    **data_options: Any,
) -> Fit:
    """Fit `model` to `data`, which is anything that `read` takes, with `read`'s options.

    `model` is a `Model`, a formula, a paper's name or a TOML file; the default is one Weibull for
    each label, or two without labels. `priors`, `fixed` and `shared` override the model's own, and
    `prior_set` chooses among a paper's priors. `method` is nuts, metropolis, exact, mle, lindley or
    tierney_kadane. Without a `seed` a new one is drawn, and the fit shows it.
    """
    method = read_method(method)
    options = read_options(
        method,
        losses=losses,
        intervals=intervals,
        level=level,
        seed=seed,
        draws=draws,
        bootstrap=bootstrap,
        ks_bootstrap=ks_bootstrap,
        progress=progress,
    )
    rows = read(data, **data_options)
    chosen = read_model(
        default_model(rows) if model is None else model,
        priors=priors,
        fixed=fixed,
        shared=shared,
        prior_set=prior_set,
    )
    from lifemix.results.fitting import run

    return Fit.of(run(chosen, rows, options, method))


def load(directory: PathLike) -> Fit:
    """The fit that `Fit.save` or `lifemix fit --out` wrote."""
    from lifemix.results import storage

    return Fit.of(storage.load(directory))


def predict(fit: Fit | PathLike, **questions: Any) -> dict[str, Any]:
    """`Fit.predict`, for a fit or for the folder that holds one."""
    return (fit if isinstance(fit, Fit) else load(fit)).predict(**questions)
