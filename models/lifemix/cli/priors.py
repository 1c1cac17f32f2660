"""The command that shows what priors imply."""

from pathlib import Path
from typing import Annotated

import typer

from lifemix.cli.data_options import DataOptions
from lifemix.cli.estimating import Given, Level
from lifemix.cli.groups import ModelOptions, Seed, Text, Texts, option, read_given
from lifemix.cli.output import Output
from lifemix.cli.plot_file import check_plot_file


def priors(
    *,
    source: Annotated[
        Text,
        typer.Argument(
            metavar="[DATA]", help="Only to place the default priors.", show_default=False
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
        check_plot_file(Path(plot), overwrite)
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
