"""Fit a model, and what can be done with the fit."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import lifemix
from lifemix.api.inputs import ModelLike, read_inputs
from lifemix.api.options import Names, read_options
from lifemix.errors import InputError
from lifemix.inference.contract import Progress
from lifemix.inference.methods import method_name
from lifemix.model.formula import FamilyLike
from lifemix.report.terminal.fit import fit_text
from lifemix.report.terminal.layout import with_warnings
from lifemix.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PathLike = str | os.PathLike[str]


class Fit(Result):
    """A fitted model. `summary()`, `to_dict()` and `idata` hold the numbers; print it to read."""

    @classmethod
    def of(cls, result: Result, **changes: Any) -> Fit:
        return cls(**{each.name: getattr(result, each.name) for each in fields(result)} | changes)

    def __repr__(self) -> str:
        return with_warnings(fit_text(self), self.warnings)

    def _repr_html_(self) -> str:
        from lifemix.report.page.html import render_summary

        return render_summary(self)

    def predict(self, **questions: Any) -> dict[str, Any]:
        """Answers with their uncertainty. Each question takes a number, a list or "1,5,10".

        For new units: `reliability`, `hazard`, `b_life`, `return_level`, `mean_residual_life`,
        `burn_in`, and `order` with `of`. For the units in the data: `failures_within`, `remaining`
        and `membership=True`. `level` overrides the fit's.
        """
        from lifemix.results.prediction import predict

        return predict(self, **questions)

    def report(self, path: PathLike | None = None, *, overwrite: bool = False) -> str:
        """One self-contained HTML page, written to `path` if given. It fits a few rival models."""
        from lifemix.report.page.html import render_report
        from lifemix.results.compare import rivals

        if path is not None and os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or pass overwrite=True.")
        page = render_report(self, rivals(self))
        if path is not None:
            Path(path).write_text(page, encoding="utf-8")
        return page

    def save(self, directory: PathLike, *, overwrite: bool = False, report: bool = False) -> Path:
        """Write all that `load` needs. `report=True` adds report.html and the plots."""
        from lifemix.results import storage

        extras: dict[str, str | bytes] = {}
        if report:
            storage.check_free(directory, overwrite)
            extras = {"report.html": self.report(), **lifemix.plots.png_files(self)}
        return storage.save(self, directory, overwrite=overwrite, extras=extras)

    def plot_survival(self, ax: Axes | None = None) -> Axes:
        """The fitted survival curve with its band and components, over the data's own."""
        return lifemix.plots.plot_survival(self, ax)

    def plot_probability(self, ax: Axes | None = None) -> Axes:
        """The data and the fit on Weibull probability paper."""
        return lifemix.plots.plot_probability(self, ax)

    def plot_hazard(self, ax: Axes | None = None) -> Axes:
        """The fitted hazard with its band and components."""
        return lifemix.plots.plot_hazard(self, ax)

    def plot_density(self, ax: Axes | None = None) -> Axes:
        """The fitted density with its band and components."""
        return lifemix.plots.plot_density(self, ax)

    def plot_trace(self, ax: Axes | None = None, parameter: str | None = None) -> Any:
        """The chains of one parameter, or a grid of them all."""
        return lifemix.plots.plot_trace(self, ax, parameter)

    def plot_posterior(self, ax: Axes | None = None, parameter: str | None = None) -> Any:
        """The distribution of one parameter's draws, or a grid of them all."""
        return lifemix.plots.plot_posterior(self, ax, parameter)


def fit(
    data: Any = None,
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
    method = method_name(method)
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
    rows, chosen = read_inputs(
        data, data_options, model, priors=priors, fixed=fixed, shared=shared, prior_set=prior_set
    )
    options.progress("Fitting", None)
    from lifemix.results.pipeline import run

    return Fit.of(run(chosen, rows, options, method))


def load(directory: PathLike, families: Iterable[FamilyLike] = ()) -> Fit:
    """The fit that `Fit.save` or `lifemix fit --out` wrote. `families` are any of your own."""
    from lifemix.results import storage

    return Fit.of(storage.load(directory, families))


def predict(fit: Fit | PathLike, **questions: Any) -> dict[str, Any]:
    """`Fit.predict`, for a fit or for the folder that holds one."""
    return (fit if isinstance(fit, Fit) else load(fit)).predict(**questions)
