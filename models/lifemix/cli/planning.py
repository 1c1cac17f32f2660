"""The plan command."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import lifemix as lm
from lifemix.cli.groups import ModelOptions, Seed, Text, Texts, assignments, option
from lifemix.cli.output import Output
from lifemix.validation import output_file

_known = partial(option, panel="Model")
_aim = partial(option, panel="The aim")
_test = partial(option, panel="The test")
_stress = partial(option, panel="With effects")


def plan(
    *,
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help="demonstration, assurance, precision, accelerated, removals or running.",
        ),
    ],
    require: Annotated[
        Texts, _aim("R", 'What the test must show, such as "reliability(1000)>0.95".')
    ] = None,
    quantity: Annotated[
        Texts, _aim("Q", 'What the test must estimate, such as "b_life(10)".')
    ] = None,
    factor: Annotated[
        Text, _aim("F", "The interval may reach from the estimate over F to the estimate times F.")
    ] = None,
    confidence: Annotated[
        float | None, _aim("C", "Default: 0.9 for a requirement, and 0.95 for an interval.")
    ] = None,
    duration: Annotated[
        Text, _test("T", "The time on test. For running, the longest further time.")
    ] = None,
    units: Annotated[int | None, _test("N", "The number of units.")] = None,
    failures: Annotated[
        int | None,
        _test("N", "The most that a pass allows (default: 0). For removals, the number to await."),
    ] = None,
    unlabelled: Annotated[
        bool, _test(None, "Failures will not show their component.", name="--unlabelled")
    ] = False,
    model: ModelOptions,
    assume: Annotated[
        Texts, _known("NAME=VALUE", "A guess of a parameter that the test estimates. Repeatable.")
    ] = None,
    from_: Annotated[
        Text, _known("RUN", "Take the model and the belief from a saved fit.", name="--from")
    ] = None,
    given: Annotated[Texts, _stress("COLUMN=VALUE", "The use condition. Repeatable.")] = None,
    reference: Annotated[
        Texts, _stress("COLUMN=VALUE", "Where the parameters' values hold. Default: --given.")
    ] = None,
    at: Annotated[
        Texts, _stress("COLUMN=VALUE", "Where the units are tested. Default: --given.")
    ] = None,
    highest: Annotated[
        Texts, _stress("COLUMN=VALUE", "For accelerated: the highest stress allowed.")
    ] = None,
    levels: Annotated[
        int | None, _stress("N", "For accelerated: the number of stresses. Default: 3.")
    ] = None,
    reps: Annotated[
        int | None,
        option("N", "Simulated repeats of the plan; 0 skips them. Default: up to 1000.", "Method"),
    ] = None,
    seed: Seed = None,
    plot: Annotated[Text, option("FILE.png", "Draw the plan's trade-off.", "Output")] = None,
    overwrite: Annotated[
        bool, option(None, "Replace FILE.png if it exists.", "Output", "--overwrite")
    ] = False,
    output: Output,
) -> int:
    """Plan a life test before it is run.

    demonstration and assurance find a test that shows a requirement, the first classically and
    the second from a prior or an earlier fit. precision finds the units that an interval of a
    given width needs. accelerated chooses stresses, and removals a progressive scheme. running
    says whether a test that is under way is worth continuing.

    Each parameter needs --fix, --assume or --prior, unless the plan starts --from a fit.

    Examples:
      lifemix plan demonstration --fix shape=2 --require "b_life(10)>900" --units 12
      lifemix plan assurance --from run --require "b_life(10)>900" --duration 1500
      lifemix plan precision --from run --quantity mean_life --factor 2 --duration 9
      lifemix plan removals --from run --quantity mean_life --units 20 --failures 8
      lifemix plan running --from run --require "reliability(1000)>0.9"
    """
    if plot is not None:
        output_file(plot, "--plot", overwrite, ".png")
    conditions = {"given": given, "reference": reference, "at": at, "highest": highest}
    stated: dict[str, Any] = {
        name: assignments(typed, f"--{name}", "temperature=50")
        for name, typed in conditions.items()
    }
    stated |= {"duration": duration, "factor": factor}
    with output.working("Planning") as progress:
        found = lm.plan(
            kind,
            **model.keywords(),
            **stated,
            from_=from_,
            assume=assignments(assume, "--assume", "shape=2"),
            require=require,
            quantity=quantity,
            confidence=confidence,
            units=units,
            failures=failures,
            levels=levels,
            labelled=False if unlabelled else None,
            reps=reps,
            seed=seed,
            progress=progress,
        )
        if plot is not None:
            Path(plot).write_bytes(found.to_png())
    return output.show(found, found.to_text)
