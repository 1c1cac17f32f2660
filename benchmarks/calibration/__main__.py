"""python -m benchmarks.calibration [defaults | MODEL]... Prints the manual's tables."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.calibration import defaults, sbc, uniformity
from benchmarks.calibration.runner import Record, run_trials
from lifemix.engine.threads import cores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of: defaults, {', '.join(sbc.CASES)}")
    parser.add_argument("--sets", type=int, default=500, help="data sets for each part")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--jobs", type=int, default=cores())
    parser.add_argument(
        "--store", type=Path, default=Path("runs/calibration"), help="to resume from"
    )
    parser.add_argument("--figure", type=Path, help="where to draw the ranks")
    given = parser.parse_args()
    found = {}
    for part in given.parts or ["defaults", *sbc.CASES]:
        trial = defaults.trial if part == "defaults" else partial(sbc.trial, part)
        store = given.store / f"{part}-{given.seed}.jsonl"
        found[part] = run_trials(partial(trial, given.seed), given.sets, store, given.jobs)
    if "defaults" in found:
        print_defaults(found.pop("defaults"))
    if found:
        print_ranks(found)
    if found and given.figure:
        draw_ranks(found, given.figure)


def print_defaults(records: list[Record]) -> None:
    print("| Measure | Result | Target |\n|---|---|---|")
    for what, count, total, target in defaults.measures(records):
        print(f"| {what} | {count} of {total} ({count / max(total, 1):.1%}) | {target} |")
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

    figure, grid = Figure(figsize=(10, 7.5), layout="constrained"), uniformity.GRID
    for place, (name, records) in enumerate(found.items(), 1):
        ax, keys = figure.add_subplot(3, 3, place), list(records[0]["ranks"])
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


if __name__ == "__main__":
    main()
