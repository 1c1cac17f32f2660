"""Weibull and Lomax under progressive Type-II censoring: the study."""

from analyses.common import simulations
from analyses.common.page import Page, confirm
from analyses.common.simulations import PLACE, choose


def build(page: Page) -> None:
    found = simulations.simulate(page)
    judged = simulations.judge(page, found)
    simulations.verdicts(page, "verdicts", judged)
    cell = {"scheme": found.study.arms[0].scheme_text, "loss": ["", "se"]}
    simulations.one_cell(page, "cell", found.rows, judged, statistic=["mean", "mse"], **cell)
    simulations.unusable(page, "unusable", found)
    simulations.plot_agreement(page, "agreement", judged, ["mean", "mse"])
    simulations.against_bound(page, "bound", found, judged)

    # An MSE is the squared bias plus a variance, and the tables give enough to split it.
    truth, body = found.study.arms[0].truth, []
    bayes = choose(judged, method=["lindley", "tierney_kadane"])
    for name, own in bayes.groupby("parameter"):
        wide = own.pivot(index=PLACE, columns="statistic", values=["printed", "value"])
        shares = [
            ((wide[side, "mean"] - truth[name]) ** 2 / wide[side, "mse"]).median()
            for side in ("printed", "value")
        ]
        confirm(name == "p1" or shares[0] > 0.7, "the printed Bayes MSEs are mostly squared bias")
        body.append([name, *(f"{share:.0%}" for share in shares)])
    page.table("bias", ["Squared bias ÷ MSE, median", "Printed", "Recomputed"], body)
