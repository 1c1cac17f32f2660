"""Fit a model, and what can be done with the fit."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lifemix.api.fit_plots import PlottedResult
from lifemix.api.fit_predictions import PredictingResult
from lifemix.api.inputs import (
    EffectTexts,
    Families,
    ModelLike,
    auto_settings,
    effect_columns,
    is_auto,
    read_families,
    read_inputs,
    read_rows,
)
from lifemix.api.options import Names, read_options
from lifemix.errors import InputError
from lifemix.fitting.requirements import checked
from lifemix.inference.contract import Progress
from lifemix.inference.methods import method_name
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.report.terminal.fit import fit_text
from lifemix.report.terminal.layout import with_warnings
from lifemix.results.result import Result

if TYPE_CHECKING:
    from lifemix.comparison import Ranking

PathLike = str | os.PathLike[str]


class Fit(PlottedResult, PredictingResult):
    """A fitted model. `summary()`, `to_dict()` and `idata` hold the numbers; print it to read."""

    @classmethod
    def of(cls, result: Result, **changes: Any) -> Fit:
        return cls(**{each.name: getattr(result, each.name) for each in fields(result)} | changes)

    def __repr__(self) -> str:
        return with_warnings(fit_text(self), self.warnings)

    def _repr_html_(self) -> str:
        from lifemix.report.page.html import render_summary

        return render_summary(self)

    def report(
        self,
        path: PathLike | None = None,
        *,
        overwrite: bool = False,
        answers: Mapping[str, Any] | None = None,
    ) -> str:
        """One self-contained HTML page, written to `path` if given. It fits a few rival models."""
        from lifemix.report.page.html import render_report

        if path is not None and os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or pass overwrite=True.")
        page = render_report(self, self._rivals(), answers)
        if path is not None:
            Path(path).write_text(page, encoding="utf-8")
        return page

    def save(
        self,
        directory: PathLike,
        *,
        overwrite: bool = False,
        report: bool = False,
        answers: Mapping[str, Any] | None = None,
    ) -> Path:
        """Write all that `load` needs. `report=True` adds report.html and the plots."""
        from lifemix import storage

        extras: dict[str, str | bytes] = {}
        if report:
            from lifemix.report.page.html import report_files

            storage.check_free(directory, overwrite)
            extras = report_files(self, self._rivals(), answers)
        return storage.save(self, directory, overwrite=overwrite, extras=extras)

    def _rivals(self) -> Ranking | None:
        """After `auto` the comparison is already at hand."""
        from lifemix.comparison import rivals

        return None if self.ranking else rivals(self)


def fit(
    data: Any = None,
    model: ModelLike | None = None,
    method: str = "nuts",
    *,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    shared: Iterable[str] = (),
    prior_set: str | None = None,
    effects: EffectTexts = (),
    given: Mapping[str, Any] | None = None,
    families: Families = (),
    losses: Names = (),
    quantities: Names = (),
    intervals: Names = (),
    level: float = 0.95,
    seed: int | None = None,
    draws: int | None = None,
    engine: str = "compiled",
    chains: int | None = None,
    target_accept: float | None = None,
    resampling: bool = True,
    bootstrap: int = 1000,
    ks_bootstrap: bool = False,
    progress: Progress | None = None,
    **data_options: Any,
) -> Fit:
    """Fit `model` to `data`, which is anything that `read` takes, with `read`'s options.

    `model` is a `Model`, a formula, a paper's name or a TOML file; the default is one Weibull for
    each label, or two without labels. `priors`, `fixed` and `shared` override the model's own, and
    `prior_set` chooses among a paper's priors. `method` is nuts, metropolis, exact, mle, lindley or
    tierney_kadane. The model "auto" compares a short list, and gives the recommended fit.

    `effects` are such as "life ~ log(load)", and `given` is the use condition for the report and
    for `quantities`, such as "reliability(8)". `engine="pymc"` samples with `pm.sample`.
    Without a `seed` a new one is drawn, and the fit shows it.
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
        quantities=quantities,
        engine=engine,
        chains=chains,
        target_accept=target_accept,
        resampling=resampling,
        progress=progress,
    )
    options = replace(options, given=given) if given else options
    settings: dict[str, Any] = {"priors": priors, "fixed": fixed, "shared": shared}
    settings |= {"prior_set": prior_set, "effects": effects, "families": families}
    if is_auto(model):
        from lifemix.comparison.auto import fit_auto

        prepare = auto_settings(**settings)
        rows = read_rows(data, data_options, effect_columns(effects))
        if prepare:  # a mistake in an effect or a condition is found before the long comparison
            checked(*match(prepare(Model("weibull")), rows), options, method)
        return Fit.of(fit_auto(rows, options, method, prepare, read_families(families)))
    rows, chosen = read_inputs(data, data_options, model, **settings)
    options.progress("Fitting", None)
    from lifemix.fitting.pipeline import run

    return Fit.of(run(chosen, rows, options, method))


def from_idata(
    idata: Any,
    model: ModelLike,
    data: Any,
    *,
    given: Mapping[str, Any] | None = None,
    losses: Names = (),
    quantities: Names = (),
    level: float = 0.95,
    seed: int = 0,
    progress: Progress | None = None,
    **data_options: Any,
) -> Fit:
    """Anyone's posterior draws of `model` on `data`, relabelled and checked like a fit of ours.

    The posterior group needs a variable for each free parameter, as from `model.to_pymc(data)`.
    """
    options = read_options(
        losses=losses, quantities=quantities, level=level, seed=seed, progress=progress
    )
    options = replace(options, given=given) if given else options
    rows, chosen = read_inputs(data, data_options, model)
    from lifemix.fitting.pipeline import adopt

    return Fit.of(adopt(idata, chosen, rows, options))


def load(directory: PathLike, families: Families = ()) -> Fit:
    """The fit that `Fit.save` or `lifemix fit --out` wrote. `families` are any of your own."""
    from lifemix import storage

    return Fit.of(storage.load(directory, read_families(families)))


def predict(fit: Fit | PathLike, *, families: Families = (), **questions: Any) -> dict[str, Any]:
    """`Fit.predict`, for a fit or for the folder that holds one."""
    return (fit if isinstance(fit, Fit) else load(fit, families)).predict(**questions)
