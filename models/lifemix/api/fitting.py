"""Fit a model, and what can be done with the fit."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from functools import cached_property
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
from lifemix.api.keywords import with_reading_options
from lifemix.api.options import Losses, Names, names, read_options
from lifemix.errors import Caveat, InputError
from lifemix.fitting.requirements import checked
from lifemix.inference.contract import Progress
from lifemix.inference.methods import method_name
from lifemix.model.matching import match
from lifemix.model.spec import Model
from lifemix.report.terminal.fit import fit_text
from lifemix.report.terminal.layout import blocks, with_warnings
from lifemix.results.result import Result

if TYPE_CHECKING:
    from lifemix.comparison import Ranking
    from lifemix.prediction.answers import Prediction

PathLike = str | os.PathLike[str]


class Fit(PlottedResult, PredictingResult):
    """A fitted model, as `fit`, `from_idata` and `load` return it. Print it to read it.

    Attributes
    ----------
    model : Model
        The model, with the priors that were used.
    data : Data
        The rows that it was fitted to.
    parameters : dict
        For each parameter, its `estimate`, `sd`, `intervals`, `losses` and diagnostics.
    warnings : tuple of Caveat
        Every reason to doubt the result. Scripts should read this, because none is raised.
    idata : InferenceData or DataTree
        The draws, the log-likelihood and the predictive groups, for ArviZ.
    """

    @classmethod
    def of(cls, result: Result, **changes: Any) -> Fit:
        return cls(**{each.name: getattr(result, each.name) for each in fields(result)} | changes)

    def __repr__(self) -> str:
        asked = self.requirements
        warnings = [Caveat(**each) for each in asked["warnings"]] if asked else []
        return with_warnings(self.as_text(), warnings or self.warnings)

    def as_text(self) -> str:
        """The estimates and the answers to any requirements, as printed, without the warnings."""
        if self.requirements is None:
            return fit_text(self)
        from lifemix.report.terminal.prediction import requirements_text

        return blocks(fit_text(self), requirements_text(self.requirements))

    def _repr_html_(self) -> str:
        from lifemix.report.page.html import render_summary

        return render_summary(self)

    def report(
        self,
        path: PathLike | None = None,
        *,
        overwrite: bool = False,
        answers: Prediction | None = None,
    ) -> str:
        """Make the report, which is one self-contained HTML page.

        It also fits a few other models, to show whether one of them predicts better.

        Parameters
        ----------
        path : str or path, optional
            The file to write.
        overwrite : bool, default False
            Whether to replace a file of that name.
        answers : dict, optional
            What `predict` returned. Those questions then lead the page.

        Returns
        -------
        str
            The page.

        Examples
        --------
        >>> import lifemix as lm
        >>> page = lm.fit("floyd_river", "lognormal", "mle").report("floods.html")
        """
        from lifemix.report.page.html import render_report

        if path is not None and os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or pass overwrite=True.")
        page = render_report(self, self._comparison, self._leading(answers))
        if path is not None:
            Path(path).write_text(page, encoding="utf-8")
        return page

    def save(
        self,
        directory: PathLike,
        *,
        overwrite: bool = False,
        report: bool = False,
        answers: Prediction | None = None,
    ) -> Path:
        """Save the fit in a folder, from which `load` reads it back.

        Parameters
        ----------
        directory : str or path
            The folder, which is made if need be.
        overwrite : bool, default False
            Whether to replace a fit that is already there.
        report : bool, default False
            Whether to add ``report.html`` and the plots.
        answers : dict, optional
            What `predict` returned, to lead the report.

        Returns
        -------
        pathlib.Path
            The folder.

        Examples
        --------
        >>> import lifemix as lm
        >>> lm.fit("aarset", "weibull", "mle").save("devices").name
        'devices'
        """
        from lifemix import storage

        extras: dict[str, str | bytes] = {}
        if report:
            from lifemix.report.page.html import report_files

            storage.check_free(directory, overwrite)
            extras = report_files(self, self._comparison, self._leading(answers))
        return storage.save(self, directory, overwrite=overwrite, extras=extras)

    def _leading(self, answers: Prediction | None) -> Prediction | None:
        """The answers with which the report opens."""
        if answers is not None and not hasattr(answers, "by_question"):
            raise InputError("answers takes what predict returned, and not a copy of it as a dict.")
        return answers or self.requirements

    @cached_property
    def _comparison(self) -> Ranking | None:
        """For the report. `auto` has made its own, and without failures none could be made."""
        from lifemix.comparison import compare_with_fit

        return None if self.ranking or not self.data.failed else compare_with_fit(self)


@with_reading_options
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
    losses: Losses = (),
    quantities: Names = (),
    require: Names = (),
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
    """Fit a lifetime model to censored data, and check the fit.

    Parameters
    ----------
    data : str, path, DataFrame, dict, list or Data
        Anything that `read` takes, such as a file or the name of a bundled data set.
    model : str, path or Model, optional
        A formula such as ``"weibull+lognormal"``, a paper's name, a TOML file or a `Model`.
        ``"auto"`` compares a short list of models and fits the recommended one. The default is
        one Weibull for each labelled failure mode, or two if there are no labels.
    method : str, default "nuts"
        ``"nuts"``, ``"metropolis"``, ``"exact"``, ``"mle"``, ``"lindley"`` or
        ``"tierney_kadane"``.
    priors : dict, optional
        Priors by parameter name, as text such as ``"gamma(2,3)"`` or as a PyMC ``.dist()``.
        A parameter without one gets a default that is scaled to the data.
    fixed : dict, optional
        Known values by parameter name.
    shared : list of str, optional
        Parameters that all components have in common, such as ``"shape"``.
    prior_set : str, optional
        For a paper's model, which of its sets of priors to use.
    effects : str or list of str, optional
        How columns of the data act on life, a weight or a shape, as in ``"life ~ log(load)"``.
    families : list, optional
        Families of your own: classes, instances, or the Python files that define them.
    given : dict, optional
        With effects, the use condition for `quantities` and the report, as in ``{"load": 5}``.
    losses : str, Loss or list, optional
        Loss functions whose Bayes estimates are wanted: ``"se"``, ``"linex(q)"``, ``"ge(h)"``,
        ``"precautionary"``, ``"weighted_balance"``, or a `Loss` of your own.
    quantities : str or list of str, optional
        Functions of the parameters to estimate like a parameter: ``"reliability(t)"``,
        ``"hazard(t)"``, ``"b_life(p)"`` or ``"mean_life"``.
    require : str or list of str, optional
        Requirements such as ``"b_life(10)>2000"``. The probability that each is met is printed,
        leads the report, and is kept in ``fit.requirements``.
    level : float, default 0.95
        The probability of the intervals.
    intervals : str or list of str, optional
        For ``"mle"``: ``"wald"`` (the default), ``"profile"``, ``"boot_p"`` or ``"boot_t"``.
    seed : int, optional
        Makes the result repeatable. Without one, a new seed is drawn and kept in the result.
    draws : int, optional
        The draws in each chain. By default the chains run until they converge.
    engine : str, default "compiled"
        ``"pymc"`` samples with ``pm.sample`` in place of lifemix's own compiled code.
    chains : int, optional
        The number of chains, 4 by default.
    target_accept : float, optional
        The acceptance rate to which NUTS tunes its step size.
    resampling : bool, default True
        Whether importance resampling may take over from chains that mix badly. If False, NUTS or
        Metropolis alone makes the draws.
    bootstrap : int, default 1000
        The number of bootstrap samples, where a bootstrap is asked for.
    ks_bootstrap : bool, default False
        Whether to give the Kolmogorov–Smirnov distance a bootstrap p-value.
    progress : callable, optional
        Called with the name of each step and the share of it done, which may be None.

    Returns
    -------
    Fit
        The estimates and warnings, with methods to predict, plot and save.

    Raises
    ------
    InputError
        If the data, the model or an option cannot be used. The message names the remedy.
    NoEstimateError
        If the input is sound, but these data give no estimate by this method.

    Examples
    --------
    >>> import lifemix as lm
    >>> fit = lm.fit("windshield", "weibull", seed=1)
    >>> round(fit.parameters["shape"].estimate, 1)
    2.4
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
    required = names(require, "--require")
    # A requirement needs the use condition, as a quantity does.
    early = replace(options, quantities=(*options.quantities, *map(_quantity_of, required)))
    if is_auto(model):
        from lifemix.comparison.auto import fit_auto

        prepare = auto_settings(**settings)
        rows = read_rows(data, data_options, effect_columns(effects))
        if prepare:  # a mistake in an effect or a condition is found before the long comparison
            checked(*match(prepare(Model("weibull")), rows), early, method)
        return _judged(fit_auto(rows, options, method, prepare, read_families(families)), required)
    rows, chosen = read_inputs(data, data_options, model, **settings)
    if required:
        checked(*match(chosen, rows), early, method)
    options.progress("Fitting", None)
    from lifemix.fitting.pipeline import run

    return _judged(run(chosen, rows, options, method), required)


