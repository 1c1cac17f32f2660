"""Two transmuted Lomaxes under Type-I censoring: the windshields, and the study."""

from dataclasses import replace

import numpy as np
import pandas as pd

import lifemix as lm
from analyses import lomax_losses, windshield
from analyses.common import examples, in_pymc, simulations
from analyses.common.page import Page
from analyses.common.simulations import choose

POSTERIOR_REPS = 200  # seven loosely known parameters make each true posterior slow


def pymc(page: Page) -> None:
    in_pymc.compare_samplers(page, lm.read("windshield_split10"))


def study(page: Page) -> None:
    implied_exponent(page)
    precautionary(page)
    found = simulations.simulate(page)
    judged = simulations.judge(page, found, their_reps=10_000)
    simulations.verdicts(page, "verdicts", judged, reproduced=False)
    lost = found.unusable["count"].max() / found.study.reps
    page.confirm(lost > 0.2, "many samples give Lindley's method no usable value", False)
    simulations.unusable(page, "unusable", found)

    # The true posterior on the first samples of the truth that the paper prints.
    whole = simulations.study_of(page)
    arms = tuple(
        replace(arm, method="bayes", options=replace(arm.options, losses=("se",)))
        for arm in whole.arms
        if arm.truth_name == "A"
    )
    true = simulations.simulate(page, replace(whole, arms=arms, reps=POSTERIOR_REPS), "posterior_")
    rows = pd.concat([found.rows, true.rows])
    cell = {"scheme": true.study.arms[-1].scheme_text, "truth": "A", "loss": "se"}
    shown = ["mean", "median", "risk", "median_risk"]
    simulations.one_cell(page, "cell", rows, judged, statistic=shown, **cell)
    simulations.plot_against_n(
        page, "mse", choose(true.rows, statistic="mse", loss="se"), "MSE against n"
    )
    posterior = choose(true.rows, prior="noninformative", loss="se")
    intervals(page, posterior)

    # The printed risk of p1 beside the variance that knowing every unit's group would leave.
    risks = choose(judged, parameter="p1", loss="se", statistic="risk").groupby(
        "scheme", sort=False
    )
    ours = choose(true.rows, parameter="p1", loss="se", statistic="risk", prior="noninformative")
    body = [
        [f"`{scheme}`", risks.get_group(scheme)["text"].iloc[0], 0.25 / (n + 3), value]
        for scheme, n, value in zip(
            ours["scheme"], simulations.sizes(ours), ours["value"], strict=True
        )
        if scheme in risks.groups
    ]
    page.confirm(all(float(row[1]) < row[2] for row in body), "the printed risks of p1 are too low")
    page.table("risk", ["Variance of p1", "Printed", "0.25 / (n + 3)", "True posterior"], body)


def intervals(page: Page, posterior: pd.DataFrame) -> None:
    """Tables 4 and 5, beside the same formula for the true posterior's average mean and risk."""
    both = examples.printed_table(page.name, "intervals")
    both = both.merge(simulations.printed(page), on=["scheme", "loss", "parameter"])
    mean, half = both["mean"].astype(float), 1.96 * both["risk"].astype(float) ** 0.5
    gaps = np.maximum((mean - half - both["lower"]).abs(), (mean + half - both["upper"]).abs())
    page.confirm((gaps < 1e-3).mean() > 0.9, "Tables 4 and 5 are the estimate ± 1.96 √risk")
    page.text(
        "intervals",
        f"Of {len(both)} printed intervals, {(gaps < 1e-3).sum()} follow from Tables 2 and 3 "
        "by that formula, to three decimals.",
    )
    theirs = choose(both, loss="se").set_index(["scheme", "parameter"])
    ours = posterior.pivot(index=["scheme", "parameter"], columns="statistic", values="value")
    body = []
    for scheme in dict.fromkeys(posterior["scheme"]):
        printed, true = [f"`{scheme}`", "printed"], ["", "true posterior"]
        for place in ((scheme, name) for name in windshield.NAMES):
            ends = theirs.loc[place, ["lower", "upper"]] if place in theirs.index else ()
            printed.append(" to ".join(f"{end:.2f}" for end in ends))
            centre, width = ours.loc[place, "mean"], 1.96 * ours.loc[place, "risk"] ** 0.5
            true.append(f"{centre - width:.2f} to {centre + width:.2f}")
        body += [printed, true]
    page.table("intervals", ["Scheme", "Under `se`", *windshield.NAMES], body, left=2)


def precautionary(page: Page) -> None:
    """The root of E θ² is never below E θ."""
    table = choose(simulations.printed(page), parameter="p1")
    means = table.pivot(index="scheme", columns="loss", values="mean").loc[table["scheme"].unique()]
    body = [[f"`{scheme}`", row["se"], row["precautionary"]] for scheme, row in means.iterrows()]
    page.confirm(len(body) == 8, "the study prints eight precautionary estimates of p1")
    for key, rows in examples.printed(page.name).items():
        if "precautionary" in rows["columns"]:
            body.append(["`{}`, {}".format(*key.rsplit("_", 1)), *rows["p1"].split()[:3:2]])
    is_below = all(float(root) < float(mean) for _, mean, root in body)
    page.confirm(is_below, "every precautionary estimate of p1 lies below the mean")
    page.table("precautionary", ["Printed estimate of p1", "`se`", "`precautionary`"], body)


def implied_exponent(page: Page) -> None:
    """In a large sample, the risk under ge(h) is h² times the variance over twice the mean²."""
    table = simulations.printed(page)
    table = table[simulations.sizes(table) == 500].set_index(["scheme", "parameter"])
    se, ge = (
        choose(table, loss=loss)[["mean", "risk"]].astype(float) for loss in ("se", "ge(0.8)")
    )
    implied = (2 * ge["risk"] * se["mean"] ** 2 / se["risk"]).dropna() ** 0.5
    page.confirm(abs(implied.median() - 0.8) < 0.02, "the tables imply an exponent of 0.8")
    page.text(
        "exponent",
        f"The {len(implied)} printed pairs of risks at n = 500 imply exponents from "
        f"{implied.min():.2f} to {implied.max():.2f}.",
    )


PARTS = {
    "pymc": pymc,
    "no_posterior": windshield.no_posterior,
    "windshield_splits": windshield.splits,
    "windshield_losses": lomax_losses.windshields,
    "windshield_ks": windshield.goodness_of_fit,
    "true_censoring": windshield.true_censoring,
    "study": study,
    "study_losses": lomax_losses.study,
}
