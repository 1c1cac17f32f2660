"""One function for each command. Each imports what it needs itself, so that help is quick."""

import shlex
from typing import Annotated

import typer

import lifemix as lm
from lifemix.cli.groups import DataOptions, ModelOptions, Seed, Source, Text, Texts, option
from lifemix.cli.output import Output, note
from lifemix.report.terminal.layout import labelled

Losses = Annotated[
    Texts,
    option("L", "se, linex(q), ge(h), precautionary or weighted_balance. Repeatable.", "Method"),
]
Level = Annotated[float, option("P", "Of the intervals. Default: 0.95.")]
Draws = Annotated[int | None, option("N", "Per chain. Default: until converged.", "Method")]


def fit(
    *,
    context: typer.Context,
    source: Source,
    model: ModelOptions,
    method: Annotated[
        str,
        option(
            "NAME", "nuts (default), metropolis, exact, mle, lindley, tierney_kadane.", "Method"
        ),
    ] = "nuts",
    loss: Losses = None,
    interval: Annotated[
        Texts, option("KIND", "For mle: wald, profile, boot_p or boot_t. Repeatable.", "Method")
    ] = None,
    level: Level = 0.95,
    seed: Seed = None,
    draws: Draws = None,
    bootstrap: Annotated[int, option("N", "Bootstrap samples. Default: 1000.", "Method")] = 1000,
    ks_bootstrap: Annotated[
        bool, option(None, "Add a bootstrap p-value for the fit.", "Method", "--ks-bootstrap")
    ] = False,
    out: Annotated[
        Text, option("DIR", "Save the fit for predict, with report.html and plots.", "Output")
    ] = None,
    no_report: Annotated[
        bool, option(None, "Save the fit alone, which is quicker.", "Output", "--no-report")
    ] = False,
    overwrite: Annotated[
        bool, option(None, "Replace a fit saved in DIR.", "Output", "--overwrite")
    ] = False,
    output: Output,
    data: DataOptions,
) -> int:
    """Fit a model to lifetimes.

    The default is one Weibull for each failure mode in the data, or a mixture of two.

    \b
    Examples:
      lifemix fit windshield
      lifemix fit returns.xlsx --model weibull+immortal --out run
      lifemix fit aarset --method mle --interval profile
      lifemix fit aarset --prior 'p1=beta(2,8)' --loss 'linex(0.5)'
      lifemix fit hybrid_example --model icicr_type2_hybrid --method exact
    """
    with output.working("Reading the data") as progress:
        settings = model.keywords()
        rows = lm.read(source, **data.keywords())
        if out is not None:
            from lifemix.results.storage import check_free

            check_free(out, overwrite)
        progress(f"Fitting {rows.describe()}", None)
        result = lm.fit(
            rows,
            method=method,
            losses=loss,
            intervals=interval,
            level=level,
            seed=seed,
            draws=draws,
            bootstrap=bootstrap,
            ks_bootstrap=ks_bootstrap,
            progress=progress,
            **settings,
        )
        if out is not None:
            progress("Saving the fit" if no_report else "Writing the report", None)
            seeded = [] if seed is not None else ["--seed", str(result.options.seed)]
            result = lm.Fit.of(result, command=shlex.join(["lifemix", *context.obj, *seeded]))
            result.save(out, overwrite=overwrite, report=not no_report)
    from lifemix.report.terminal.fit import data_text, fit_text

    status = output.show(result.to_dict(), lambda: fit_text(result), data_text(result.data))
    if out is not None:
        note(labelled("Saved", out))
    return status


def predict(
    *,
    directory: Annotated[str, typer.Argument(metavar="DIR", help="Written by fit --out.")],
    order: Text = None,
    of: int | None = None,
    remaining: Text = None,
    reliability: Text = None,
    b_life: Text = None,
    failures_within: Text = None,
    burn_in: Text = None,
    output: Output,
) -> int:
    """Predict."""
    asked = dict(
        order=order,
        of=of,
        remaining=remaining,
        reliability=reliability,
        b_life=b_life,
        failures_within=failures_within,
        burn_in=burn_in,
    )
    record = lm.predict(directory, **{k: v for k, v in asked.items() if v is not None})
    return output.show(record, lambda: str(record))


ALL = (fit, predict)
