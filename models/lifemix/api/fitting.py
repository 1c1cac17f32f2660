"""The calls that make a fit, from data, from a user's own draws, or from a saved folder."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from lifemix.api import inputs
from lifemix.api.fitted import Fit, PathLike
from lifemix.api.inputs import EffectTexts, Families, ModelLike
from lifemix.api.keywords import show_keywords, with_reading_options
from lifemix.api.options import Losses, Names, names, read_options
from lifemix.fitting.requirements import checked_options
from lifemix.inference.contract import Progress
from lifemix.inference.methods import method_name
from lifemix.inference.quantities import parse_requirement
from lifemix.model.matching import match
from lifemix.model.spec import Model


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
        given=given,
        engine=engine,
        chains=chains,
        target_accept=target_accept,
        resampling=resampling,
        progress=progress,
    )
    settings: dict[str, Any] = {"priors": priors, "fixed": fixed, "shared": shared}
    settings |= {"prior_set": prior_set, "effects": effects, "families": families}
    required = names(require, "--require")
    # A requirement needs the use condition, as a quantity does.
    concerned = [parse_requirement(each).quantity.text for each in required]
    early = replace(options, quantities=(*options.quantities, *concerned))
    if inputs.is_auto(model):
        from lifemix.comparison.auto import fit_auto

        prepare = inputs.auto_settings(**settings)
        rows = inputs.read_rows(data, data_options, inputs.effect_columns(effects))
        if prepare:  # a mistake in an effect or a condition is found before the long comparison
            checked_options(*match(prepare(Model("weibull")), rows), early, method)
        result = fit_auto(rows, options, method, prepare, inputs.read_families(families))
    else:
        rows, chosen = inputs.read_inputs(data, data_options, model, **settings)
        if required:
            checked_options(*match(chosen, rows), early, method)
        options.progress("Fitting", None)
        from lifemix.fitting.pipeline import run

        result = run(chosen, rows, options, method)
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
        losses=losses, quantities=quantities, given=given, level=level, seed=seed, progress=progress
    )
    rows, chosen = inputs.read_inputs(data, data_options, model)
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

    return Fit.of(storage.load(directory, inputs.read_families(families)))


def predict(fit: Fit | PathLike, *, families: Families = (), **questions: Any) -> dict[str, Any]:
    """Answer questions from a fit, or from the folder that holds one.

    It takes every keyword of `Fit.predict`.

    Parameters
    ----------
    fit : Fit, str or path
        The fit, or its folder.
    families : list, optional
        Families of your own: classes, instances, or the Python files that define them.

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


show_keywords(predict, Fit.predict, "The keywords of `Fit.predict`.")
