"""The windshields: as the transmuted Lomax paper analyses them, and with their true censoring."""

from itertools import product

import numpy as np
from scipy import stats

import lifemix as lm
from analyses.common import examples
from analyses.common.page import Page
from lifemix.papers.transmuted_lomax_type1 import PAPER, uniform_priors
from lifemix.report.plots import style

NAMES = ("alpha1", "beta1", "lam1", "p1", "alpha2", "beta2", "lam2")
LOSSES = ("se", "precautionary", "weighted_balance", "ge(0.8)")
SPLITS = ("windshield_split10", "windshield_split20")
BOUNDS = (10, 50, 250)


def splits(page: Page) -> None:
    for split, prior in list(product(SPLITS, PAPER.priors))[: 1 if page.quick else None]:
        as_printed(page, split, prior)


def no_posterior(page: Page) -> None:
    flat = {name: "flat" for name in NAMES if name[:-1] in ("alpha", "beta")}
    try:
        lm.fit(SPLITS[0], PAPER.model("noninformative").replace(priors=flat), seed=1)
        page.confirm(False, "the flat prior is refused")
    except lm.NoEstimateError as error:
        page.confirm(error.cause == "improper", "the flat prior gives no posterior")
    mle = lm.fit(SPLITS[0], PAPER.model(), "mle", seed=1)
    page.confirm("mle_at_boundary" in examples.warning_codes(mle), "there is no finite MLE")
    alphas = (1, 10, 100, 1000, 10000)
    held = (PAPER.model(fixed={"alpha1": alpha, "alpha2": alpha}) for alpha in alphas)
    logs = [lm.fit(SPLITS[0], m, "mle", seed=1).inference.figures["log_likelihood"] for m in held]
    page.confirm(
        (np.diff(logs) > 0).all() and logs[-1] - logs[-2] < 0.1, "the likelihood levels off"
    )
    row = ["Highest log-likelihood", *(f"{value:.2f}" for value in logs)]
    page.table("ridge", ["Both alphas held at", *(f"{alpha:,}" for alpha in alphas)], [row])
    body = []
    for bound in BOUNDS[:: 2 if page.quick else 1]:
        fit = lm.fit(
            SPLITS[0], PAPER.model().replace(priors=uniform_priors(bound)), seed=1, draws=page.draws
        )
        body.append([bound, *(fit.parameters[name].estimate for name in NAMES)])
    page.confirm(body[-1][1] > 5 * body[0][1], "the posterior mean of alpha1 follows the bound")
    page.table("bounds", ["Posterior mean, by bound", *NAMES], body)


def as_printed(page: Page, split: str, prior: str) -> None:
    model, key = PAPER.model(prior), f"{split}_{prior}"
    fit = lm.fit(split, model, losses=LOSSES, seed=1, draws=page.draws)
    rows = {}
    for name in NAMES:
        summary = fit.parameters[name]
        values = [summary.losses[loss].estimate for loss in LOSSES]
        noisy = [None if x is None else examples.Noisy(x, summary.mcse) for x in values]
        rows[name] = [noisy[0], examples.from_draws(fit, name, np.var), *noisy[1:]]
    examples.compare(page, key, rows)
    page.text(key, f"Warnings: {examples.warning_codes(fit)}.")
    lindley = lm.fit(split, model, "lindley", losses=LOSSES, seed=1)
    body = [
        [method.method, name, loss, each.estimate, each.risk]
        for method in (fit, lindley)
        for name in NAMES
        for loss, each in method.parameters[name].losses.items()
    ]
    page.csv(f"{key}.csv", ["method", "parameter", "loss", "estimate", "risk"], body)
    intervals(page, key, fit, lindley)


