"""The commands that start from known parameters: describe, simulate and study."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import lifemix as lm
from lifemix.cli.groups import (
    FamilyFiles,
    KnownModelOptions,
    Seed,
    Text,
    Texts,
    assignments,
    option,
    read_given,
)
from lifemix.cli.output import Output, note
from lifemix.errors import InputError
from lifemix.report.terminal.data import data_text
from lifemix.report.terminal.distribution import description_text
from lifemix.report.terminal.layout import labelled
from lifemix.validation import output_file
from lifemix.words import quoted

if TYPE_CHECKING:
    from lifemix.study import SavedStudy, StudyResult

Reference = Annotated[
    Texts,
    option(
        "NAME=VALUE",
        "With effects: the condition at which the values of --fix hold. Repeatable. In simulate, "
        "the default is the mean over the units.",
        "Model",
    ),
]


def _reference(typed: Texts) -> dict[str, str] | None:
    return assignments(typed, "--reference", "temperature=150") or None


def describe(
    *,
    model: KnownModelOptions,
    reference: Reference = None,
    given: Annotated[
        Texts, option("NAME=VALUE", "With effects: the condition to describe. Repeatable.", "Model")
    ] = None,
    at: Annotated[Texts, option("T,..", "Times at which to read off the curves.", "Output")] = None,
    plot: Annotated[
        Text, option("FILE.png", "Draw density, survival, hazard and residual life.", "Output")
    ] = None,
    overwrite: Annotated[
        bool, option(None, "Replace FILE.png if it exists.", "Output", "--overwrite")
    ] = False,
    output: Output,
) -> int:
    """Describe a model whose parameters are known.

    Gives its moments, quantiles, modes, entropy and the shape of its hazard.

    Examples:
      lifemix describe --model lomax --fix alpha=3 --fix theta=0.5
      lifemix describe --model lindley --fix theta=1 --at 1,2 --plot lindley.png
    """
    settings = model.keywords()
    settings |= {"given": read_given(given), "reference": _reference(reference)}
    if plot is not None:
        output_file(plot, "--plot", overwrite, ".png")
    with output.working("Describing the model"):
        record = lm.describe(**settings, at=at)
        if plot is not None:
            from lifemix.report.plots import distribution_png

            formula, values = settings.pop("model"), settings.pop("fixed")
            known = lm.distribution(formula, **settings, **values)
            Path(plot).write_bytes(distribution_png(known))
    return output.show(record, lambda: description_text(record))


def simulate(
    *,
    model: KnownModelOptions,
    reference: Reference = None,
    scheme: Annotated[
        list[str],
        option(
            "S",
            "type1(n=30,T=4), type2(n=30,R=25), type1_hybrid(n=30,R=25,T=4), "
            "type2_hybrid(n=30,R=25,T=4), progressive(removals=[0,0,3,0,5]), "
            "adaptive_progressive(removals,T), progressive_hybrid(removals,T), "
            "first_failure(removals,k), generalized_hybrid(n,k,R,T), "
            "progressive_type1(n,times,removals) or binomial_removals(n,m,p). "
            "With R=n, type2 runs until every unit has failed. With effects, repeat it for each "
            'condition: "type1(n=10,T=500) at load=2".',
            "Method",
        ),
    ],
    steps: Annotated[
        Text, option("FILE", "A table with start, and the stresses from that age on.", "Method")
    ] = None,
    ramp: Annotated[
        bool,
        option(None, "Stresses move linearly between the rows of --steps.", "Method", "--ramp"),
    ] = False,
    unlabelled: Annotated[
        bool, option(None, "Leave out each failure's component.", "Method", "--unlabelled")
    ] = False,
    seed: Seed = None,
    output: Output,
) -> int:
    """Simulate a life test, as a CSV file that fit reads.

    Examples:
      lifemix simulate --model lindley --fix theta=1 --scheme "type1(n=50,T=2)"
      lifemix simulate --model known.toml --scheme "type2(n=30,R=25)" > test.csv
    """
    from lifemix.api.options import choose_seed
    from lifemix.results.result import describe_data

    seed = choose_seed(seed)
    with output.working("Simulating"):
        settings = model.keywords()
        settings |= {"scheme": scheme, "reference": _reference(reference)}
        data = lm.simulate(**settings, labelled=not unlabelled, seed=seed, steps=steps, ramp=ramp)
    if output.json:
        rows = data.to_frame().astype(object)
        records = rows.where(rows.notna(), None).to_dict("records")
        return output.show({"seed": seed, "data": describe_data(data), "rows": records}, str)
    lm.to_csv(data, sys.stdout)
    note(data_text(data))
    return 0


def study(
    *,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE.toml", help="The design of the study, or the folder of a finished one."
        ),
    ],
    family: FamilyFiles = None,
    reps: Annotated[
        int | None, option("N", "Replications. Default: as the file says.", "Work")
    ] = None,
    jobs: Annotated[int | None, option("N", "Processes. Default: one a core.", "Work")] = None,
    scheduler: Annotated[
        Text, option("ADDRESS", "A Dask scheduler; needs the cluster extra.", "Work")
    ] = None,
    out: Annotated[
        Text, option("DIR", "For results.csv, the tables and the plots.", "Output")
    ] = None,
    output: Output,
) -> int:
    """Run a Monte Carlo study of estimators.

    A study that was stopped resumes when the same command is run again.

    Examples:
      lifemix study design.toml --out results
      lifemix study design.toml --out trial --reps 50 --jobs 1
      lifemix study results
    """
    if Path(file).is_dir():
        work = {"--family": family, "--reps": reps, "--jobs": jobs, "--scheduler": scheduler}
        for flag in (flag for flag, value in work.items() if value):
            raise InputError(
                f"{file} is a folder, whose results are only shown. For {flag}, give the study's "
                f"file: lifemix study FILE.toml --out {quoted(file)}."
            )
        result: SavedStudy | StudyResult = lm.load_study(file, out)
    elif out is None:
        raise InputError("Add --out DIR, a folder for the study's results.")
    else:
        with output.working("Starting the study") as progress:
            result = lm.run_study(
                file,
                out,
                reps=reps,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress,
                families=family or (),
            )
    from lifemix.report.study.text import study_text

    status = output.show(result.to_dict(), lambda: study_text(result))
    if out is not None:
        note("\n" + labelled("Saved", out))
    return status
