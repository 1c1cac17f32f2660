"""The commands fit, compare, methods and priors.

Each imports what it needs itself, so that help and refusals are quick.
"""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import lifemix as lm
from lifemix.caveats.report_failed import ReportFailed
from lifemix.cli import groups
from lifemix.cli.data_options import DataOptions, Source
from lifemix.cli.exits import debugging
from lifemix.cli.groups import ModelOptions, Seed, Text, Texts, option, read_given
from lifemix.cli.output import Output, note
from lifemix.cli.progress import ProgressDisplay
from lifemix.cli.reading import with_choice
from lifemix.errors import InputError
from lifemix.report.terminal.data import data_text
from lifemix.report.terminal.layout import labelled
from lifemix.validation import output_file
from lifemix.words import command_line, number_text, quoted

Losses = Annotated[
    Texts,
    option(
        "L",
        "se, linex(q), ge(h), precautionary, weighted_balance or degroot. Repeatable.",
        "Method",
    ),
]
Level = Annotated[float, option("P", "The level of the intervals. Default: 0.95.", "Method")]
Quantities = Annotated[
    Texts,
    option(
        "Q",
        "Estimate reliability(t), hazard(t), b_life(p), return_level(n), mean_life or "
        "mean_residual_life(t) like a parameter. Repeatable.",
        "Method",
    ),
]
Given = Annotated[
    Texts, option("COLUMN=VALUE", "With effects, the use condition. Repeatable.", "Model")
]


def _read(
    source: str, data: DataOptions, model: ModelOptions, progress: ProgressDisplay
) -> dict[str, Any]:
    """The data and model keywords of a call. The data are read first, so progress can show them."""
    from lifemix.api import inputs

    settings = model.keywords()
    if inputs.is_auto(settings["model"]):
        inputs.auto_settings(**{name: said for name, said in settings.items() if name != "model"})
        rows = _rows(source, data, inputs.effect_columns(model.effect), progress)
    else:
        read = partial(inputs.read_inputs, source, **settings)
        rows, chosen = with_choice(read, data, progress.paused)
        settings = {"model": chosen}
    progress.data_summary = data_text(rows)
    return {"data": rows, **settings}


def _rows(
    source: str, data: DataOptions, columns: list[str], progress: ProgressDisplay
) -> "lm.Data":
    """Read the data with these covariates, and ask the user about any ambiguity if possible."""
    from lifemix.api.inputs import read_rows

    return with_choice(
        lambda given: (read_rows(source, given, columns), None), data, progress.paused
    )[0]


def _save(result: "lm.Fit", out: str, overwrite: bool, report: bool) -> list[dict[str, str]]:
    """Save the fit. If its report fails, save it without one and return a warning that says so."""
    from lifemix.storage import SaveError

    try:
        result.save(out, overwrite=overwrite, report=report)
    except SaveError:
        raise
    except Exception as error:
        if not report or debugging():
            raise
        result.save(out, overwrite=overwrite)
        return [ReportFailed(f"{type(error).__name__}: {error}").caveat().to_dict()]
    return []


def _predict_command(result: "lm.Fit", out: str, families: Texts) -> str:
    """A `predict` command to paste. Without a use condition, it gives that of the first row."""
    words = [word for file in families or () for word in ("--family", file)]
    if (effects := result.model.effects) and not result.use_condition:
        from lifemix.prediction import condition_at, stress_columns

        for column, value in condition_at(result.data, 0, stress_columns(effects)).items():
            text = value if isinstance(value, str) else number_text(value)
            words += ["--given", f"{column}={text}"]
    return command_line(["lifemix", "predict", out, *words])


