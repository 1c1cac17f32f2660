"""Weibull and Lomax under progressive Type-II censoring: the study."""

import lifemix as lm
from analyses.common import in_pymc, simulations
from analyses.common.page import Page
from analyses.common.simulations import PLACE, choose


def pymc(page: Page) -> None:
    truth = simulations.study_of(page).arms[0].truth
    data = lm.simulate(page.name, f"progressive(removals={[1] * 25})", truth, seed=1)
    in_pymc.compare_samplers(page, data)


def study(page: Page) -> None:
    found = simulations.simulate(page)
    judged = simulations.judge(page, found)
    simulations.verdicts(page, "verdicts", judged, reproduced=False)
    cell = {"scheme": found.study.arms[0].scheme_text, "loss": ["", "se"]}
    simulations.one_cell(page, "cell", found.rows, judged, statistic=["mean", "mse"], **cell)
    simulations.unusable(page, "unusable", found)
    simulations.plot_agreement(page, "agreement", judged, ["mean", "mse"])
    ratios = simulations.against_bound(page, "bound", found, judged)
    page.confirm(ratios["printed"].max() < 0.7, "the MLE's printed MSEs lie below the bound")
    page.confirm(ratios["value"]["p1"] < 1.1, "our MSE of p1 is near or below the bound", False)

    # An MSE is the squared bias plus a variance, and the tables give enough to split it.
    truth, body = found.study.arms[0].truth, []
    bayes = choose(judged, method=["lindley", "tierney_kadane"])
    for name, own in bayes.groupby("parameter"):
        wide = own.pivot(index=PLACE, columns="statistic", values=["printed", "value"])
        shares = [
            ((wide[side, "mean"] - truth[name]) ** 2 / wide[side, "mse"]).median()
            for side in ("printed", "value")
        ]
        page.confirm(
            name == "p1" or shares[0] > 0.7, "the printed Bayes MSEs are mostly squared bias"
        )
        page.confirm(shares[1] < 0.5, "the variance is the larger part of our MSEs", False)
        body.append([name, *(f"{share:.0%}" for share in shares)])
    page.table("bias", ["Squared bias ÷ MSE, median", "Printed", "Recomputed"], body)


PARTS = {"pymc": pymc, "study": study}
