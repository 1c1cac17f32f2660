"""The predict command."""

from typing import Annotated, Any

import typer

import lifemix as lm
from lifemix.cli.groups import Text, Texts, option
from lifemix.cli.output import Output
from lifemix.report.terminal.prediction import prediction_text


def _new(metavar: str, text: str) -> Any:
    return option(metavar, text, "New units")


def _running(metavar: str | None, text: str, name: str | None = None) -> Any:
    return option(metavar, text, "The units in the data", name)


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
    membership: Annotated[
        bool, _running(None, "Each row's chance of belonging to each component.", "--membership")
    ] = False,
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
    """
    with output.working("Predicting"):
        record = lm.predict(
            directory,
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
    return output.show(record, lambda: prediction_text(record))
