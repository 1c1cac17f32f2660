"""The transmuted Lomax paper's intervals and figures, under all four of its losses."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from analyses.common import examples, simulations
from analyses.common.page import REPOSITORY, Page
from analyses.common.simulations import choose
from analyses.windshield import LOSSES, NAMES
from lifemix.report.plots import style

REPS = 50  # the printed and recomputed values differ by far more than this leaves in doubt
ENDS = {"10": 4.3313, "20": 2.0017}  # the censoring time, by the percentage censored
SHOWN = "type1(n=100,T=4.3313)"


def study(page: Page) -> None:
    """The true posterior under every loss, for the truth and prior that the paper prints."""
    whole = simulations.study_of(page)
    arms = tuple(
        replace(arm, method="bayes")
        for arm in whole.arms
        if (arm.truth_name, arm.prior_name) == ("A", "noninformative")
    )
    rows = simulations.simulate(page, replace(whole, arms=arms, reps=REPS), "losses_").rows
    ours = rows.pivot(index=["scheme", "loss", "parameter"], columns="statistic", values="value")
    ours = ours.reset_index().rename(columns={"mean": "estimate"})
    both = _side_by_side(
        page, "losses_intervals.csv", examples.printed_table(page.name, "intervals"), ours
    )
    _table(page, "loss_intervals", f"`{SHOWN}`", choose(both, scheme=SHOWN))

    theirs = simulations.printed(page).melt(
        ["scheme", "loss", "parameter"], ["mean", "risk"], "statistic"
    )
    for share, end in ENDS.items():
        sides = [each[each["scheme"].str.contains(f"T={end}")] for each in (theirs, rows)]
        for statistic, what in (("mean", "Estimate"), ("risk", "Posterior risk")):
            title = f"{what}s against n, with {share}% censored"
            chosen = [choose(each, statistic=statistic) for each in sides]
            truth = arms[0].truth if statistic == "mean" else None
            page.figure(f"{statistic}_{share}", title, partial(_draw, *chosen, truth, what, title))


def windshields(page: Page) -> None:
    """Tables 28 and 30, from the estimates and risks that the windshield analysis has saved."""
    theirs = examples.printed_table(page.name, "windshield_intervals")
    half = 1.96 * theirs["risk"] ** 0.5
    ends = np.column_stack([theirs["estimate"] - half, theirs["estimate"] + half])
    is_formula = np.allclose(ends, theirs[["lower", "upper"]], atol=5e-4)
    page.confirm(is_formula, "the printed intervals are the estimate ± 1.96 √risk")
    saved = REPOSITORY / "analyses" / "results" / page.name
    ours = pd.concat(
        pd.read_csv(saved / f"{data}_{prior}.csv").assign(data=data, prior=prior)
        for data, prior in theirs[["data", "prior"]].drop_duplicates().to_numpy()
    )
    theirs, ours = theirs.drop(columns=["estimate", "risk"]), ours[ours["method"] != "lindley"]
    both = _side_by_side(page, "windshield_intervals.csv", theirs, ours)
    shown = choose(both, data="windshield_split10", prior="informative")
    _table(page, "windshield_loss_intervals", "Gamma prior, 10% censored", shown)


def _side_by_side(page: Page, file: str, theirs: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """Each printed interval with our estimate ± 1.96 √risk, saved as `file`."""
    both, columns = theirs.merge(ours, how="left"), list(theirs)
    half = 1.96 * both["risk"] ** 0.5
    both = both[columns].assign(
        recomputed_lower=both["estimate"] - half, recomputed_upper=both["estimate"] + half
    )
    page.csv(file, list(both), both.astype(object).where(both.notna(), None).to_numpy())
    return both


def _table(page: Page, key: str, title: str, both: pd.DataFrame) -> None:
    rows, body = both.set_index(["parameter", "loss"]), []
    for name in NAMES:
        for side, label in (("", "printed"), ("recomputed_", "recomputed")):
            ends = (rows.loc[(name, loss), [f"{side}lower", f"{side}upper"]] for loss in LOSSES)
            cells = ["-" if e.isna().any() else "{:.2f} to {:.2f}".format(*e) for e in ends]
            body.append(["" if side else name, label, *cells])
    page.table(key, [title, "Interval", *(f"`{loss}`" for loss in LOSSES)], body, left=2)


def _draw(theirs: pd.DataFrame, ours: pd.DataFrame, truth, what: str, title: str, figure) -> None:
    from matplotlib.lines import Line2D

    figure.set_size_inches(10, 8.4)
    *axes, key, spare = figure.subplots(3, 3).flat
    looks = {"Printed": {"dashes": (3, 2), "mfc": "white"}, "True posterior": {}}
    for ax, name in zip(axes, NAMES, strict=True):
        for rows, look in zip((theirs, ours), looks.values(), strict=True):
            for number, loss in enumerate(LOSSES):
                own = choose(rows, parameter=name, loss=loss)
                values = own["value"].astype(float)
                ax.plot(simulations.sizes(own), values, ms=4, lw=1.2, **_look(number), **look)
        if truth:
            ax.axhline(truth[name], color=style.INK, lw=0.8)
        is_linear = truth and name.startswith(("lam", "p"))
        ax.set(xscale="log", yscale="linear" if is_linear else "log")
        style.label_axes(ax, name, "Units on test, n", what)
        style.plain_ticks(ax.yaxis, 5)
        ax.set_xticks([20, 60, 100, 500], ["20", "60", "100", "500"])
        ax.set_xticks([], minor=True)
    entries = [(Line2D([], [], **_look(number)), loss) for number, loss in enumerate(LOSSES)]
    entries += [(Line2D([], [], color=style.GREY, marker="o", **v), k) for k, v in looks.items()]
    entries += [(Line2D([], [], color=style.INK, lw=0.8), "True value")] * bool(truth)
    style.legend(key, entries, "center")
    key.set_axis_off()
    spare.remove()
    figure.suptitle(title, size=11, color=style.GREY)


def _look(number: int) -> dict[str, str]:
    return {"color": style.COLOURS[number], "marker": "os^D"[number]}
