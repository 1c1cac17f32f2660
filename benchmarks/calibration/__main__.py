"""python -m benchmarks.calibration [PART | MODEL]... Prints the manual's tables."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.calibration import (
    adequacy,
    approximations,
    bad_batches,
    changing_stress,
    defaults,
    sbc,
    uniformity,
    weight_priors,
    wrong_models,
)
from benchmarks.calibration.runner import Record, run_trials
from lifemix.engine.threads import cores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of: {', '.join([*PARTS, *sbc.CASES])}")
    parser.add_argument("--sets", type=int, help="data sets for each part, if not the manual's")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--jobs", type=int, default=cores())
    parser.add_argument(
        "--store", type=Path, default=Path("runs/calibration"), help="to resume from"
    )
    parser.add_argument("--figure", type=Path, help="where to draw the ranks")
    given = parser.parse_args()
    found = {}
    for part in given.parts or [*PARTS, *sbc.CASES]:
        if part in PARTS:
            PARTS[part](given)
        else:
            found[part] = _run(given, part, partial(sbc.trial, part), 500)
    if found:
        print_ranks(found)
    if found and given.figure:
        draw_ranks(found, given.figure)


def _run(
    given: argparse.Namespace, name: str, trial: Callable[[int, int], Record], sets: int
) -> list[Record]:
    store = given.store / f"{name}-{given.seed}.jsonl"
    return run_trials(partial(trial, given.seed), given.sets or sets, store, given.jobs)


def print_wrong_models(given: argparse.Namespace) -> None:
    folder = given.store / f"wrong_models-{given.seed}"
    fits = _run(given, "wrong_models", partial(wrong_models.fit_trial, folder), 402)
    answers = _run(given, "answers", partial(wrong_models.answer_trial, folder), 402)
    print(wrong_models.table(answers))
    _print_seconds(fits)


def print_approximations(given: argparse.Namespace) -> None:
    trial = partial(approximations.trial, given.store / f"wrong_models-{given.seed}")
    print(approximations.summary(_run(given, "approximations", trial, 100)), end="\n\n")


def print_weight_priors(given: argparse.Namespace) -> None:
    print(weight_priors.summary(_run(given, "weight_priors", weight_priors.trial, 568)), end="\n\n")


def print_bad_batches(given: argparse.Namespace) -> None:
    even = _run(given, "even_groups", bad_batches.even_trial, 600)
    bad = _run(given, "bad_batches", bad_batches.bad_trial, 100)
    _print_measures(bad_batches.check_measures(even, bad))


def print_batch_forecasts(given: argparse.Namespace) -> None:
    records = _run(given, "batch_forecasts", bad_batches.auto_trial, 100)
    _print_measures(bad_batches.forecast_measures(records))
    _print_seconds(records)


def print_changing_stress(given: argparse.Namespace) -> None:
    records = _run(given, "changing_stress", changing_stress.trial, 1500)
    _print_measures(changing_stress.measures(records))


def print_adequacy(given: argparse.Namespace) -> None:
    records = _run(given, "adequacy", adequacy.trial, 200)
    _print_measures(adequacy.measures(records))
    _print_seconds(records)


def print_defaults(given: argparse.Namespace) -> None:
    records = _run(given, "defaults", defaults.trial, 500)
    _print_measures(defaults.measures(records))
    _print_seconds(records)


def _print_measures(measures: dict[str, list[bool]]) -> None:
    print("| Measure | Result |\n|---|---|")
    for what, flags in measures.items():
        print(
            f"| {what} | {sum(flags):,} of {len(flags):,} ({sum(flags) / max(len(flags), 1):.1%}) |"
        )


def _print_seconds(records: list[Record]) -> None:
    seconds = np.quantile([record["cpu_seconds"] for record in records], [0.5, 0.99])
    print("\nProcessor seconds a fit: median {:.1f}, 99th percentile {:.1f}.\n".format(*seconds))


def print_ranks(found: dict[str, list[Record]]) -> None:
    print("| Model | Ranks in band | Lowest p (quantities) | 95% intervals cover | Predictive "
          "| Covers | Not converged |\n|---|---|---|---|---|---|---|")  # fmt: skip
    for name, records in found.items():
        verdict, words = sbc.Verdict.of(records), {True: "yes", False: "**no**"}
        shares = verdict.coverage.values()
        unsettled = sum(bool({"not_converged", "divergences"} & set(r["codes"])) for r in records)
        print(
            f"| `{name}` | {words[verdict.is_inside_bands]} "
            f"| {min(verdict.p_values.values()):.3f} ({len(verdict.p_values)}) "
            f"| {min(shares):.1%} to {max(shares):.1%} | {verdict.coverage['third of ten']:.1%} "
            f"| {words[verdict.covers]} | {unsettled} of {len(records)} |"
        )


def draw_ranks(found: dict[str, list[Record]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure, grid = Figure(figsize=(13, 7.5), layout="constrained"), uniformity.GRID
    for place, (name, records) in enumerate(found.items(), 1):
        ax, keys = figure.add_subplot(3, 4, place), list(records[0]["ranks"])
        low, high = uniformity.band(len(records), sbc.FALSE_ALARM / len(keys))
        ax.fill_between(grid, low - grid, high - grid, color="0.88", label="99% band")
        for key in keys:
            counts = uniformity.running_counts(np.array([r["ranks"][key] for r in records]))
            style = {"color": "#0072B2", "lw": 0.7, "label": "others" * (key == keys[0])}
            if key == "log-likelihood":
                style = {"color": "#D55E00", "lw": 1.6, "label": key}
            ax.plot(grid, counts / len(records) - grid, **style)
        ax.set_title(name, fontsize=10)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel("Rank of the truth among the posterior draws, as a share")
    figure.supylabel("ECDF of the ranks, minus the uniform")
    figure.savefig(path, dpi=100)


PARTS = {
    "defaults": print_defaults,
    "wrong_models": print_wrong_models,
    "approximations": print_approximations,
    "adequacy": print_adequacy,
    "weight_priors": print_weight_priors,
    "bad_batches": print_bad_batches,
    "batch_forecasts": print_batch_forecasts,
    "changing_stress": print_changing_stress,
}

if __name__ == "__main__":
    main()