def intervals(page: Page, key: str, fit: lm.Fit, lindley: lm.Fit) -> None:
    def around(mean: float | None, sd: float | None) -> tuple[float, float] | None:
        return None if mean is None or sd is None else (mean - 1.96 * sd, mean + 1.96 * sd)

    body, theirs = [], examples.printed_table(page.name, "windshield_intervals")
    theirs = theirs[(theirs["data"] + "_" + theirs["prior"] == key) & (theirs["loss"] == "se")]
    for name, *printed in theirs[["parameter", "lower", "upper"]].to_numpy():
        ours, rough = fit.parameters[name], lindley.parameters[name]
        row = [tuple(printed), around(ours.estimate, ours.sd), ours.intervals["hdi"]]
        body.append([name, *row, around(rough.estimate, rough.sd)])
    header = ["95% interval", "Printed", "Mean ± 1.96 √risk", "HPD", "Lindley ± 1.96 √risk"]
    page.table(key, header, body)
    page.text(key, f"Warnings from Lindley's method: {examples.warning_codes(lindley)}.")


def goodness_of_fit(page: Page) -> None:
    """The paper tests all 153 values as if they were failures."""
    data = lm.read("windshield")
    times = np.repeat(data.lower, data.count)
    key = f"{SPLITS[0]}_informative"
    theirs = {name: examples.numbers(page.name, key, name)[0] for name in NAMES}
    at_printed = stats.kstest(times, lm.distribution(PAPER.model(), **theirs).cdf).statistic
    best = lm.fit(times, PAPER.model(), "mle", seed=1).ks["distance"]
    split = lm.read(SPLITS[0])
    passed_over = (times < split.lower[split.is_exact].max()).sum() >= split.failed
    page.confirm(passed_over, "no single censoring time fits the 10% counts")
    early = int((times <= 0.18).sum())
    page.confirm(
        min(at_printed, best) > 0.1 and early < 10, "neither the KS nor T = 0.18 is reproduced"
    )
    page.text(
        "ks",
        f"The printed KS distance is 0.08339. It is {at_printed:.3f} at the estimates of Table 29, "
        f"and {best:.3f} at the highest likelihood found. Only {early} of the 153 values lie below "
        "the printed censoring time of 0.18.",
    )


def true_censoring(page: Page) -> None:
    paper = "the paper's model and gamma prior"
    models = {paper: PAPER.model(), "weibull": "weibull", "weibull+weibull": "weibull+weibull"}
    fits = {
        name: lm.fit("windshield", model, seed=1, draws=page.draws)
        for name, model in models.items()
    }
    fits = {
        "as printed: 10% split": lm.fit(SPLITS[0], PAPER.model(), seed=1, draws=page.draws)
    } | fits
    body, medians = [], []
    for name, fit in fits.items():
        answers = fit.predict(b_life=[10, 50])["b_life"]
        medians.append(answers["50"]["estimate"])
        lives = [
            f"{a['estimate']:.2f} ({a['eti'][0]:.2f} to {a['eti'][1]:.2f})"
            for a in answers.values()
        ]
        body.append([name, examples.warning_codes(fit), *lives, fit.ks["distance"]])
    page.table("true", ["Fit", "Warnings", "B10, 1,000 h", "Median, 1,000 h", "KS"], body, left=2)
    page.confirm("poor_fit" in examples.warning_codes(fits[paper]), "the paper's model fits poorly")
    page.confirm(fits["weibull"].ks["distance"] < fits[paper].ks["distance"] / 2, "a Weibull fits")
    page.confirm(medians[0] < min(medians[1:]), "counting survivors as failures shortens life")
    means = [fits[paper].parameters[name] for name in NAMES]
    rows = [
        ["Mean", *(s.estimate for s in means)],
        ["95% HPD", *(s.intervals["hdi"] for s in means)],
    ]
    page.table("true_parameters", ["True censoring", *NAMES], rows)

    def draw(figure) -> None:
        figure.set_size_inches(11, 4.2)
        for ax, name in zip(figure.subplots(1, 2), (paper, "weibull+weibull"), strict=True):
            fits[name].plot_survival(ax)
            style.label_axes(ax, name.capitalize(), ax.get_xlabel(), ax.get_ylabel())

    page.figure("windshield", "Two fits to the windshields, with their true censoring", draw)
