"""Two transmuted Lomaxes under Type-I censoring: the windshields, and the study."""

from dataclasses import replace

import pandas as pd

from analyses import windshield
from analyses.common import simulations
from analyses.common.page import Page
from analyses.common.simulations import choose

POSTERIOR_REPS = 200  # seven loosely known parameters make each true posterior slow


def build(page: Page) -> None:
    windshield.build(page)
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
    risks = choose(judged, parameter="p1", loss="se", statistic="risk").groupby("scheme", sort=False)
    ours = choose(true.rows, parameter="p1", loss="se", statistic="risk", prior="noninformative")
    body = [
        [f"`{scheme}`", risks.get_group(scheme)["text"].iloc[0], 0.25 / (n + 3), value]
        for scheme, n, value in zip(ours["scheme"], simulations.sizes(ours), ours["value"], strict=True)
        if scheme in risks.groups
    ]
    page.table("risk", ["Variance of p1", "Printed", "0.25 / (n + 3)", "True posterior"], body)
