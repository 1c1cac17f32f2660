"""Two generalized Rayleighs (Burr X) that share their shape, under Type-I censoring.

Dey, Shakhatreh, Singh, Mahto and Tripathi (2023), Electron. J. Appl. Stat. Anal. 16(3),
doi:10.1285/i20705948v16n3p654. The test stops at a fixed time.

    Component j:    F_j(x) = (1 - exp(-(lam_j x)²))^alpha

A failure at x from component j contributes p_j f_j(x), where p2 = 1 - p1. A unit that is still
working at c contributes the survival of the whole mixture:

    L = Π p1 f1(x) × Π p2 f2(x) × Π [p1 S1(c) + p2 S2(c)]

The paper labels every failure. One without a label contributes p1 f1(x) + p2 f2(x).
Gamma priors take a shape and a rate. The noninformative prior is flat, so it is improper, and
needs labelled failures from each component.
"""

import argparse

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

PRIORS = ("informative", "informative_b", "noninformative")
LOSSES = ("se",)


def build_model(frame: pd.DataFrame, priors: str = "informative") -> pm.Model:
    """The model of a table with `time`, `status`, and optionally `component` and `count`."""
    if priors not in PRIORS:
        raise ValueError(f"priors must be one of {PRIORS}, not {priors!r}.")
    x1, x2, unlabelled, survivors = split(frame)
    if priors == "noninformative" and not (x1.size and x2.size):
        raise ValueError("This prior gives no posterior without labelled failures of both kinds.")
    with pm.Model() as model:
        if priors == "informative":  # Prior II, for the study's first set of true values
            p1, alpha = pm.Beta("p1", 1, 1), pm.Gamma("alpha", 1, 2)
            lam1, lam2 = pm.Gamma("lam1", 1, 2), pm.Gamma("lam2", 3, 5)
        elif priors == "informative_b":  # Prior II, for its second
            p1, alpha = pm.Beta("p1", 13, 7), pm.Gamma("alpha", 1, 2)
            lam1, lam2 = pm.Gamma("lam1", 3, 5), pm.Gamma("lam2", 2, 5)
        else:  # Prior I
            p1, alpha = pm.Beta("p1", 1, 1), pm.HalfFlat("alpha")
            lam1, lam2 = pm.HalfFlat("lam1"), pm.HalfFlat("lam2")

        def log_f(x: np.ndarray, lam: Tensor) -> Tensor:
            y = (lam * x) ** 2
            return pt.log(2 * alpha * y / x) - y + (alpha - 1) * pt.log1mexp(-y)

        def log_s(x: np.ndarray, lam: Tensor) -> Tensor:
            return pt.log1mexp(alpha * pt.log1mexp(-((lam * x) ** 2)))

        log_p1, log_p2 = pt.log(p1), pt.log1p(-p1)
        pm.Potential("failed_1", (log_p1 + log_f(x1, lam1)).sum())
        pm.Potential("failed_2", (log_p2 + log_f(x2, lam2)).sum())
        if unlabelled.size:
            either = log_p1 + log_f(unlabelled, lam1), log_p2 + log_f(unlabelled, lam2)
            pm.Potential("failed", pt.logaddexp(*either).sum())
        if survivors.size:
            either = log_p1 + log_s(survivors, lam1), log_p2 + log_s(survivors, lam2)
            pm.Potential("survived", pt.logaddexp(*either).sum())
    return model


def split(frame: pd.DataFrame) -> list[np.ndarray]:
    """The times of failures labelled 1, labelled 2 and unlabelled, then those of survivors."""
    if "time" not in frame or {"entry", "right_truncation"} & set(frame):
        raise ValueError("For intervals or truncation, use lifemix's model.to_pymc(data).")
    label = pd.Categorical(frame.get("component", [None] * len(frame)))
    failed = (frame["status"] == "failed").to_numpy()
    survived = frame["status"].isin(["censored", "withdrawn"]).to_numpy() & label.isna()
    if len(label.categories) not in (0, 2) or not (failed | survived).all():
        raise ValueError('Rows must be "failed", with one of two labels or none, or "censored".')
    kinds = [*(failed & (label.codes == code) for code in (0, 1, -1)), survived]
    time, count = frame["time"].to_numpy(float), np.asarray(frame.get("count", [1] * len(frame)))
    return [time[kind].repeat(count[kind]) for kind in kinds]


def main() -> None:
    """Fit the paper's carbon fibres or floods, or a file of your own."""
    from arviz_stats import summary

    import lifemix as lm

    parser = argparse.ArgumentParser(description=main.__doc__)
    parser.add_argument("--sampler", choices=["nuts", "metropolis"], default="nuts")
    parser.add_argument("--priors", choices=PRIORS, default="informative")
    parser.add_argument("--data", default="floyd_river_split", help="a bundled name or a file")
    asked = parser.parse_args()

    data = lm.read(asked.data)
    with build_model(data.to_frame(), asked.priors):
        if asked.sampler == "nuts":
            idata = pm.sample(1000, chains=4, target_accept=0.9, random_seed=1)
        else:
            idata = pm.sample(5000, chains=4, step=pm.Metropolis(), random_seed=1)
    print(summary(idata, ci_kind="hdi", ci_prob=0.95, round_to=3).to_string(), end="\n\n")

    model = lm.papers.generalized_rayleigh_type1.model(asked.priors)
    fit = lm.from_idata(idata, model, data, losses=LOSSES)
    print(fit, end="\n\n")
    print("Failures in a future sample of 10: the median, and the 95% HPD interval")
    for rank, answer in fit.predict(order=[1, 5, 10], of=10)["order"].items():
        ends = "{:.4g} to {:.4g}".format(*answer["hdi"])
        print(f"{rank:>2}: {answer['estimate']:.4g} ({ends})", *answer["warnings"])


if __name__ == "__main__":
    main()
