"""Inverse Chen and inverse compound Rayleigh under Type-I hybrid censoring: the study."""

import numpy as np

import lifemix as lm
from analyses.common import in_pymc, simulations
from analyses.common.page import Page
from analyses.common.simulations import Simulated, choose
from lifemix.inference.maxima.refits import find_maxima
from lifemix.study.samples import simulate


def pymc(page: Page) -> None:
    truth = simulations.study_of(page).arms[0].truth
    data = lm.simulate(page.name, "type1_hybrid(n=50,R=45,T=4)", truth, seed=1)
    in_pymc.compare_samplers(page, data)


def study(page: Page) -> None:
    found = simulations.simulate(page)
    judged = simulations.judge(page, found)
    simulations.verdicts(page, "verdicts", judged, reproduced=False)
    cell = {"scheme": found.study.arms[-1].scheme_text, "loss": ["", "se"]}
    shown = ["mean", "mse", "median", "median_squared_error"]
    simulations.one_cell(page, "cell", found.rows, judged, statistic=shown, **cell)
    simulations.unusable(page, "unusable", found)
    bayes = choose(judged, method="tierney_kadane")
    simulations.plot_agreement(page, "agreement", bayes, ["mean", "mse"])
    ratios = simulations.against_bound(page, "bound", found, judged)
    theirs, ours = (ratios.loc[["lam2", "beta2"], side] for side in ("printed", "value"))
    page.confirm(theirs.max() < 1, "the printed MSEs of lam2 and beta2 are too low")
    page.confirm(ours.min() > 5, "our MSEs of lam2 and beta2 are far above the bound", False)
    boundary(page, found)


def boundary(page: Page, found: Simulated) -> None:
    """How often the likelihood has no maximum, and where its search then goes."""
    lost = choose(found.unusable, method="mle", cause="mle_at_boundary")["count"] / found.study.reps
    page.confirm(lost.min() > 0.05, "the MLE often does not exist", False)
    arm = found.study.arms[0]
    samples = simulate(arm, 0)
    fits = find_maxima(arm.model.placed(samples.data(0)), samples, np.random.default_rng(0))
    ends = arm.model.values(fits.target.to_natural(fits.points)[~fits.usable])
    together = int((np.minimum(ends["lam2"], ends["beta2"]) > 1000).sum())
    page.confirm(together > 0.8 * len(ends["lam2"]), "lam2 and beta2 run off together")
    page.text(
        "boundary",
        f"The likelihood has no interior maximum in {lost.min():.0%} to {lost.max():.0%} of the "
        f"samples, by cell. Of the first 100 samples of `{arm.scheme}`, {len(ends['lam2'])} have "
        f"none, and in {together} of those the search ends with both `lam2` and `beta2` "
        "above 1,000.",
    )


PARTS = {"pymc": pymc, "study": study}