def fit(
    *,
    context: typer.Context,
    source: Source,
    model: ModelOptions,
    given: Given = None,
    method: Annotated[
        str,
        option(
            "NAME", "nuts (default), metropolis, exact, mle, lindley or tierney_kadane.", "Method"
        ),
    ] = "nuts",
    loss: Losses = None,
    quantity: Quantities = None,
    require: Annotated[
        Texts,
        option("TEXT", 'The probability that "b_life(10)>2000" is met. Repeatable.', "Method"),
    ] = None,
    interval: Annotated[
        Texts,
        option("KIND", "For mle: wald (default), profile, boot_p or boot_t. Repeatable.", "Method"),
    ] = None,
    level: Level = 0.95,
    draws: Annotated[
        int | None, option("N", "Draws in each chain. Default: until converged.", "Method")
    ] = None,
    chains: Annotated[int | None, option("N", "Chains. Default: 4.", "Method")] = None,
    target_accept: Annotated[
        float | None, option("P", "For nuts; nearer 1 takes smaller steps.", "Method")
    ] = None,
    no_resampling: Annotated[
        bool,
        option(None, "Let NUTS or Metropolis alone make the draws.", "Method", "--no-resampling"),
    ] = False,
    engine: Annotated[
        str, option("NAME", "compiled (default), or pymc to sample with pm.sample.", "Method")
    ] = "compiled",
    bootstrap: Annotated[int, option("N", "Bootstrap samples. Default: 1000.", "Method")] = 1000,
    ks_bootstrap: Annotated[
        bool, option(None, "Give the KS distance a bootstrap p-value.", "Method", "--ks-bootstrap")
    ] = False,
    seed: Seed = None,
    out: Annotated[
        Text, option("DIR", "Save the fit for predict, with report.html and plots.", "Output")
    ] = None,
    no_report: Annotated[
        bool, option(None, "Save the fit alone, which is quicker.", "Output", "--no-report")
    ] = False,
    overwrite: Annotated[
        bool, option(None, "Replace a fit already saved in DIR.", "Output", "--overwrite")
    ] = False,
    output: Output,
    data: DataOptions,
) -> int:
    """Fit a model to lifetimes.

    --model auto compares a short list and fits the simplest adequate model. Without --model, the
    model is one Weibull for each failure mode in the data, or a mixture of two.

    Examples:
      lifemix fit windshield --model auto --out run
      lifemix fit glass_capacitors --model weibull --effect "life ~ log(voltage)"
      lifemix fit returns.xlsx --model weibull+immortal
      lifemix fit aarset --method mle --interval profile
      lifemix fit aarset --prior "p1=beta(2,8)" --loss "ge(0.5)"
      lifemix fit hybrid_example --model icicr_type2_hybrid --method exact
    """
    if out is not None:
        from lifemix.storage import check_free

        check_free(out, overwrite, before_fitting=True)
    elif no_report or overwrite:
        raise InputError(f"{'--overwrite' if overwrite else '--no-report'} needs --out DIR.")
    report_warnings: list[dict[str, str]] = []
    save_error = None
    with output.working("Reading the data") as progress:
        result = lm.fit(
            **_read(source, data, model, progress),
            method=method,
            losses=loss,
            intervals=interval,
            quantities=quantity,
            require=require,
            given=read_given(given),
            engine=engine,
            chains=chains,
            target_accept=target_accept,
            resampling=not no_resampling,
            level=level,
            seed=seed,
            draws=draws,
            bootstrap=bootstrap,
            ks_bootstrap=ks_bootstrap,
            progress=progress,
        )
        if out is not None:
            progress("Saving the fit" if no_report else "Writing the report", None)
            seeded = [] if seed is not None else ["--seed", str(result.options.seed)]
            result = lm.Fit.of(result, command=command_line(["lifemix", *context.obj, *seeded]))
            try:
                report_warnings = _save(result, out, overwrite, not no_report)
            except InputError as error:  # the finished fit is still shown
                save_error = error
    from lifemix.report.terminal.fit import model_hint

    record = result.to_dict()
    record["warnings"] += report_warnings
    status = output.show(record, result.as_text, data_text(result.data))
    if save_error:
        raise save_error
    if hint := model_hint(result, is_default=not model.model):
        note("\n" + hint)
    if out is not None:
        page = quoted(f"{out.rstrip('/')}/report.html")
        report = None if no_report or report_warnings else f"Open {page}"
        command = _predict_command(result, out, model.family)
        note("\n" + labelled("Saved", report, f"Next: {command}"))
    return status


