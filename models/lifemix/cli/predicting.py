"""The predict command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import lifemix as lm
from lifemix.cli.groups import FamilyFiles, Text, Texts, assignments, option, read_given
from lifemix.cli.help import Command
from lifemix.cli.output import Output
from lifemix.cli.plot_file import check_plot_file
from lifemix.errors import InputError
from lifemix.report.terminal.prediction import prediction_text


class PredictCommand(Command):
    """The predict command."""


def _new(metavar: str, text: str) -> Any:
    return option(metavar, text, "New units")


def _running(metavar: str | None, text: str, name: str | None = None) -> Any:
    return option(metavar, text, "The units in the data", name)


def _stress(metavar: str | None, text: str, name: str | None = None) -> Any:
    return option(metavar, text, "With effects", name)


def _returns(metavar: str | None, text: str, name: str | None = None) -> Any:
    return option(metavar, text, "Returns by period", name)


def predict(
    *,
    directory: Annotated[str, typer.Argument(metavar="DIR", help="A folder from fit --out.")],
    reliability: Annotated[Texts, _new("T,..", "The share that outlives each age.")] = None,
    hazard: Annotated[Texts, _new("T,..", "The failure rate at each age.")] = None,
    b_life: Annotated[Texts, _new("P,..", "The age by which P percent have failed.")] = None,
    return_level: Annotated[
        Texts, _new("N,..", "The value exceeded once in N periods, as for floods.")
    ] = None,
    mean_residual_life: Annotated[Texts, _new("T,..", "The mean further life at each age.")] = None,
    burn_in: Annotated[
        Texts, _new("MISSION,..", "The best burn-in for a mission of this length.")
    ] = None,
    order: Annotated[Texts, _new("S,..", "The time of the S-th failure...")] = None,
    of: Annotated[Text, _new("M", "...in a new sample of M units.")] = None,
    failures_within: Annotated[
        Texts, _running("H,..", "How many in service will fail in the further time H.")
    ] = None,
    remaining: Annotated[
        Texts, _running("J,..", "The further time to the J-th next failure.")
    ] = None,
    withdrawn: Annotated[
        Texts, _running("J,..", "The J-th failure among the units withdrawn at each stage...")
    ] = None,
    stage: Annotated[Texts, _running("I,..", "...or at these stages only.")] = None,
    membership: Annotated[
        bool, _running(None, "Each row's chance of belonging to each component.", "--membership")
    ] = False,
    returns: Annotated[Text, _returns("N", "The returns in each of N coming periods.")] = None,
    shipments: Annotated[
        Texts, _returns("N,..", "Planned shipments, one for each coming period.")
    ] = None,
    warranty: Annotated[Text, _returns("AGE", "Count no failure after this age.")] = None,
    period: Annotated[
        Text, _returns("T", "A period's length, unless the data are a warranty table.")
    ] = None,
    plot: Annotated[Text, _returns("FILE.png", "Draw the forecast.")] = None,
    overwrite: Annotated[bool, _returns(None, "Replace the plot's file.", "--overwrite")] = False,
    given: Annotated[
        Texts, _stress("NAME=VALUE", "The condition of new units. Repeatable. Default: the fit's.")
    ] = None,
    acceleration: Annotated[
        bool, _stress(None, "Life at --given over life at each condition tested.", "--acceleration")
    ] = False,
    against: Annotated[
        Texts, _stress("NAME=VALUE", "The acceleration factor of this condition. Repeatable.")
    ] = None,
    family: FamilyFiles = None,
    level: Annotated[
        float | None, option("P", "The level of the intervals. Default: the fit's.", "Output")
    ] = None,
    output: Output,
) -> int:
    """Answer questions from a saved fit.

    Times are in the data's unit. Asked nothing, it gives the B1, B10 and B50 lives.

    Examples:
      lifemix predict run --reliability 1,2 --b-life 10
      lifemix predict run --failures-within 0.5 --remaining 1,3
      lifemix predict run --order 1,5,10 --of 10
      lifemix predict run --burn-in 1
      lifemix predict run --given temperature=55 --b-life 10 --acceleration
      lifemix predict run --returns 6 --shipments 400,400 --warranty 12
    """
    if plot is not None:
        check_plot_file(Path(plot), overwrite)
        if returns is None:
            raise InputError("--plot draws a forecast of returns. Add, say, --returns 6.")
    with output.working("Predicting"):
        record = lm.predict(
            directory,
            families=family or (),
            given=read_given(given),
            acceleration=acceleration,
            against=assignments(against, "--against", "temperature=125") or None,
            returns=returns,
            shipments=shipments,
            warranty=warranty,
            period=period,
            withdrawn=withdrawn,
            stage=stage,
            reliability=reliability,
            hazard=hazard,
            b_life=b_life,
            return_level=return_level,
            mean_residual_life=mean_residual_life,
            burn_in=burn_in,
            order=order,
            of=of,
            failures_within=failures_within,
            remaining=remaining,
            membership=membership,
            level=level,
        )
        if plot is not None:
            from lifemix.report.plots.returns import returns_png

            Path(plot).write_bytes(returns_png(record))
    return output.show(record, lambda: prediction_text(record))