def _quantity_of(requirement: str) -> str:
    from lifemix.inference.quantities import parse_requirement

    return parse_requirement(requirement).quantity.text


def _judged(result: Result, required: tuple[str, ...]) -> Fit:
    fitted = Fit.of(result)
    return Fit.of(result, requirements=fitted.predict(require=required)) if required else fitted


@with_reading_options
def from_idata(
    idata: Any,
    model: ModelLike,
    data: Any,
    *,
    given: Mapping[str, Any] | None = None,
    losses: Losses = (),
    quantities: Names = (),
    level: float = 0.95,
    seed: int = 0,
    progress: Progress | None = None,
    **data_options: Any,
) -> Fit:
    """Turn posterior draws that you made yourself into a `Fit`.

    The components are relabelled and the fit is checked, as after `fit`.

    Parameters
    ----------
    idata : InferenceData or DataTree
        Its posterior group needs a variable for each free parameter, under lifemix's name.
    model : str, path or Model
        The model that the draws are of.
    data : str, path, DataFrame, dict, list or Data
        The data that they were fitted to.
    given : dict, optional
        With effects, the use condition for `quantities` and the report, as in ``{"load": 5}``.
    losses : str, Loss or list, optional
        Loss functions whose Bayes estimates are wanted: ``"se"``, ``"linex(q)"``, ``"ge(h)"``,
        ``"precautionary"``, ``"weighted_balance"``, or a `Loss` of your own.
    quantities : str or list of str, optional
        Functions of the parameters to estimate like a parameter: ``"reliability(t)"``,
        ``"hazard(t)"``, ``"b_life(p)"`` or ``"mean_life"``.
    level : float, default 0.95
        The probability of the intervals.
    seed : int, default 0
        The seed of the checks.
    progress : callable, optional
        Called with the name of each step and the share of it done, which may be None.

    Returns
    -------
    Fit
        A fit that predicts, plots and saves like any other.

    Examples
    --------
    >>> import lifemix as lm
    >>> idata = lm.fit("carbon_fibre", "weibull", seed=1).idata  # or from pm.sample
    >>> list(lm.from_idata(idata, "weibull", "carbon_fibre").parameters)
    ['shape', 'scale']
    """
    options = read_options(
        losses=losses, quantities=quantities, level=level, seed=seed, progress=progress
    )
    options = replace(options, given=given) if given else options
    rows, chosen = read_inputs(data, data_options, model)
    from lifemix.fitting.pipeline import adopt

    return Fit.of(adopt(idata, chosen, rows, options))