def compare(
    *,
    source: Source,
    model: Annotated[
        Texts,
        option(
            "M",
            "A formula, a paper's name or a TOML file. Repeatable. Default: a short list with "
            "one to three components, and competing risks.",
            "Method",
        ),
    ] = None,
    effect: groups.Effects = None,
    share: groups.Shared = None,
    family: groups.FamilyFiles = None,
    seed: Seed = None,
    output: Output,
    data: DataOptions,
) -> int:
    """Rank models, and recommend the simplest adequate one.

    Models are scored by how well they predict each unit from the others (PSIS-LOO), beside AIC
    and BIC.

    Examples:
      lifemix compare windshield
      lifemix compare aarset --model weibull --model "weibull*weibull"
      lifemix compare glass_capacitors --effect "life ~ log(voltage)"
    """
    from lifemix.api import inputs

    with output.working("Reading the data") as progress:
        own = inputs.read_families(family)
        models = [inputs.read_model(each, families=own) for each in model or ()]
        rows = _rows(source, data, inputs.effect_columns(effect, models), progress)
        progress.data_summary = data_text(rows)
        shared = groups.read_shared(share)
        settings = {"effects": effect or (), "shared": shared, "families": own}
        found = lm.compare(rows, model, **settings, seed=seed, progress=progress)
    from lifemix.report.terminal.comparisons import comparison_text

    return output.show(found.to_dict(), lambda: comparison_text(found), data_text(rows))


def methods(
    *,
    source: Source,
    model: ModelOptions,
    given: Given = None,
    loss: Losses = None,
    quantity: Quantities = None,
    level: Level = 0.95,
    seed: Seed = None,
    output: Output,
    data: DataOptions,
) -> int:
    """Fit one model by every method, side by side.

    Shows how far maximum likelihood and each approximation lie from the true posterior.

    Examples:
      lifemix methods hybrid_example --model icicr_type2_hybrid
      lifemix methods aarset --model weibull --loss "ge(0.5)"
    """
    with output.working("Reading the data") as progress:
        found = lm.side_by_side(
            **_read(source, data, model, progress),
            losses=loss,
            quantities=quantity,
            given=read_given(given),
            level=level,
            seed=seed,
            progress=progress,
        )
    from lifemix.report.terminal.comparisons import side_by_side_text

    return output.show(found.to_dict(), lambda: side_by_side_text(found), data_text(found.data))


def priors(
    *,
    source: Annotated[
        Text,
        typer.Argument(
            metavar="[DATA]", help="Only to scale the default priors.", show_default=False
        ),
    ] = None,
    model: ModelOptions,
    given: Given = None,
    level: Level = 0.95,
    seed: Seed = None,
    at: Annotated[Texts, option("T,..", "Ages at which to give the reliability.", "Output")] = None,
    plot: Annotated[Text, option("FILE.png", "Draw survival curves and lives.", "Output")] = None,
    overwrite: Annotated[
        bool, option(None, "Replace FILE.png if it exists.", "Output", "--overwrite")
    ] = False,
    output: Output,
    data: DataOptions,
) -> int:
    """Show the lives that priors imply, before any data.

    A scale's default prior is scaled to the data, so give it a prior or name a data file.

    Examples:
      lifemix priors --model weibull --prior "b10=between(1000,5000)" --at 2000
      lifemix priors windshield --model weibull --plot priors.png
    """
    from lifemix.api.priors import prior_predictive

    if plot is not None:
        output_file(plot, "--plot", overwrite, ".png")
    with output.working("Drawing from the priors"):
        check = prior_predictive(
            **model.keywords(),
            data=source,
            given=read_given(given),
            at=at,
            level=level,
            seed=seed,
            **data.keywords(),
        )
        if plot is not None:
            from lifemix.report.plots import files, prior_check

            picture = files.render(lambda figure: check.plot(prior_check.pair(figure)), "png")
            Path(plot).write_bytes(picture)
    return output.show(check.to_dict(), lambda: repr(check))
