"""Two transmuted Lomaxes under Type-I censoring: the windshields, and the study."""

from dataclasses import replace

import pandas as pd

from analyses import windshield
from analyses.common import simulations
from analyses.common.page import Page, confirm
from analyses.common.simulations import choose

POSTERIOR_REPS = 200  # seven loosely known parameters make each true posterior slow


def build(page: Page) -> None:
    windshield.build(page)
    implied_exponent(page)
    found = simulations.simulate(page)
    judged = simulations.judge(page, found, their_reps=10_000)
    simulations.verdicts(page, "verdicts", judged)
    simulations.unusable(page, "unusable", found)

    # The true posterior on the first samples of the truth that the paper prints.
    study = simulations.study_of(page)
    arms = tuple(replace(arm, method="bayes") for arm in study.arms if arm.truth_name == "A")
    true = simulations.simulate(page, replace(study, arms=arms, reps=POSTERIOR_REPS), "posterior_")
    rows = pd.concat([found.rows, true.rows])
    cell = {"scheme": true.study.arms[-1].scheme_text, "truth": "A", "loss": "se"}
    shown = ["mean", "median", "risk", "median_risk"]
    simulations.one_cell(page, "cell", rows, judged, statistic=shown, **cell)
    simulations.plot_against_n(page, "mse", choose(true.rows, statistic="mse"), "MSE against n")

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
    page.table("risk", ["Variance of p1", "Printed", "0.25 / (n + 3)", "True posterior"], body)


def implied_exponent(page: Page) -> None:
    """In a large sample, the risk under ge(h) is h² times the variance over twice the mean²."""
    table = simulations.printed(page)
    table = table[simulations.sizes(table) == 500].set_index(["scheme", "parameter"])
    se, ge = (
        choose(table, loss=loss)[["mean", "risk"]].astype(float) for loss in ("se", "ge(0.8)")
    )
    implied = (2 * ge["risk"] * se["mean"] ** 2 / se["risk"]).dropna() ** 0.5
    confirm(abs(implied.median() - 0.8) < 0.02, "the tables imply an exponent of 0.8")
    page.text(
        "exponent",
        f"The {len(implied)} printed pairs of risks at n = 500 imply exponents from "
        f"{implied.min():.2f} to {implied.max():.2f}.",
    )
