"""The `predict` command, whose options come from the registry of questions."""

from functools import cached_property, partial
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer

import lifemix as lm
from lifemix.cli.groups import FamilyFiles, Text, Texts, assignments, option, read_given
from lifemix.cli.help import Command
from lifemix.cli.output import Output
from lifemix.errors import InputError
from lifemix.validation import output_file
from lifemix.words import flag

_stress = partial(option, panel="With effects")
_output = partial(option, panel="Output")


class PredictCommand(Command):
    """A command that adds the questions' options on first use, as importing them is slow."""

    @property
    def params(self) -> list[Any]:
        if self._questions[0] not in self._params:
            self._params[1:1] = self._questions  # after the folder
        return self._params

    @params.setter
    def params(self, settings: list[Any]) -> None:
        self._params = settings

    @cached_property
    def _questions(self) -> list[Any]:
        """The questions' options, which Typer builds from the signature of a dummy function."""
        from lifemix.prediction.questions import every_question

        parameters = []
        for question in every_question():
            for each in question.options:
                typed = option(each.metavar, each.help, question.topic.value, flag(each.name))
                kind, default = (Texts, None) if each.metavar else (bool, False)
                bare = Parameter(each.name, Parameter.KEYWORD_ONLY, default=default)
                parameters.append(bare.replace(annotation=Annotated[kind, typed]))

        def declared() -> None: ...

        declared.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        declared.__annotations__ = {each.name: each.annotation for each in parameters}
        app = typer.Typer(add_completion=False)
        app.command()(declared)
        return list(typer.main.get_command(app).params)

    def invoke(self, ctx: Any) -> Any:
        ctx.meta["questions"] = {each.name: ctx.params.pop(each.name) for each in self._questions}
        return super().invoke(ctx)


def predict(
    *,
    context: typer.Context,
    directory: Annotated[str, typer.Argument(metavar="DIR", help="A folder from fit --out.")],
    given: Annotated[
        Texts, _stress("NAME=VALUE", "The condition of new units. Repeatable. Default: the fit's.")
    ] = None,
    steps: Annotated[
        Text, _stress("FILE", "A profile of use: stresses that change with age.")
    ] = None,
    ramp: Annotated[
        bool, _stress(None, "They change linearly between its rows.", name="--ramp")
    ] = False,
    against: Annotated[
        Texts, _stress("NAME=VALUE", "Compare each answer with that at this condition. Repeatable.")
    ] = None,
    without: Annotated[
        Texts,
        option("LABEL", "Answer as if this failure mode were gone. Repeatable.", "Decisions"),
    ] = None,
    bound: Annotated[
        float | None, option("C", "Add one-sided bounds, each at confidence C.", "Decisions")
    ] = None,
    family: FamilyFiles = None,
    level: Annotated[
        float | None, _output("P", "The level of the intervals. Default: the fit's.")
    ] = None,
    out: Annotated[Text, _output("FILE", "Write the answers as .csv, .xlsx or .html.")] = None,
    plot: Annotated[Text, _output("FILE.png", "Draw the returns, or the cost against age.")] = None,
    overwrite: Annotated[bool, _output(None, "Replace those files.", name="--overwrite")] = False,
    output: Output,
) -> int:
    """Answer questions from a saved fit.

    Times are in the data's unit. Asked nothing, it gives the B1, B10 and B50 lives.

    Examples:
      lifemix predict run --reliability 1,2 --b-life 10 --bound 0.9
      lifemix predict run --require "b_life(10)>2000" --out answers.html
      lifemix predict run --failures-within 0.5 --order 1,5,10 --of 10
      lifemix predict run --b-life 10 --given design=B --against design=A
      lifemix predict run --replace 200,1500 --spares 6000
      lifemix predict run --returns 6 --shipments 400,400 --cost 85 --backtest 3
    """
    questions = context.meta["questions"]
    if plot is not None:
        output_file(plot, "--plot", overwrite, ".png")
        if not (questions["returns"] or questions["replace"]):
            raise InputError(
                "--plot draws a forecast of returns, or the cost of replacement. Add, say, "
                "--returns 6 or --replace 200,1500."
            )
    with output.working("Predicting"):
        from lifemix.report.terminal.prediction import prediction_text

        record = lm.load(directory, family or ()).predict(
            given=read_given(given),
            steps=steps,
            ramp=ramp,
            against=assignments(against, "--against", "temperature=125") or None,
            without=without,
            bound=bound,
            level=level,
            out=out,
            overwrite=overwrite,
            **questions,
        )
        if plot is not None:
            from lifemix.report.plots import answers_png

            Path(plot).write_bytes(answers_png(record))
    return output.show(record, lambda: prediction_text(record))
