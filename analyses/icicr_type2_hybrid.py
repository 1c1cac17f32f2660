"""Inverse Chen and inverse compound Rayleigh under Type-II hybrid censoring."""

import numpy as np
from scipy.special import betainc

import lifemix as lm
from analyses.common import examples, in_pymc, simulations
from analyses.common.page import Page
from analyses.common.simulations import choose
from lifemix.engine.curves import Curves
from lifemix.report.study.tables import arm_name, with_error

NAMES = ("lam1", "lam2", "p1")
LOSSES = (
    "se",
    "linex(0.5)",
    "linex(-0.5)",
    "linex(1)",
    "linex(-1)",
    "ge(0.5)",
    "ge(-0.5)",
    "ge(1)",
)
KNOWN = {"beta1": 1.2, "beta2": 2.5}
RANKS, FUTURE = (1, 5, 10), 10


def pymc(page: Page) -> None:
    in_pymc.compare_samplers(page, lm.read("hybrid_example"), **KNOWN)


def study(page: Page) -> None:
    found = simulations.simulate(page)
    judged = simulations.judge(page, found)
    simulations.verdicts(page, "verdicts", judged, reproduced=True)
    cell = {"scheme": found.study.arms[-1].scheme_text, "loss": ["", "se", "linex(1)", "ge(1)"]}
    simulations.one_cell(page, "cell", found.rows, judged, statistic=["mean", "mse"], **cell)
    simulations.unusable(page, "unusable", found)
    simulations.plot_agreement(page, "agreement", judged, ["mean", "mse"])
    simulations.plot_against_n(page, "mse", choose(found.rows, statistic="mse"), "MSE against n")
    odd = judged[judged["misprint"] & (judged["verdict"] == "differs")]
    page.confirm(len(odd.groupby(simulations.PLACE)) == 5, "all five misprints differ", False)
    body = [
        [
            f"`{r['scheme']}`",
            arm_name(r),
            f"{r['statistic']} of {r['parameter']}",
            r["text"],
            with_error(r["value"], r["mcse"]),
        ]
        for r in odd.to_dict("records")
    ]
    page.table("misprints", ["Scheme", "Estimator", "Value", "Printed", "Recomputed"], body, left=3)


def worked_example(page: Page) -> None:
    paper = lm.papers.icicr_type2_hybrid
    mle = lm.fit("hybrid_example", paper.model(fixed=KNOWN), "mle", seed=1)
    fits = {
        prior: lm.fit("hybrid_example", paper.model(prior, KNOWN), "exact", losses=LOSSES, seed=1)
        for prior in ("informative", "noninformative")
    }
    points = {"mle": examples.estimates(mle, NAMES)}
    for prior, fit in fits.items():
        for loss in LOSSES:
            points[f"{prior}, {loss}"] = [fit.parameters[n].losses[loss].estimate for n in NAMES]
    differing = examples.compare(page, "estimates", points)
    page.confirm(differing == ["mle", "informative, ge(-0.5)"], "two rows of Tables 8 and 9 differ")
    as_printed = examples.printed(page.name)["estimates"]["mle"].split()
    turned = examples.estimates(mle, ("p1", "lam1", "lam2"))
    page.confirm(all(map(examples.agrees, as_printed, turned)), "the MLE column is only permuted")

    ends = {}
    for name, fit, kind in (("wald", mle, "wald"), *((n, f, "eti") for n, f in fits.items())):
        low, high = np.array([fit.parameters[n].intervals[kind] for n in NAMES]).T
        ends |= {f"{name}, lower": low, f"{name}, upper": high, f"{name}, length": high - low}
    page.confirm(not examples.compare(page, "intervals", ends), "Table 10 is reproduced")
    body = [[n, *(f.parameters[name].intervals["hdi"] for name in NAMES)] for n, f in fits.items()]
    page.table("hpd", ["95% HPD interval", *NAMES], body)
    predictions(page, fits)
    first = fits["informative"]
    page.figure("fit", "The fit over Kaplan–Meier", lambda f: first.plot_survival(f.add_subplot()))


def predictions(page: Page, fits: dict[str, lm.Fit]) -> None:
    ends, body, shortest = {}, [], []
    for prior, fit in fits.items():
        answers = fit.predict(order=RANKS, of=FUTURE)["order"]
        theta, weights = fit.uncertainty()
        for rank in RANKS:
            row = f"{prior}, s = {rank}"
            ends[row] = answers[str(rank)]["eti"]
            shortest.append([row, tuple(answers[str(rank)]["hdi"])])
            failed = np.exp(
                Curves(fit.model).logcdf(theta, examples.numbers(page.name, "predictions", row))
            )
            chances = [
                float(np.diff(weights @ betainc(rank, size - rank + 1, failed))[0])
                for size in (FUTURE, 30)
            ]
            page.confirm(
                max(chances) < 0.5, "the printed prediction intervals fall far short of 95%"
            )
            body.append([row, *(f"{chance:.3f}" for chance in chances)])
    examples.compare(page, "predictions", ends)
    page.table("predictions", ["Recomputed", "95% HPD interval"], shortest)
    page.table("chances", ["Probability of the printed interval", "m = 10", "m = 30"], body)


PARTS = {"pymc": pymc, "example": worked_example, "study": study}