def load(directory: PathLike, families: Families = ()) -> Fit:
    """Load a fit that `Fit.save` or ``lifemix fit --out`` wrote.

    Parameters
    ----------
    directory : str or path
        The fit's folder.
    families : list, optional
        Families of your own: classes, instances, or the Python files that define them.

    Returns
    -------
    Fit
        The fit as it was saved.

    Examples
    --------
    >>> import lifemix as lm
    >>> folder = lm.fit("aarset", "weibull", "mle").save("saved")
    >>> lm.load(folder).data.units
    50
    """
    from lifemix import storage

    return Fit.of(storage.load(directory, read_families(families)))


def predict(fit: Fit | PathLike, *, families: Families = (), **questions: Any) -> dict[str, Any]:
    """Answer questions from a fit, or from the folder that holds one.

    Parameters
    ----------
    fit : Fit, str or path
        The fit, or its folder.
    families : list, optional
        Families of your own: classes, instances, or the Python files that define them.
    **questions
        The keywords of `Fit.predict`.

    Returns
    -------
    dict
        What `Fit.predict` returns.

    Examples
    --------
    >>> import lifemix as lm
    >>> folder = lm.fit("windshield", "weibull", "mle").save("windshields")
    >>> round(lm.predict(folder, b_life=10)["b_life"]["10"]["estimate"], 2)
    1.37
    """
    return (fit if isinstance(fit, Fit) else load(fit, families)).predict(**questions)
