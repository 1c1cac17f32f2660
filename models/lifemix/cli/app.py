"""The commands, gathered into one Typer application."""

from typing import Annotated

import typer

from lifemix.cli import estimating, listing, planning, predicting, reading, simulating
from lifemix.cli.groups import with_groups
from lifemix.cli.help import Command, CommandGroup
from lifemix.errors import InputError
from lifemix.version import __version__

app = typer.Typer(
    add_completion=False,
    cls=CommandGroup,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    reading.read,
    estimating.fit,
    predicting.predict,
    estimating.compare,
    estimating.methods,
    planning.plan,
    estimating.priors,
    simulating.describe,
    simulating.simulate,
    simulating.study,
    listing.datasets,
    listing.families,
):
    kind = predicting.PredictCommand if command is predicting.predict else Command
    app.command(cls=kind)(with_groups(command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lifemix {__version__}")
        raise typer.Exit


@app.callback()
def lifemix(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Fit mixtures of lifetime distributions to censored data, and predict from them.

    Examples:
      lifemix fit windshield --model auto --out run
      lifemix predict run --reliability 2 --b-life 10
      lifemix compare returns.csv
      lifemix fit --help
    """


COMMAND = typer.main.get_command(app)


def run(arguments: list[str]) -> int:
    """Run a command, and return its exit status.

    Typer's own `main` would turn Ctrl-C and closed pipes into exits, and draw boxes round errors.
    """
    asks_for_help = arguments[:1] in ([], ["help"])
    words = [*arguments[1:], "--help"] if asks_for_help else list(arguments)
    try:
        with COMMAND.make_context("lifemix", words) as context:
            context.obj = arguments
            return int(COMMAND.invoke(context) or 0)
    except typer.Exit as stop:
        return stop.exit_code
    except typer.TyperException as error:
        where = getattr(getattr(error, "ctx", None), "command_path", "lifemix")
        message = error.format_message()
        if "extra argument" in message:
            message += ". Repeat an option for each value, and quote any with spaces, * or brackets"
        message += "" if message.endswith((".", "?")) else "."
        raise InputError(f'{message} See "{where} --help".') from None
